"""From YAML to a frozen, validated config."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from calul.config import envelopes, from_yaml, globs, sections
from calul.config.schema import Config, Signal
from calul.config.simulation import Simulation, parse_simulation
from calul.config.sources import Source, parse_sources
from calul.config.tree import Node
from calul.config.values import Value
from calul.files.atomic import Output
from calul.files.reading import File

KEYS = ("input", "simulation", "output", "credible_level", "calibration", "prior", "signal", "tolerance")

Kinds = Mapping[str, type[Signal]]
"""The class for each `signal.type`. The first is the default."""


def _simulation(root: Value, signal: Signal) -> Simulation | None:
    if not root["simulation"]:
        return None
    if root["input"]:
        raise root["simulation"].error("stands in place of `input`, and this config has both. Remove one.")
    return parse_simulation(root["simulation"], signal.own_sites)


def build(root: Value, name: str, sources: tuple[Source, ...] | None, output: Output, kinds: Kinds) -> Config:
    """Check a tree, and return its config. `name` stands for the config in messages.

    `sources`, unless None, replace the tree's `input` or `simulation`. `output` serves if the tree has none.
    """
    root.allow(*KEYS)
    if root["output"]:
        output = "-" if root["output"].text("a file name") == "-" else root["output"].path()
    signal = sections.signal(root["signal"], kinds)
    calibration = sections.calibration(root["calibration"])
    default_tolerance = envelopes.promised_error(calibration.envelopes.values(), signal)
    simulation = _simulation(root, signal) if sources is None else None
    if sources is None:
        sources = () if simulation else parse_sources(root["input"])
    return Config(
        name=name,
        sources=sources,
        simulation=simulation,
        output=output,
        credible_level=sections.credible_level(root["credible_level"]),
        calibration=calibration,
        prior=sections.prior(root["prior"], signal),
        signal=signal,
        tolerance=sections.tolerance(root["tolerance"], default_tolerance),
    )


def read_tree(file: File, settings: Sequence[str]) -> Node:
    """Return the tree of the config in `file`, after the command line's `--set`."""
    root = from_yaml.from_file(file)
    for setting in settings:
        root = from_yaml.with_setting(root, setting)
    return root


def from_tree(root: Node, file: File, kinds: Kinds, inputs: Sequence[File]) -> Config:
    """Return the config for a tree that was read from `file`, with the command line's `-i` as `inputs`."""
    sources = tuple(Source("-i", files=(data,)) for data in inputs) or None
    path = Path(file.name if file.path else "stdin")
    default_output = path.with_name(f"{path.stem}.result.h5")
    return globs.expanded(build(Value(root), file.name, sources, default_output, kinds))


def load(file: File, kinds: Kinds, settings: Sequence[str] = (), inputs: Sequence[File] = ()) -> Config:
    """Return the config in `file`, after the command line's `--set` (`settings`) and `-i` (`inputs`)."""
    return from_tree(read_tree(file, settings), file, kinds, inputs)
