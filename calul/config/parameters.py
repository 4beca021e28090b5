"""A parameter of a spectrum: a number, a prior to marginalize over, or values to scan."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calul.config.values import Value
from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution

STEEPEST = 100.0
MOST_POINTS = 100_000
_PRIOR_KEYS = {"uniform": ("min", "max"), "log-uniform": ("min", "max"), "gaussian": ("mean", "sigma")}


@dataclass(frozen=True)
class Steps:
    min: float
    max: float
    points: int
    spacing: str


@dataclass(frozen=True)
class Scan:
    scan: Steps | tuple[float, ...]

    @property
    def values(self) -> Array:
        if not isinstance(steps := self.scan, Steps):
            return np.array(steps)
        return (np.geomspace if steps.spacing == "log" else np.linspace)(steps.min, steps.max, steps.points)


Parameter = float | Distribution | Scan
Number = Callable[[Value], float]
"""Reads a number, and refuses one that the parameter cannot take."""


def slope(value: Value) -> float:
    if abs(alpha := value.number()) > STEEPEST:
        raise value.error(f"is {alpha:g}. Give a spectral index between -{STEEPEST:g} and {STEEPEST:g}.")
    return alpha


def not_negative(value: Value) -> float:
    if (number := value.number()) < 0:
        raise value.error(f"is {number:g}. Give 0 or more.")
    return number


def require_order(value: Value, low: float, high: float | None) -> None:
    if high is not None and not low < high:
        raise value["max"].error(f"({high:g}) must lie above {value.key}.min ({low:g}). Correct or swap the two.")


def _range(value: Value, lowest: Number, number: Number) -> tuple[float, float]:
    low, high = lowest(value["min"]), number(value["max"])
    require_order(value, low, high)
    return low, high


def distribution(value: Value, number: Number) -> Distribution:
    value.allow("type", "mean", "sigma", "min", "max")
    kind = value["type"].choice(tuple(_PRIOR_KEYS))
    value.only(f"a {kind} prior", "type", *_PRIOR_KEYS[kind])
    if kind == "gaussian":
        value["sigma"].positive()
        return Distribution(kind, mean=number(value["mean"]), sigma=number(value["sigma"]))
    if kind == "log-uniform":
        value["min"].positive()
    # A uniform prior may begin at a 0 that the parameter cannot take, since one point has no weight.
    return Distribution(kind, *_range(value, not_negative if number is Value.positive else number, number))


def _scan(value: Value, number: Number) -> Scan:
    if not value.is_mapping:
        if not isinstance(value.node.value, list) or not value.elements():
            raise value.error("must be a list such as [25, 50, 200], or {min: ..., max: ..., points: ...}.")
        return Scan(tuple(map(number, value.elements())))
    value.allow("min", "max", "points", "spacing")
    spacing, points = value["spacing"].choice(("linear", "log"), "linear"), value["points"].number()
    if not (2 <= points <= MOST_POINTS and points.is_integer()):
        raise value["points"].error(f"is {points:g}. Give a whole number from 2 to {MOST_POINTS:,}.")
    if spacing == "log":
        value["min"].positive()
    return Scan(Steps(*_range(value, number, number), int(points), spacing))


def parameter(value: Value, number: Number) -> Parameter:
    if isinstance(value.node.value, list):
        raise value.error(
            "is a list. For a limit at each value write {scan: [...]}, and to marginalize over a range "
            "{type: uniform, min: ..., max: ...}."
        )
    if not value.is_mapping:
        return number(value)
    value.allow("scan", "type", "mean", "sigma", "min", "max")
    if not value["scan"]:
        return distribution(value, number)
    if len(value.items()) > 1:
        raise value.error("is both scanned and given a prior. Write {scan: {min: ..., max: ..., points: ...}} alone.")
    return _scan(value["scan"], number)
