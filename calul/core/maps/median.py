"""The exact median of more positive numbers than memory holds."""

from collections.abc import Callable, Iterator

import numpy as np

from calul.core.arrays import Array

MOST_HELD = 1 << 21
"""How many numbers are sorted in memory, 16 MB. Fewer would take one more pass over the map."""
_BITS_PER_PASS = 16
"""The histogram of more bits would leave the cache."""

BlockReader = Callable[[], Iterator[Array]]
"""Each call starts a new pass over all the numbers, in flat blocks."""


def _select(read_blocks: BlockReader, rank: int, count: int, smallest: float, largest: float) -> float:
    """The number that has this `rank`, from 0, among the `count` numbers in rising order (radix selection).

    Positive floats sort as their bits do when read as integers. Each pass makes a histogram of the range of integers
    that holds the answer, and keeps one bin. Once few enough numbers are left, they are sorted in memory.
    """
    low, high = np.array([smallest, largest]).view(np.int64).tolist()

    def bits_in_range() -> Iterator[Array]:
        for values in read_blocks():
            bits = values.view(np.int64)
            yield bits[(bits >= low) & (bits <= high)]

    while count > MOST_HELD and low < high:
        shift = max((high - low).bit_length() - _BITS_PER_PASS, 0)
        histogram = sum(np.bincount((bits - low) >> shift, minlength=1 << _BITS_PER_PASS) for bits in bits_in_range())
        cumulative = np.cumsum(histogram)
        kept_bin = int(np.searchsorted(cumulative, rank, side="right"))
        count_below = int(cumulative[kept_bin - 1]) if kept_bin else 0
        rank -= count_below
        count = int(cumulative[kept_bin]) - count_below
        low += kept_bin << shift
        high = min(high, low + (1 << shift) - 1)
    if low < high:
        candidates = np.concatenate(list(bits_in_range()))
        low = np.partition(candidates, rank)[rank]
    return float(np.int64(low).view(np.float64))


def median(read_blocks: BlockReader, count: int, smallest: float, largest: float) -> float:
    """The median of the numbers other than NaN, given their `count` and their range."""
    lower_middle = _select(read_blocks, (count - 1) // 2, count, smallest, largest)
    if count % 2:
        return lower_middle

    count_up_to_it = 0
    next_larger = largest
    for values in read_blocks():
        count_up_to_it += int(np.count_nonzero(values <= lower_middle))
        next_larger = min(next_larger, float(np.where(values > lower_middle, values, largest).min()))
    are_middles_equal = count_up_to_it > count // 2
    return lower_middle if are_middles_equal else (lower_middle + next_larger) / 2
