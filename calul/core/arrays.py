"""Array helpers shared by the numerical core and the file code."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Block = tuple[int | slice, ...]
"""An index that picks a contiguous piece of an array."""

EPSILON = float(np.finfo(float).eps)
"""The relative spacing of floating-point numbers. It is not the calibration uncertainty of that name."""
CACHE_SIZE = 1 << 16
"""Numbers per work array that keep a chain of NumPy operations in the CPU's cache."""

# Once it has freed a block this large, glibc keeps the pages of work arrays instead of faulting them in anew
# each time, which can double the run time. The block is never touched, so it costs no memory.
np.empty(30 << 20, np.uint8)


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` items (at least one) that cover `count` items."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def blocks(shape: tuple[int, ...], size: int) -> Iterator[Block]:
    """Indices that cover an array in storage order, at most `size` elements at a time."""
    if not shape:
        yield ()
        return
    # A block is a slice of the first axis of which one entry fits. It holds the later axes whole.
    entry_sizes = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    axis = next(axis for axis, entry_size in enumerate(entry_sizes) if entry_size <= size)
    entries_per_block = size // max(entry_sizes[axis], 1)
    for earlier_indices in itertools.product(*map(range, shape[:axis])):
        for chunk in chunks(shape[axis], entries_per_block):
            yield (*earlier_indices, chunk)


def combine(point_estimate: Array, sigma: Array) -> tuple[Array, Array]:
    """The inverse-variance mean of point estimates along the first axis, and its sigma.

    The weights are relative to the smallest sigma, so that no choice of units makes them overflow.
    """
    if len(sigma) == 1:
        return point_estimate[0], sigma[0]
    smallest = sigma.min(axis=0)
    weight = (smallest / sigma) ** 2
    total = weight.sum(axis=0)
    return (weight * point_estimate).sum(axis=0) / total, smallest / np.sqrt(total)


def distinct(values: Array) -> Array:
    """The different `values`, in rising order, for one axis without NaN.

    np.unique does the same, but it imports numpy.ma, which takes longer than a simple limit.
    """
    ordered = np.sort(values, kind="stable")  # The quickest sort for values that come in sorted runs.
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return np.asarray(ordered[is_first])
