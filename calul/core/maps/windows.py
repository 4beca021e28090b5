"""Sums over a window of frequency bins, for a source that orbits spread over several.

Of a window's N bins, n have data. Its estimate is (N / n) sum of Y, and its sigma is (N / n) sqrt(sum of sigma²). That
is a sum of powers, for a source that is spread evenly. With n below N / 2 the window has no data.
"""

from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array, Block
from calul.core.measurements import Map

EARTH_DOPPLER = 1e-4
"""The Earth's orbital speed over that of light: the largest fractional shift of a source on the ecliptic."""
ROUNDING = 1e-9
"""A shift that passes a whole number of bins by less than this does not widen the window."""


@dataclass(frozen=True)
class Window:
    """How many bins are summed. One of the two is given."""

    bins: int | None = None
    """An odd number."""
    doppler: float | None = None
    """The largest fractional shift in frequency."""

    def half_widths(self, frequencies: Array, bin_width: float) -> Array:
        """How many bins the window reaches to either side of each of the `frequencies`."""
        if self.doppler is None:
            return np.full(len(frequencies), (self.bins or 1) // 2)
        return np.asarray(np.ceil(self.doppler * abs(frequencies) / bin_width - ROUNDING), np.int64)


def _sums(values: Array, starts: Array, counts: Array) -> Array:
    """For each window, the sum of `counts` rows of `values` from the row `starts` on.

    Each is put together from sums of 1, 2, 4, ... rows. A difference of running totals would be quicker, but after a
    loud line it would lose the quiet bins' digits.
    """
    total = np.zeros((len(starts), *values.shape[1:]))
    next_row = starts.copy()
    sums_of_span = values
    span = 1
    while span <= counts.max():
        windows = np.flatnonzero(counts & span)
        total[windows] += sums_of_span[next_row[windows]]
        next_row[windows] += span
        sums_of_span = sums_of_span[:-span] + sums_of_span[span:]
        span *= 2
    return total


def _summed(x: Array, sigma: Array, centres: Array, half_widths: Array) -> tuple[Array, Array]:
    """The estimates and sigmas of the windows about the rows `centres`. Rows past either end count as missing."""
    has_data = np.isfinite(x) & (sigma > 0) & (sigma < np.inf)
    _, exponent = np.frexp(sigma.min(where=has_data, initial=np.finfo(float).max))
    unit = np.ldexp(0.5, exponent)  # It keeps sigma² in range, and as a power of 2 it changes no digit.
    terms = np.where(has_data[:, None], np.stack([x, (sigma / unit) ** 2, has_data], axis=1), 0.0)

    starts = np.maximum(centres - half_widths, 0)
    stops = np.minimum(centres + half_widths + 1, len(x))
    power, variance, present = _sums(terms, starts, stops - starts).swapaxes(0, 1)
    bins = (2 * half_widths + 1).reshape(-1, *[1] * (x.ndim - 1))
    to_whole_window = np.where(2 * present >= bins, bins / np.maximum(present, 1), np.nan)
    return to_whole_window * power, to_whole_window * unit * np.sqrt(variance)


def windowed(bins: Map, axis: int, half_widths: Array) -> Map:
    """The map of sums along an `axis` of `bins`. Each of its tiles is summed when it is read."""

    def read(tile: Block) -> tuple[Array, Array]:
        along = tile[axis]
        assert isinstance(along, slice)
        centres = np.arange(along.start, along.stop)
        reach = half_widths[centres]
        first = max(int((centres - reach).min()), 0)
        stop = min(int((centres + reach).max()) + 1, len(half_widths))
        x, sigma = bins.read((*tile[:axis], slice(first, stop), *tile[axis + 1 :]))
        x, sigma = _summed(x.swapaxes(0, axis), sigma.swapaxes(0, axis), centres - first, reach)
        return x.swapaxes(0, axis), sigma.swapaxes(0, axis)

    # The bins beside a tile are read once more for it. In a tile this long they add half to the reading.
    least_tile = [1] * len(bins.shape)
    least_tile[axis] = 4 * int(half_widths.max()) + 1
    return replace(bins, read=read, least_tile=tuple(least_tile))
