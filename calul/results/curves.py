"""Typed views of the curves and axes that a result stores, so that a plot names no dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.results.layouts import Layout
from calul.results.result import Result, envelopes, free_parameters, stated_parameters


@dataclass(frozen=True)
class Density:
    """A probability density on a grid of values."""

    values: Array
    density: Array

    def per_decade(self) -> Array:
        """The density in log10 of the value, on the same grid."""
        return np.asarray(self.density * (self.values * np.log(10)))


@dataclass(frozen=True)
class Marginal(Density):
    """The posterior of one quantity, with its cumulative distribution on the same grid."""

    cdf: Array

    def quantile(self, probability: float) -> float:
        """The value with that much probability below it, interpolated on the grid."""
        return float(np.interp(probability, self.cdf, self.values))


def strength_posterior(result: Result) -> Marginal:
    """The posterior of whatever a single limit is on."""
    return Marginal(result["posterior/mu"], result["posterior/density"], result["posterior/cdf"])


def uncalibrated_posterior(result: Result) -> Density:
    """The same posterior, with the calibration taken as exact."""
    return Density(result["posterior_no_calibration/mu"], result["posterior_no_calibration/density"])


def parameter_posteriors(result: Result) -> dict[str, Marginal]:
    """The posterior of each free parameter, by name. A scan stores none."""
    return {
        name: Marginal(stored["value"], stored["density"], stored["cdf"])
        for name, stored in free_parameters(result).items()
    }


def slope_posterior(result: Result) -> Marginal | None:
    """The posterior of the alpha of `power-law`, if the result stores one."""
    return parameter_posteriors(result)["alpha"] if "alpha_posterior/alpha" in result else None


@dataclass(frozen=True)
class ScanAxis:
    """A scanned parameter, with its values in the config's order. A bank's values are its templates' names."""

    name: str
    values: Array
    stated: Mapping[str, Any]
    """Its mapping in the config, which may hold a `label` and a `unit`."""

    @property
    def is_bank(self) -> bool:
        return self.values.dtype.kind != "f"


def scanned_axes(result: Result) -> list[ScanAxis]:
    """The axes of a scan's `upper_limit`, in order. The list is empty for any other layout."""
    if Layout.of(result) is not Layout.SCAN:
        return []
    stated = stated_parameters(result)
    return [ScanAxis(name, result[f"scan/{name}"], stated.get(name, {})) for name in result["scanned"]]


@dataclass(frozen=True)
class OmegaCurves:
    """Curves of Omega(f), each with a value for every frequency. A curve that the result does not store is None."""

    frequencies: Array
    """In Hz."""
    upper_limit: Array
    """For a scan, this is the largest over its points at each frequency, and so is `sigma`."""
    sigma: Array | None
    model: Array | None
    """The signal's shape at A = 1. For a bank, it has the shape (templates, frequencies)."""
    sensitive_band: Array | None
    """Its two ends, in Hz."""


def has_omega_curves(result: Result) -> bool:
    """Whether the result stores its limit as a curve of Omega(f)."""
    return "spectrum/upper_limit" in result


def omega_curves(result: Result) -> OmegaCurves:
    """The curves of a result for which `has_omega_curves` holds."""
    return OmegaCurves(
        frequencies=result["spectrum/frequencies"],
        upper_limit=result["spectrum/upper_limit"],
        sigma=result.datasets.get("spectrum/sigma"),
        model=result.datasets.get("spectrum/model"),
        sensitive_band=result.datasets.get("sensitive_band"),
    )


@dataclass(frozen=True)
class BinnedSpectrum:
    """The data and the model in coarse bins. `schema.py` says what each field means."""

    frequencies: Array
    point_estimate: Array
    sigma: Array
    model_median: Array
    model_interval: Array


def has_binned_spectrum(result: Result) -> bool:
    """Whether the result stores its data in coarse bins."""
    return "binned/frequencies" in result


def binned_spectrum(result: Result) -> BinnedSpectrum:
    """The bins of a result for which `has_binned_spectrum` holds."""
    return BinnedSpectrum(*(result[f"binned/{field.name}"] for field in fields(BinnedSpectrum)))


class Bounded(NamedTuple):
    """A median and its 1-sigma bounds, at each frequency."""

    median: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class EnvelopeCurves:
    """An instrument's factor from the true strain to the data. `schema.py` says what each field means."""

    frequencies: Array
    magnitude: Bounded
    phase: Bounded
    """In radians."""
    band: Array
    convention: str
    effective_delta: float
    median_bias: float


def envelope_curves(result: Result) -> dict[str, EnvelopeCurves]:
    """The envelope of each instrument that has one."""
    return {
        instrument: EnvelopeCurves(
            frequencies=stored["frequencies"],
            magnitude=Bounded(*stored["magnitude"]),
            phase=Bounded(*stored["phase"]),
            band=stored["band"],
            convention=stored["convention"],
            effective_delta=stored["effective_delta"],
            median_bias=stored["median_bias"],
        )
        for instrument, stored in envelopes(result).items()
    }


@dataclass(frozen=True)
class ModeIntervals:
    """Each mode's posterior mean, and the ends of its equal-tailed credible interval."""

    mean: Array
    lower: Array
    upper: Array


def mode_intervals(result: Result) -> ModeIntervals:
    """The intervals of a result whose layout is `MODES`."""
    lower, upper = result["interval"].T
    return ModeIntervals(result["mean"], lower, upper)


class Harmonics(NamedTuple):
    """The degree and the order of each mode."""

    l: Array
    m: Array


def harmonics(result: Result) -> Harmonics | None:
    """Which spherical harmonic each mode is, or None if the input did not say."""
    return Harmonics(result["l"], result["m"]) if "m" in result else None
