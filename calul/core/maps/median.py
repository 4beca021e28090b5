"""The exact median of more positive numbers than memory holds."""

from collections.abc import Callable, Iterator

import numpy as np

from calul.core.arrays import Array

MOST_HELD = 1 << 21
"""Numbers that are sorted in memory, 16 MB. Fewer would take one more pass over the map."""
_BITS = 16
"""Settled by each pass. The histogram of more would leave the cache."""


def _select(passes: Callable[[], Iterator[Array]], rank: int, low: int, high: int, count: int) -> float:
    """Positive floats sort as their bits do, so each pass narrows a range of integers 65,536-fold."""

    def inside() -> Iterator[Array]:
        for values in passes():
            bits = values.view(np.int64)
            yield bits[(bits >= low) & (bits <= high)]

    while count > MOST_HELD and low < high:
        shift = max((high - low).bit_length() - _BITS, 0)
        counts = sum(np.bincount((bits - low) >> shift, minlength=1 << _BITS) for bits in inside())
        running = np.cumsum(counts)
        cell = int(np.searchsorted(running, rank, side="right"))
        before = int(running[cell - 1]) if cell else 0
        rank, count = rank - before, int(running[cell]) - before
        low += cell << shift
        high = min(high, low + (1 << shift) - 1)
    if low < high:
        held = np.concatenate(list(inside()))
        low = np.partition(held, rank)[rank]
    return float(np.int64(low).view(np.float64))


def median(passes: Callable[[], Iterator[Array]], count: int, smallest: float, largest: float) -> float:
    """Of the `count` numbers other than NaN in the flat blocks that each call of `passes` yields."""
    low, high = np.array([smallest, largest]).view(np.int64).tolist()
    first = _select(passes, (count - 1) // 2, low, high, count)
    if count % 2:
        return first
    reached, second = 0, largest
    for values in passes():
        reached += int(np.count_nonzero(values <= first))
        second = min(second, float(np.where(values > first, values, largest).min()))
    return first if reached > count // 2 else (first + second) / 2
