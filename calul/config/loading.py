"""From YAML to a frozen, validated config."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from calul.config import envelopes, sections, tree
from calul.config.schema import Config, Signal
from calul.config.sources import Source, parse_sources
from calul.config.values import Value
from calul.files.atomic import Output
from calul.files.reading import File

Kinds = Mapping[str, type[Signal]]


def build(root: Value, name: str, sources: tuple[Source, ...] | None, output: Output, kinds: Kinds) -> Config:
    """`sources` replace the tree's `input`; `output` is the default for the tree's own."""
    root.allow("input", "output", "credible_level", "calibration", "prior", "signal", "tolerance")
    if root["output"]:
        output = "-" if root["output"].text("a file name") == "-" else root["output"].path()
    signal, calibration = sections.signal(root["signal"], kinds), sections.calibration(root["calibration"])
    return Config(
        name,
        parse_sources(root["input"]) if sources is None else sources,
        output,
        sections.credible_level(root["credible_level"]),
        calibration,
        sections.prior(root["prior"], signal),
        signal,
        sections.tolerance(root["tolerance"], envelopes.promised_error(calibration.envelopes.values(), signal)),
    )


def load(file: File, kinds: Kinds, settings: Sequence[str] = (), inputs: Sequence[File] = ()) -> Config:
    """The config in `file`, after each `--set` and `-i`."""
    root = tree.from_file(file)
    for setting in settings:
        root = tree.with_setting(root, setting)
    sources = tuple(Source("-i", files=(one,)) for one in inputs) or None
    stem = Path(file.name) if file.path else Path("stdin")
    return build(Value(root), file.name, sources, stem.with_name(f"{stem.stem}.result.h5"), kinds)
