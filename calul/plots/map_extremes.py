"""A map's limits reduced to one axis. The map is read in blocks, since it may not fit in memory."""

from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array, blocks
from calul.plots import floor
from calul.results.result import Result

BLOCK = 1 << 20
"""The number of elements that are read at once."""


class Extremes(NamedTuple):
    """The smallest and the largest limit at each place along an axis. Both are NaN where there is no limit."""

    smallest: Array
    largest: Array


def _keeping_all_axes(block: tuple[int | slice, ...], dimensions: int) -> tuple[slice, ...]:
    """The same index with a slice for every axis, so that indexing by it drops none."""
    slices = [slice(part, part + 1) if isinstance(part, int) else part for part in block]
    return (*slices, *[slice(None)] * (dimensions - len(slices)))


def extremes(result: Result, axis: int, *, only_at_floor: bool = False) -> Extremes:
    """The extremes over all axes but `axis`. With `only_at_floor`, only the limits at the prior's floor count."""
    limits = result.upper_limit
    smallest = np.full(limits.shape[axis], np.nan)
    largest = np.full(limits.shape[axis], np.nan)
    other_axes = tuple(other for other in range(limits.ndim) if other != axis)
    for block in blocks(limits.shape, BLOCK):
        index = _keeping_all_axes(block, limits.ndim)
        values = limits[index]
        if only_at_floor:
            values = np.where(floor.flags(result)[index], values, np.nan)
        along = index[axis]
        smallest[along] = np.fmin(smallest[along], np.fmin.reduce(values, axis=other_axes))
        largest[along] = np.fmax(largest[along], np.fmax.reduce(values, axis=other_axes))
    return Extremes(smallest, largest)
