"""How far apart two results put one dataset, judged by that dataset's rule in the schema."""

import math
from typing import Any

import numpy as np

from calul.core.arrays import Array, Block, blocks
from calul.results import schema
from calul.results.layouts import Layout
from calul.results.result import Result
from calul.results.schema import Rule

BLOCK = 1 << 18
"""Numbers compared at a time, since a map need not fit in memory."""


def _gap(expected: Array, actual: Array, allowed: Array) -> Array:
    """Each distance in units of what is allowed. NaN equals NaN, and is infinitely far from any number."""
    is_equal = (expected == actual) | (np.isnan(expected) & np.isnan(actual))
    gap = abs(expected - actual) / allowed
    return np.where(is_equal, 0.0, np.where(np.isnan(gap), np.inf, gap))


def _read(dataset: Any, block: Block) -> Array:
    """One block of a dataset. A scalar's only block is empty."""
    return np.asarray(dataset[block] if block else dataset)


def _shown(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def _spread_of_modes(result: Result, path: str, block: Block) -> Array | float:
    """The modes' standard deviations, shaped to match that block of the dataset; 0 if the result is not of modes."""
    if Layout.of(result) is not Layout.MODES:
        return 0.0
    covariance = np.asarray(result.datasets.get("covariance", ()))
    shape = np.shape(result[path])
    if not shape or covariance.shape != (shape[0], shape[0]):  # The result is damaged.
        return 0.0
    deviations = np.sqrt(abs(covariance.diagonal()))
    if path == "covariance":
        return np.outer(deviations, deviations)[block]
    return np.asarray((deviations[:, None] if len(shape) > 1 else deviations)[block])


def _width_of_interval(result: Result, path: str, block: Block) -> Array | float:
    """The width of the `interval` in the dataset's group, shaped to match that block of the dataset."""
    interval = np.asarray(result.datasets.get(f"{path.rpartition('/')[0]}/interval", ()))
    shape = np.shape(result[path])
    if interval.shape[-1:] != (2,) or shape not in (interval.shape, interval.shape[:-1]):  # The result is damaged.
        return 0.0
    width = np.diff(interval)
    return _read(np.broadcast_to(width, shape) if shape == interval.shape else width[..., 0], block)


def _natural_scale(result: Result, path: str, block: Block, values: Array) -> Array | float:
    """The size below which the `values` in that block are not held to a relative tolerance, as they may cross 0."""
    rule = schema.describe(path).rule
    if rule is Rule.AGAINST_ONE:
        return 1.0
    if rule is Rule.AGAINST_LARGEST:
        return float(abs(values).max(initial=0))
    if rule is Rule.AGAINST_INTERVAL:
        return _width_of_interval(result, path, block)
    if rule is Rule.AGAINST_SPREAD:
        return _spread_of_modes(result, path, block)
    if rule is Rule.AGAINST_SIGMA:
        group, slash, _ = path.rpartition("/")
        sigma = result.datasets.get(f"{group}{slash}sigma", ())
        if np.shape(sigma) == np.shape(result[path]):
            return _read(sigma, block)
    return 0.0


def _compare_values(expected: Result, actual: Result, path: str, rtol: float) -> str | None:
    """Entry by entry, for datasets of one shape. It reports how many differ, and the worst of them."""
    shape = np.shape(expected[path])
    count = 0
    largest_gap = 1.0
    worst_values = ""
    worst_index = []
    for block in blocks(shape, BLOCK):
        before = _read(expected[path], block)
        after = _read(actual[path], block)
        if before.dtype.kind == "f" and after.dtype.kind == "f":
            size = np.fmax(np.maximum(abs(before), abs(after)), _natural_scale(expected, path, block, before))
            gap = _gap(before, after, rtol * size)
        else:
            gap = np.where(before.astype(object) == after.astype(object), 0.0, np.inf)
        count += int(np.count_nonzero(gap > 1))
        if gap.size and gap.max() > largest_gap:
            largest_gap = gap.max()
            in_block = np.unravel_index(gap.argmax(), gap.shape)
            worst_values = f"expected {_shown(before[in_block])}, actual {_shown(after[in_block])}"
            worst_index = [part.start + in_block[0] if isinstance(part, slice) else part for part in block]
            worst_index += in_block[1:]
    if not count:
        return None
    if not shape:
        return worst_values
    return f"{count:,} of {math.prod(shape):,} differ, most at [{', '.join(map(str, worst_index))}]: {worst_values}"


def _resampled(values: Array, old_grid: Array, grid: Array) -> Array:
    """A curve's values on another grid, held constant beyond its ends. They are inf if the curve is damaged."""
    if grid.shape == old_grid.shape and np.allclose(grid, old_grid, rtol=1e-11, atol=0, equal_nan=True):
        return values
    if len(old_grid) < 2 or not (np.isfinite(old_grid + values).all() and (np.diff(old_grid) > 0).all()):
        return np.full(grid.shape, np.inf)
    from scipy.interpolate import CubicSpline

    unit = abs(old_grid).max()
    spline = CubicSpline(old_grid / unit, values)
    return np.asarray(spline(np.clip(grid, old_grid[0], old_grid[-1]) / unit))


def _compare_curves(expected: Result, actual: Result, path: str, rtol: float) -> str | None:
    """Compare two curves as functions and against their peak, so that neither the grid nor the far tails count."""
    axis = schema.axis_of(path)
    is_density = schema.describe(path).rule is Rule.DENSITY
    rows = [np.atleast_2d(values) for values in (expected[axis], expected[path], actual[axis], actual[path])]
    for grid, before, actual_grid, actual_values in zip(*rows, strict=True):
        after = _resampled(actual_values, actual_grid, grid)
        step = np.gradient(grid)
        # A density is judged by the probability in a cell, against the fullest cell, since the grid is uneven.
        peak = (before * step).max() / step if is_density else 1.0
        change_under_a_shift = abs(grid * np.gradient(before) / step)  # The axis, too, is known only to rtol.
        gap = _gap(before, after, rtol * (peak + change_under_a_shift))
        if gap.max() > 1:
            worst = gap.argmax()
            place = f"{axis.rpartition('/')[2]} = {grid[worst]:.7g}"
            return f"at {place}: expected {before[worst]:.10g}, actual {after[worst]:.10g}"
    return None


def _is_curve(result: Result, path: str) -> bool:
    """Whether the dataset is a density or a cumulative distribution that lies whole on its axis."""
    if schema.describe(path).rule not in (Rule.DENSITY, Rule.CDF):
        return False
    shape = np.shape(result[path])
    return bool(shape) and shape[-1] > 1 and shape == np.shape(result.datasets.get(schema.axis_of(path), 0.0))


def _outline(result: Result, path: str) -> str:
    """`missing`, an array's shape, or a scalar's value."""
    if path not in result:
        return "missing"
    shape = np.shape(result[path])
    return f"shape {shape}" if shape else _shown(result[path])


def compare(expected: Result, actual: Result, path: str, rtol: float) -> str | None:
    """How a dataset differs beyond `rtol`, in words; or None. With an `rtol` of inf only its shape counts."""
    mismatch = f"expected {_outline(expected, path)}, actual {_outline(actual, path)}"
    if path not in expected or path not in actual:
        return mismatch
    rule = schema.describe(path).rule
    are_curves = _is_curve(expected, path) and _is_curve(actual, path)

    shapes = [np.shape(result[path]) for result in (expected, actual)]
    if are_curves or rule is Rule.AXIS:
        shapes = [shape[:-1] for shape in shapes]  # A curve may have any number of points.
    if shapes[0] != shapes[1]:
        return mismatch

    if rule in (Rule.ROUGH, Rule.AXIS) or rtol == math.inf:
        return None
    if are_curves:
        return _compare_curves(expected, actual, path, rtol)
    return _compare_values(expected, actual, path, rtol)
