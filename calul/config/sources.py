"""The config's `input`."""

from dataclasses import dataclass, replace

from calul.config.values import Value, hubble
from calul.files.reading import File

_KEYS = ("file", "point_estimate", "sigma", "combine", "alpha", "fref", "h0", "notches")


@dataclass(frozen=True)
class Source:
    """One entry of `input`: a file, the two files of a pygwb pair, or two numbers.

    `alpha`, `fref` and `h0` say how the data were stored, where the file does not.
    """

    where: str
    baseline: str | None = None
    files: tuple[File, ...] = ()
    numbers: tuple[float, float] | None = None
    combine: bool | None = None
    alpha: float | None = None
    fref: float | None = None
    h0: float | None = None
    notches: File | None = None


def _source(value: Value, baseline: str | None) -> Source:
    source = Source(value.node.where, baseline)
    if not value.is_mapping:
        if isinstance(value.node.value, list) or not value:
            raise value.error(
                "must be one file, or {point_estimate: ..., sigma: ...}. "
                "For several runs of a baseline, name each, as H1L1@O2 and H1L1@O3."
            )
        return replace(source, files=(value.file(),))
    value.allow(*_KEYS)
    file, estimate, sigma = value["file"], value["point_estimate"], value["sigma"]
    if file and not (estimate or sigma):
        source = replace(source, files=(file.file(),))
    elif file or not (estimate and sigma):
        raise value.error("needs either `file`, or both `point_estimate` and `sigma`.")
    elif baseline is None:
        raise value.error("does not say which baseline this is. Write `H1L1: {point_estimate: ..., sigma: ...}`.")
    elif estimate.is_number or sigma.is_number:
        source = replace(source, numbers=(estimate.number(), sigma.positive()))
    else:
        source = replace(source, files=(estimate.file(), sigma.file()))
    return replace(
        source,
        combine=value["combine"].flag() if value["combine"] else None,
        alpha=value["alpha"].number() if value["alpha"] else None,
        fref=value["fref"].positive() if value["fref"] else None,
        h0=hubble(value["h0"]),
        notches=value["notches"].file() if value["notches"] else None,
    )


def parse_sources(value: Value) -> tuple[Source, ...]:
    sources: list[Source] = []
    for entry in value.elements() if value else ():
        if entry.is_mapping and not any(name in _KEYS for name, _ in entry.items()):
            sources += [_source(item, name) for name, item in entry.items()]
        else:
            sources.append(_source(entry, None))
    if not sources:
        raise value.error("is missing. Name the data there, or with -i.")
    return tuple(sources)
