"""How two results differ, beyond what another machine or version would change."""

import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import yaml

from calul.core.arrays import Array, Block, blocks
from calul.results.releases import came_later, is_older
from calul.results.result import Result, settings

ESTIMATES_OF_ERROR = ("numerical_error", "map/largest_error", "prior_min_effect")
"""Rough by nature, so only their presence and shape count."""
CURVES = {
    "posterior": "mu",
    "posterior_no_calibration": "mu",
    "alpha_posterior": "alpha",
    "parameter_posterior": "value",
}
"""Each group of curves, and their axis."""
BLOCK = 1 << 18


def _apart(a: Array, b: Array, allowed: Array) -> Array:
    """The gap in units of what is allowed. NaN equals NaN."""
    gap = abs(a - b) / allowed
    return np.where((a == b) | (np.isnan(a) & np.isnan(b)), 0.0, np.where(np.isnan(gap), np.inf, gap))


def _floor(result: Result, name: str, block: Block, values: Array) -> Array | float:
    """The size below which a value that may cross zero is not held to a relative tolerance."""
    group, _, leaf = name.rpartition("/")
    if leaf in ("log_bayes_factor", "pull", "median_bias", "phase"):
        return 1.0
    if leaf in ("dirty_map", "fisher"):
        return float(abs(values).max(initial=0))
    sigma = result.datasets.get(name.replace("point_estimate", "sigma"), ())
    if leaf == "point_estimate" and np.shape(sigma) == np.shape(result[name]):
        return np.asarray(_part(sigma, block))
    covariance = result.datasets.get("covariance", np.zeros((0, 0)))
    if (
        not group
        and leaf.startswith(("upper_limit", "mean", "interval", "covariance"))
        and np.shape(result[name])[:1] == covariance.shape[:1]
    ):
        sd = np.sqrt(abs(covariance.diagonal()))
        return np.asarray({"covariance": sd[:, None] * sd, "interval": sd[:, None]}.get(leaf, sd)[block])
    return 0.0


def _part(dataset: Any, block: Block) -> Array:
    return np.asarray(dataset[block] if block else dataset)


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def _values(expected: Result, actual: Result, name: str, rtol: float) -> str | None:
    shape, count, worst, report = np.shape(expected[name]), 0, 1.0, ""
    for block in blocks(shape, BLOCK):
        a, b = _part(expected[name], block), _part(actual[name], block)
        if a.dtype.kind == "f" and b.dtype.kind == "f":
            gap = _apart(a, b, rtol * np.fmax(np.maximum(abs(a), abs(b)), _floor(expected, name, block, a)))
        else:
            gap = np.where(a.astype(object) == b.astype(object), 0.0, np.inf)
        count += int(np.count_nonzero(gap > 1))
        if gap.size and gap.max() > worst:
            at = np.unravel_index(gap.argmax(), gap.shape)
            index = [part.start + at[0] if isinstance(part, slice) else part for part in block] + list(at[1:])
            worst, report = gap.max(), f"expected {_shown(a[at])}, actual {_shown(b[at])}"
            report = f"most at [{', '.join(map(str, index))}]: {report}" if shape else report
    if not count:
        return None
    return f"{count:,} of {math.prod(shape):,} differ, {report}" if shape else report


def _on_grid(grid: Array, own: Array, values: Array) -> Array:
    if np.allclose(grid, own, 1e-11, 0, equal_nan=True):
        return values
    if not (np.isfinite(own + values).all() and (np.diff(own) > 0).all()):
        return np.full(grid.shape, np.inf)
    from scipy.interpolate import CubicSpline

    unit = abs(own).max()
    return np.asarray(CubicSpline(own / unit, values)(np.clip(grid, own[0], own[-1]) / unit))


def _curve(expected: Result, actual: Result, name: str, axis: str, rtol: float) -> str | None:
    """Curves are compared as functions, against their peak, so that neither the grid nor the far tails count."""
    rows = (np.atleast_2d(values) for values in (expected[axis], expected[name], actual[axis], actual[name]))
    for grid, a, own, values in zip(*rows, strict=True):
        b, step = _on_grid(grid, own, values), np.gradient(grid)
        peak = (a * step).max() / step if name.endswith("density") else 1.0
        gap = _apart(a, b, rtol * (peak + abs(grid * np.gradient(a) / step)))  # The second term is a shift by rtol.
        if gap.max() > 1:
            at = gap.argmax()
            return f"at {axis.rpartition('/')[2]} = {grid[at]:.7g}: expected {a[at]:.10g}, actual {b[at]:.10g}"
    return None


