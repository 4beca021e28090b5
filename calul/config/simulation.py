"""The config's `simulation`, which stands in place of `input`."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from calul import text
from calul.config import components
from calul.config.components import Component
from calul.config.tables import Places, TableSource, parse_columns, parse_scale
from calul.config.values import Value, frequency_band, hubble
from calul.core.detectors.overlap import SITES
from calul.files.reading import File

KEYS = ("detectors", "observing_time", "band", "bin_width", "h0", "inject", "seed")
DENSITIES = ("asd", "psd")
DETECTOR_KEYS = (*DENSITIES, "columns", "scale")
DEFAULT_BIN_WIDTH = 1 / 32
DEFAULT_H0 = 0.6766
"""As in pygwb."""
MOST_BINS = 10_000_000
"""The most bins that all baselines together may have."""
LARGEST_SEED = 2**32 - 1
SECONDS = {"yr": 365.25 * 86400, "d": 86400.0, "h": 3600.0, "s": 1.0}
_UNIT_SPELLINGS = {"yr": "y|yrs?|years?", "d": "d|days?", "h": "h|hrs?|hours?", "s": "s|secs?|seconds?"}


@dataclass(frozen=True)
class Detector:
    """A detector's noise curve. Exactly one of `asd` and `psd` is set."""

    asd: File | None = None
    psd: File | None = None
    columns: Places = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)

    @property
    def density(self) -> str:
        """Which of `DENSITIES` the file holds."""
        return "asd" if self.asd else "psd"

    @property
    def table(self) -> TableSource:
        file = self.asd or self.psd
        assert file
        return TableSource(file, self.columns, self.scale)


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A network of detectors, its run, and the backgrounds in its data."""

    detectors: Mapping[str, Detector]
    """By their sites' names, in alphabetical order."""
    observing_time: str
    """The length of the coincident data: a number, a space and one of the units in `SECONDS`."""
    band: tuple[float, float]
    bin_width: float
    """Both in Hz."""
    h0: float
    inject: tuple[Component, ...]
    seed: int | None
    """None for data without noise and without calibration errors."""

    @property
    def seconds(self) -> float:
        number, unit = self.observing_time.split()
        return float(number) * SECONDS[unit]

    @property
    def bin_count(self) -> int:
        """The bins lie at low + k `bin_width`, up to the band's upper end or a rounding error beyond."""
        low, high = self.band
        return math.floor(min((high - low) / self.bin_width + 1e-6, 1e300)) + 1


def parse_simulation(value: Value, own_sites: Collection[str]) -> Simulation:
    """Return the section. `own_sites` names those that `signal.sites` adds to calul's."""
    value.allow(*KEYS)
    h0 = hubble(value["h0"]) or DEFAULT_H0
    simulation = Simulation(
        detectors=_detectors(value["detectors"], {*SITES, *own_sites}),
        observing_time=_observing_time(value["observing_time"]),
        band=_band(value["band"]),
        bin_width=value["bin_width"].positive() if value["bin_width"] else DEFAULT_BIN_WIDTH,
        h0=h0,
        inject=tuple(map(_injection, value["inject"].elements())) if value["inject"] else (),
        seed=_seed(value["seed"]),
    )
    baselines = math.comb(len(simulation.detectors), 2)
    if baselines * simulation.bin_count > MOST_BINS:
        raise value.error(
            f"has {simulation.bin_count:.3g} bins in each of {text.counted(baselines, 'baseline')}, but "
            f"{MOST_BINS:,} in all is the most. Raise {value['bin_width'].key}, or narrow {value['band'].key}."
        )
    if simulation.seconds * simulation.bin_width < 1:
        raise value["observing_time"].error(
            f"is {simulation.observing_time}, which cannot resolve bins of {simulation.bin_width:g} Hz. Lengthen it, "
            f"or raise {value['bin_width'].key}."
        )
    return simulation


def _detectors(value: Value, sites: Collection[str]) -> dict[str, Detector]:
    detectors = {}
    for written, item in [] if value.is_list else value.items():
        name = written.strip().upper()
        if name not in sites:
            raise item.error(
                f"is no site that calul knows ({', '.join(sorted(sites))}). Use one of those, or add it as "
                f"signal.sites: {{{name}: {{vertex: ..., x: ..., y: ...}}}}."
            )
        if name in detectors:
            raise item.error(f"repeats {name}. Keep one of the two.")
        detectors[name] = _detector(item)
    if len(detectors) < 2:
        raise value.error("must give two or more detectors a noise curve. Write {H1: {asd: FILE}, L1: {asd: FILE}}.")
    return dict(sorted(detectors.items()))


def _detector(value: Value) -> Detector:
    if value.is_mapping:
        value.allow(*DETECTOR_KEYS)
    densities = [density for density in DENSITIES if value.is_mapping and value[density]]
    if len(densities) != 1:
        raise value.error("must say what its noise curve holds. Write either {asd: FILE} or {psd: FILE}.")
    keys = ("frequency", *densities)
    return Detector(
        asd=value["asd"].file() if value["asd"] else None,
        psd=value["psd"].file() if value["psd"] else None,
        columns=parse_columns(value["columns"], keys),
        scale=parse_scale(value["scale"], keys),
    )


def _observing_time(value: Value) -> str:
    written = value.text("the length of coincident data, such as 2 yr")
    for unit, spellings in _UNIT_SPELLINGS.items():
        match = re.fullmatch(rf"(.*[\d.])\s*(?:{spellings})", written, re.IGNORECASE)
        if match:
            number = replace(value, node=replace(value.node, value=match[1])).positive()
            if not math.isfinite(number * SECONDS[unit]):
                raise value.error(f"is {written}, which is too long for floating point. Correct it.")
            return f"{number:.15g} {unit}"
    fault = "has no unit" if value.is_number else "is no time that calul can read"
    raise value.error(f"({written}) {fault}. Write a number and yr, d, h or s, such as 2 yr.")


def _band(value: Value) -> tuple[float, float]:
    band = frequency_band(value)
    if band is None:
        raise value.error("is missing. Give [low, high] in Hz, such as [10, 1726].")
    return band


def _injection(value: Value) -> Component:
    component = components.parse_foreground(value, has_h0=True)
    for item in (value["amplitude"], *(item for _, item in value["parameters"].items())):
        if item.is_mapping:
            raise item.error("must be a number, since an injection is one background. To try several, use --vary.")
    return component


def _seed(value: Value) -> int | None:
    if not value:
        return None
    seed = value.number()
    if not (0 <= seed <= LARGEST_SEED and seed.is_integer()):
        raise value.error(f"is {value.text('a seed')}. Give a whole number from 0 to {LARGEST_SEED:,}.")
    return int(seed)
