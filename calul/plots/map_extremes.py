"""A map's limits or signal-to-noise ratios reduced to one axis. It is read in tiles, since it may not fit in memory."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.maps.axes import Tile, tiles
from calul.plots import floor
from calul.results.result import Result

BLOCK = 1 << 20
"""The number of elements that are read at once."""


class Extremes(NamedTuple):
    """The smallest and the largest value at each place along an axis. Both are NaN where there is none."""

    smallest: Array
    largest: Array


def _extremes(shape: tuple[int, ...], read: Callable[[Tile], Array], axis: int) -> Extremes:
    smallest = np.full(shape[axis], np.nan)
    largest = np.full(shape[axis], np.nan)
    other_axes = tuple(other for other in range(len(shape)) if other != axis)
    for tile in tiles(shape, BLOCK):
        values = read(tile)
        along = tile[axis]
        smallest[along] = np.fmin(smallest[along], np.fmin.reduce(values, axis=other_axes))
        largest[along] = np.fmax(largest[along], np.fmax.reduce(values, axis=other_axes))
    return Extremes(smallest, largest)


def extremes(result: Result, axis: int, *, only_at_floor: bool = False) -> Extremes:
    """The limits' extremes over all axes but `axis`. With `only_at_floor`, only those at the prior's floor count."""
    limits = result.upper_limit

    def read(tile: Tile) -> Array:
        return np.where(floor.flags(result)[tile], limits[tile], np.nan) if only_at_floor else np.asarray(limits[tile])

    return _extremes(limits.shape, read, axis)


def largest_snr(result: Result, axis: int) -> Array:
    """The largest signal-to-noise ratio over all axes but `axis`."""

    def read(tile: Tile) -> Array:
        return np.asarray(result["point_estimate"][tile] / result["sigma"][tile])

    return _extremes(result.upper_limit.shape, read, axis).largest