def _dataset(expected: Result, actual: Result, name: str, rtol: float) -> str | None:
    shapes = [np.shape(result[name]) if name in result else None for result in (expected, actual)]
    if shapes[0] != shapes[1]:
        shown = [
            "missing" if shape is None else f"shape {shape}" if shape else _shown(result[name])
            for shape, result in zip(shapes, (expected, actual), strict=True)
        ]
        return f"expected {shown[0]}, actual {shown[1]}"
    axis = f"{name.rpartition('/')[0]}/{CURVES.get(name.partition('/')[0])}"
    if name in ESTIMATES_OF_ERROR or name == axis:
        return None
    if shapes[0] and all(np.shape(result.datasets.get(axis, 0.0)) == shapes[0] for result in (expected, actual)):
        return _curve(expected, actual, name, axis, rtol)
    return _values(expected, actual, name, rtol)


def _flat(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for place, item in enumerate(value, 1):
            yield from _flat(item, f"{key}.{place}")
    else:
        yield key, "a file" if key.endswith((".file", ".notches", ".envelope")) else value


def _settings(result: Result) -> dict[str, Any]:
    """The config without `input`, which only says where the data lay: the data are compared themselves."""
    try:
        config = {key: value for key, value in settings(result).items() if key != "input"}
    except (TypeError, ValueError, yaml.YAMLError):
        config = {"text": result.config or "missing"}
    found = dict(_flat(config, "config"))
    return found | {"method": result.method, "credible_level": result.credible_level}


def _comparable(before: Collection[str], after: Collection[str], older: bool) -> list[str]:
    """All names, but for those that an `older` release could not have written."""
    return [*before, *(name for name in after if name not in before and not (older and came_later(name)))]


def _setting_differences(expected: Result, actual: Result, rtol: float) -> Iterator[str]:
    before, after = _settings(expected), _settings(actual)
    chosen = not any("log_bayes_factor" in result for result in (expected, actual))
    for key in _comparable(before, after, is_older(expected, actual)):
        a, b = before.get(key, "not set"), after.get(key, "not set")
        computed = key == "config.prior.max" and chosen and isinstance(a, float) and isinstance(b, float)
        if not (math.isclose(a, b, rel_tol=rtol) if computed else a == b):
            yield f"{key}: expected {a}, actual {b}"


@np.errstate(all="ignore")
def limit_change(expected: Result, actual: Result) -> str:
    a, b = (result.datasets.get("upper_limit") for result in (expected, actual))
    if a is None or b is None or np.shape(a) != np.shape(b):
        return "upper_limit: not comparable"
    if not np.shape(a):
        return f"upper_limit: {a:.10g} -> {b:.10g} (relative change {b / a - 1:+.2e})"
    changes = (abs(b[block] / a[block] - 1).ravel() for block in blocks(a.shape, BLOCK))
    return f"upper_limit: largest relative change {max((np.fmax.reduce(c, initial=0) for c in changes), default=0):.2e}"


@np.errstate(all="ignore")
def differences(expected: Result, actual: Result, rtol: float) -> tuple[list[str], list[str]]:
    """The differences, and notes on what would be one within a release."""
    older = is_older(expected, actual)
    names = _comparable(expected.datasets, actual.datasets, older)
    names = [name for name in names if not name.startswith("reading/")]  # Like the config's `input`.
    names.sort(key=lambda name: (not name.startswith("upper"), name))
    found = [f"{name}: {report}" for name in names if (report := _dataset(expected, actual, name, rtol))]
    found += _setting_differences(expected, actual, rtol)
    if len(expected.warnings) == len(actual.warnings):  # Their wording and figures may change.
        return found, []
    warnings = f"warnings: expected {list(expected.warnings)}, actual {list(actual.warnings)}"
    if older:  # A later release checks more, and may reach a tolerance that an earlier one missed.
        return found, [f"{warnings} (no difference, as calul {expected.calul_version} made other checks)"]
    return [*found, warnings], []
