"""The config's `input`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from calul.config.tables import Place, TableSource, parse_notches, parse_place, parse_scale
from calul.config.values import Value, hubble
from calul.core.detectors.overlap import POLARIZATIONS
from calul.files.reading import File

KEYS = (
    *("file", "point_estimate", "sigma"),
    *("combine", "alpha", "fref", "h0", "notches", "columns", "scale", "per_frequency"),
    *("ordering", "frame", "polarization", "forecast"),
)
COLUMNS = (
    *("frequency", "point_estimate", "sigma", "variance", "frequency_mask", "excluded", "baseline"),
    *("dirty_map", "fisher"),
)
SCALED = ("frequency", "point_estimate", "sigma")
ORDERINGS = ("ring", "nested")
FRAMES = ("equatorial", "galactic", "ecliptic")
_ALTERNATIVE_COLUMNS = (("sigma", "variance"), ("frequency_mask", "excluded"))


@dataclass(frozen=True)
class Source:
    """One entry of `input`: a file, a pair of files, or two numbers. None means that the config does not say."""

    where: str
    """Its place in the config, for messages."""
    baseline: str | None = None
    files: tuple[File, ...] = ()
    numbers: tuple[float, float] | None = None
    """A point estimate and its sigma, typed into the config."""
    combine: bool | None = None
    """Whether many estimates are one per job, and so to be joined; or else a map."""
    alpha: float | None = None
    fref: float | None = None
    """With `alpha`, the power law that the stored data were divided by."""
    h0: float | None = None
    """The Hubble constant that the stored data are for."""
    notches: TableSource | None = None
    columns: Mapping[str, Place] = field(default_factory=dict)
    """For some of `COLUMNS`, where each is."""
    scale: Mapping[str, float] = field(default_factory=dict)
    per_frequency: bool | None = None
    ordering: str | None = None
    frame: str | None = None
    polarization: str | None = None
    forecast: bool | None = None
    """Whether only its sigmas are to be used, with every estimate taken as 0."""

    @property
    def has_no_mask(self) -> bool:
        """Whether the config says that all the data are to be used."""
        return str(self.columns.get("frequency_mask", "")).lower() == "none"

    @property
    def settles_mask(self) -> bool:
        """Whether the config names the mask, or says that there is none."""
        return "frequency_mask" in self.columns or "excluded" in self.columns


def parse_sources(value: Value) -> tuple[Source, ...]:
    """Return one `Source` for each file, pair of files or pair of numbers in `input`."""
    sources: list[Source] = []
    for entry in value.elements() if value else ():
        is_by_baseline = entry.is_mapping and not any(name in KEYS for name, _ in entry.items())
        if is_by_baseline:
            sources += [_source(item, baseline) for baseline, item in entry.items()]
        else:
            sources.append(_source(entry, None))
    if not sources:
        raise value.error("is missing. Name the data there, or with -i.")
    return tuple(sources)


def _source(value: Value, baseline: str | None) -> Source:
    if not value.is_mapping:
        if value.is_list or not value:
            raise value.error(
                "must be one file, or {point_estimate: ..., sigma: ...}. "
                "For several runs of a baseline, name each, as H1L1@O2 and H1L1@O3."
            )
        return Source(value.node.where, baseline, files=(value.file(),))
    value.allow(*KEYS)
    return replace(
        _without_options(value, baseline),
        combine=value["combine"].flag() if value["combine"] else None,
        alpha=value["alpha"].number() if value["alpha"] else None,
        fref=value["fref"].positive() if value["fref"] else None,
        h0=hubble(value["h0"]),
        notches=parse_notches(value["notches"]),
        columns=_columns(value["columns"]),
        scale=parse_scale(value["scale"], SCALED, signed=["point_estimate"]),
        per_frequency=value["per_frequency"].flag() if value["per_frequency"] else None,
        ordering=value["ordering"].choice(ORDERINGS) if value["ordering"] else None,
        frame=value["frame"].choice(FRAMES) if value["frame"] else None,
        polarization=value["polarization"].choice(POLARIZATIONS) if value["polarization"] else None,
        forecast=_is_forecast(value) or None,
    )


def _is_forecast(value: Value) -> bool:
    return bool(value["forecast"]) and value["forecast"].flag()


def _without_options(value: Value, baseline: str | None) -> Source:
    """Return the source with only its files or its numbers."""
    where = value.node.where
    estimate = value["point_estimate"]
    sigma = value["sigma"]
    if value["file"] and not (estimate or sigma):
        return Source(where, baseline, files=(value["file"].file(),))
    if _is_forecast(value) and sigma and not (value["file"] or estimate):
        if not sigma.is_number:
            return Source(where, baseline, files=(sigma.file(),))
        estimate = replace(estimate, node=replace(estimate.node, value="0"))
    if value["file"] or not (estimate and sigma):
        raise value.error("needs either `file`, or both `point_estimate` and `sigma`.")
    if baseline is None:
        raise value.error("does not say which baseline this is. Write `H1L1: {point_estimate: ..., sigma: ...}`.")
    if not (estimate.is_number or sigma.is_number):
        return Source(where, baseline, files=(estimate.file(), sigma.file()))
    if value["columns"]:
        raise value["columns"].error("needs a file, but point_estimate and sigma are numbers. Remove it.")
    return Source(where, baseline, numbers=(estimate.number(), sigma.positive()))


def _columns(value: Value) -> dict[str, Place]:
    value.allow(*COLUMNS)
    places = {key: parse_place(item) for key, item in value.items()}
    for first, second in _ALTERNATIVE_COLUMNS:
        if first in places and second in places:
            raise value.error(f"has both {first} and {second}. Keep one.")
    return places
