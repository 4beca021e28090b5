"""Shapes of a spectrum, each evaluated for many values of its parameters at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError

Values = Mapping[str, Any]
"""Each parameter as a number, or as a column (samples, 1)."""
Watcher = Callable[[Array], None]
"""Is shown a shape's intermediate results: see `Shape`."""
FAINTEST_LOG = -330.0
"""Shapes fainter than this count as zero. Subnormal numbers, which their squares would be, are slow."""


class Shape(Protocol):
    """A function of frequency and of some parameters."""

    @property
    def is_opaque(self) -> bool:
        """Whether a feature could lie between two frequencies without a trace at either, or in `watch`."""

    def __call__(self, f: Array, values: Values, watch: Watcher | None = None) -> Array:
        """The shape at `f` in Hz, as an array that broadcasts to (samples, frequencies).

        `watch` is shown each intermediate result that would make a narrow feature by coming near zero.
        """


@dataclass(frozen=True)
class Named:
    """A built-in shape."""

    logarithm: Callable[..., Array]
    """From ln f and the parameters, by name, to ln of the shape."""
    slopes: tuple[str, ...]
    """The parameters that are spectral indices."""
    positive: tuple[str, ...]
    """The other parameters, which are frequencies or widths."""
    defaults: Mapping[str, float] = field(default_factory=dict)
    peak: str | None = None
    """The parameter that is the frequency of a peak, if that can be so narrow as to leave no trace beside it."""
    is_power_law: bool = False
    is_opaque = False

    def __call__(self, f: Array, values: Values, watch: Watcher | None = None, log_unit: Array | float = 0.0) -> Array:
        """The shape in units of exp(`log_unit`)."""
        log_f = np.log(f)
        if watch and self.peak:
            watch(log_f - np.log(values[self.peak]))
        logarithm = self.logarithm(log_f, **values)
        if np.any(log_unit):
            logarithm = logarithm - log_unit
        return np.asarray(np.exp(logarithm.clip(FAINTEST_LOG, np.inf)))


def _power_law(log_f: Array, alpha: Array, fref: Array) -> Array:
    """ln of (f / fref)^alpha."""
    return np.asarray(alpha * (log_f - np.log(fref)))


def _broken(log_f: Array, fbreak: Array, alpha_1: Array, alpha_2: Array) -> Array:
    """ln of u^alpha_1 below the break and of u^alpha_2 above it, for u = f / fbreak."""
    log_u = log_f - np.log(fbreak)
    return np.asarray(alpha_1 * log_u + (alpha_2 - alpha_1) * log_u.clip(0, np.inf))


def _smooth_broken(log_f: Array, fbreak: Array, alpha_1: Array, alpha_2: Array, delta: Array) -> Array:
    """ln of u^alpha_1 (1 + u^delta)^((alpha_2 - alpha_1) / delta): the sharp law, and a rounding of its break."""
    log_u = log_f - np.log(fbreak)
    exponent = np.maximum(-delta * abs(log_u), FAINTEST_LOG)
    rounding = np.log(1 + np.exp(exponent))  # Only its absolute error matters, and log1p is slow.
    return np.asarray(alpha_1 * log_u + (alpha_2 - alpha_1) * (np.maximum(log_u, 0) + rounding / delta))


def _double_broken(
    log_f: Array, fbreak_1: Array, fbreak_2: Array, alpha_1: Array, alpha_2: Array, alpha_3: Array
) -> Array:
    """ln of three joined power laws. If fbreak_2 lies below fbreak_1, both breaks are at fbreak_1."""
    beyond_second = np.maximum(log_f - np.log(np.maximum(fbreak_1, fbreak_2)), 0)
    return np.asarray(_broken(log_f, fbreak_1, alpha_1, alpha_2) + (alpha_3 - alpha_2) * beyond_second)


def _log_normal_peak(log_f: Array, fpeak: Array, width: Array) -> Array:
    """ln of a Gaussian in ln f, which is 1 at fpeak."""
    return np.asarray(-0.5 * ((log_f - np.log(fpeak)) / width) ** 2)


NAMED = {
    "power-law": Named(_power_law, ("alpha",), ("fref",), {"fref": 25.0}, is_power_law=True),
    "broken-power-law": Named(_broken, ("alpha_1", "alpha_2"), ("fbreak",)),
    "smooth-broken-power-law": Named(_smooth_broken, ("alpha_1", "alpha_2"), ("fbreak", "delta")),
    "double-broken-power-law": Named(_double_broken, ("alpha_1", "alpha_2", "alpha_3"), ("fbreak_1", "fbreak_2")),
    "log-normal-peak": Named(_log_normal_peak, (), ("fpeak", "width"), peak="fpeak"),
}


@dataclass(frozen=True)
class Function:
    """A caller's function of an array of frequencies, and of one number for each parameter."""

    function: Callable[..., Any]
    is_opaque = True

    def _evaluated(self, f: Array, values: Mapping[str, float]) -> Array:
        """The shape for one sample of the parameters, (frequencies,)."""
        returned = self.function(f.copy(), **values)
        if np.ma.is_masked(returned):
            raise InputError("signal: the function gave a masked array. Return 0 where the model has no power.")
        shape = np.asarray(returned)
        if shape.shape not in (f.shape, ()) or shape.dtype.kind not in "biuf":
            raise InputError(
                f"signal: the function gave shape {shape.shape} and type {shape.dtype} for {len(f)} frequencies. "
                "Return one real number for each."
            )
        return np.broadcast_to(shape, f.shape)

    def __call__(self, f: Array, values: Values, watch: Watcher | None = None) -> Array:
        columns = [column.ravel().tolist() for column in np.broadcast_arrays(*values.values())]
        samples = zip(*columns, strict=True) if columns else [()]
        return np.array([self._evaluated(f, dict(zip(values, sample, strict=True))) for sample in samples], float)


@dataclass(frozen=True)
class Curve:
    """A table of Omega at rising frequencies. It is linear in ln f and ln Omega between its rows, and 0 outside."""

    frequencies: Array
    omega: Array

    def __call__(self, f: Array) -> Array:
        log_f = np.log(f)
        rows = np.log(self.frequencies)
        shape = np.exp(np.interp(log_f, rows, np.log(np.where(self.omega > 0, self.omega, 1.0))))
        beside_zero = np.interp(log_f, rows, self.omega <= 0, left=1.0, right=1.0) > 0
        return np.where(beside_zero, 0.0, shape)


@dataclass(frozen=True)
class Bank:
    """One curve or several, as a shape whose parameter `template` is the index of a curve."""

    curves: Sequence[Curve]
    is_opaque = True

    def __call__(self, f: Array, values: Values, watch: Watcher | None = None) -> Array:
        return np.array([self.curves[int(index)](f) for index in np.ravel(values.get("template", 0))])
