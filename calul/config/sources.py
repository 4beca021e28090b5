"""The config's `input`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from calul.config.values import Value, hubble
from calul.files.reading import File

_STORED_AS = ("combine", "alpha", "fref", "h0", "notches", "columns", "scale", "per_frequency")
_KEYS = ("file", "point_estimate", "sigma", *_STORED_AS, "ordering", "frame", "polarization")
_ALTERNATIVES = (("sigma", "variance"), ("frequency_mask", "excluded"))
COLUMNS: tuple[str, ...] = (
    "frequency",
    "point_estimate",
    "sigma",
    "variance",
    "frequency_mask",
    "excluded",
    "baseline",
)
COLUMNS += ("dirty_map", "fisher")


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
    columns: Mapping[str, int | str] = field(default_factory=dict)
    """For some of `COLUMNS`: a column's number from 1, a label, or a path."""
    scale: Mapping[str, float] = field(default_factory=dict)
    per_frequency: bool | None = None
    ordering: str | None = None
    frame: str | None = None
    polarization: str | None = None

    @property
    def has_no_mask(self) -> bool:
        """Whether the config says that all the data are to be used."""
        return str(self.columns.get("frequency_mask", "")).lower() == "none"


def _columns(value: Value) -> dict[str, int | str]:
    value.allow(*COLUMNS)
    found: dict[str, int | str] = {}
    for name, item in value.items():
        written = item.text("a column's number or label, or a dataset's path")
        found[name] = int(written) if re.fullmatch(r"-?[0-9]{1,9}", written) else written
        if isinstance(place := found[name], int) and place < 1:
            raise item.error(f"is {place}. Columns are counted from 1.")
    for one, other in _ALTERNATIVES:
        if one in found and other in found:
            raise value.error(f"has both {one} and {other}. Keep one.")
    return found


def _scale(value: Value) -> dict[str, float]:
    value.allow("frequency", "point_estimate", "sigma")
    if value["point_estimate"] and not value["point_estimate"].number():
        raise value["point_estimate"].error("is 0. Give the factor that the stored numbers need.")
    return {name: item.number() if name == "point_estimate" else item.positive() for name, item in value.items()}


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
        if value["columns"]:
            raise value["columns"].error("needs a file, but point_estimate and sigma are numbers. Remove it.")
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
        columns=_columns(value["columns"]),
        scale=_scale(value["scale"]),
        per_frequency=value["per_frequency"].flag() if value["per_frequency"] else None,
        ordering=value["ordering"].choice(("ring", "nested")) if value["ordering"] else None,
        frame=value["frame"].choice(("equatorial", "galactic", "ecliptic")) if value["frame"] else None,
        polarization=value["polarization"].choice(("tensor", "vector", "scalar")) if value["polarization"] else None,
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
