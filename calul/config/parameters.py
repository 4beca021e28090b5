"""A parameter of a spectrum: a number, a prior to marginalize over, or values to scan."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calul.config.values import Value
from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution

STEEPEST = 100.0
"""The largest magnitude of a spectral index."""
MOST_POINTS = 100_000
"""The most points that a scan may have."""
LOG_SIGMA_RANGE = (1e-6, 7.0)
"""The sigmas that a log-normal prior may have. At the upper end, one sigma is three decades."""
PRIOR_KEYS = {
    "uniform": ("min", "max"),
    "log-uniform": ("min", "max"),
    "gaussian": ("mean", "sigma"),
    "log-normal": ("median", "sigma"),
}
_NUMBER_KEYS = ("mean", "median", "sigma", "min", "max")
NAMING_KEYS = ("label", "unit")
KEYS = ("scan", "type", *_NUMBER_KEYS, *NAMING_KEYS)
STEP_KEYS = ("min", "max", "points", "spacing")
SPACINGS = ("linear", "log")


@dataclass(frozen=True)
class Steps:
    """Values from `min` to `max`, both included, whose `spacing` is linear or log."""

    min: float
    max: float
    points: int
    spacing: str


@dataclass(frozen=True)
class Scan:
    """The values of a parameter at each of which a limit is wanted: as a range, or listed."""

    scan: Steps | tuple[float, ...]
    label: str | None = None
    unit: str | None = None
    """These two serve only to show the parameter."""

    @property
    def values(self) -> Array:
        if not isinstance(self.scan, Steps):
            return np.array(self.scan)
        spaced = np.geomspace if self.scan.spacing == "log" else np.linspace
        return spaced(self.scan.min, self.scan.max, self.scan.points)


Parameter = float | Distribution | Scan
Number = Callable[[Value], float]
"""Reads a number, and refuses one that the parameter cannot take."""


def slope(value: Value) -> float:
    """Return a spectral index."""
    alpha = value.number()
    if abs(alpha) > STEEPEST:
        raise value.error(f"is {alpha:g}. Give a spectral index between -{STEEPEST:g} and {STEEPEST:g}.")
    return alpha


def not_negative(value: Value) -> float:
    number = value.number()
    if number < 0:
        raise value.error(f"is {number:g}. Give 0 or more.")
    return number


def require_order(value: Value, low: float, high: float | None) -> None:
    """Refuse a mapping whose `max` is not above its `min`. A `high` of None means no bound."""
    if high is not None and not low < high:
        raise value["max"].error(f"({high:g}) must lie above {value.key}.min ({low:g}). Correct or swap the two.")


def _range(value: Value, read_min: Number, read_max: Number) -> tuple[float, float]:
    low = read_min(value["min"])
    high = read_max(value["max"])
    require_order(value, low, high)
    return low, high


def log_normal(value: Value) -> tuple[float, float]:
    """Return a log-normal prior's median, and the sigma of its natural logarithm."""
    median = value["median"].positive()
    sigma = value["sigma"].positive()
    narrowest, widest = LOG_SIGMA_RANGE
    if not narrowest <= sigma <= widest:
        raise value["sigma"].error(
            f"is {sigma:g}, but it is the width of the natural logarithm, and has no unit. Give from {narrowest:g} to "
            f"{widest:g}, such as 0.1 for 10%, or 2.3 for a factor of 10."
        )
    return median, sigma


def distribution(value: Value, number: Number) -> Distribution:
    """Return a parameter's prior. `number` reads each of its bounds, its median, or its mean and sigma."""
    kind = value["type"].choice(tuple(PRIOR_KEYS))
    value.only(f"a {kind} prior", "type", *PRIOR_KEYS[kind], *NAMING_KEYS)
    if kind == "log-normal":
        _, sigma = log_normal(value)
        return Distribution(kind, median=number(value["median"]), sigma=sigma)
    if kind == "gaussian":
        value["sigma"].positive()
        return Distribution(kind, mean=number(value["mean"]), sigma=number(value["sigma"]))
    if kind == "log-uniform":
        value["min"].positive()
    # A uniform prior may begin at a 0 that the parameter cannot take, since one point has no weight.
    read_min = not_negative if number is Value.positive else number
    low, high = _range(value, read_min, number)
    return Distribution(kind, low, high)


def _scan(value: Value, number: Number) -> Scan:
    if not value.is_mapping:
        if not value.is_list or not value.elements():
            raise value.error("must be a list such as [25, 50, 200], or {min: ..., max: ..., points: ...}.")
        return Scan(tuple(map(number, value.elements())))
    value.allow(*STEP_KEYS)
    spacing = value["spacing"].choice(SPACINGS, "linear")
    points = value["points"].number()
    if not (2 <= points <= MOST_POINTS and points.is_integer()):
        raise value["points"].error(f"is {points:g}. Give a whole number from 2 to {MOST_POINTS:,}.")
    if spacing == "log":
        value["min"].positive()
    low, high = _range(value, number, number)
    return Scan(Steps(low, high, int(points), spacing))


def parameter(value: Value, number: Number) -> Parameter:
    """Return a fixed value, a prior or a scan, by how it is written. `number` reads each number in it."""
    if value.is_list:
        raise value.error(
            "is a list. For a limit at each value write {scan: [...]}, and to marginalize over a range "
            "{type: uniform, min: ..., max: ...}."
        )
    if not value.is_mapping:
        return number(value)
    value.allow(*KEYS)
    label, unit = (value[key].text("a short text") if value[key] else None for key in NAMING_KEYS)
    if not value["scan"]:
        return replace(distribution(value, number), label=label, unit=unit)
    if any(key not in ("scan", *NAMING_KEYS) for key, _ in value.items()):
        raise value.error("is both scanned and given a prior. Write {scan: {min: ..., max: ..., points: ...}} alone.")
    return replace(_scan(value["scan"], number), label=label, unit=unit)
