"""Array helpers shared by the numerical core and the file code."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Block = tuple[int | slice, ...]

EPSILON = float(np.finfo(float).eps)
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
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= size)
    for outer in itertools.product(*map(range, shape[:axis])):
        for part in chunks(shape[axis], size // max(math.prod(shape[axis + 1 :]), 1)):
            yield (*outer, part)


def combine(point_estimate: Array, sigma: Array) -> tuple[Array, Array]:
    """Inverse-variance combination along the first axis, safe in any units."""
    if len(sigma) == 1:
        return point_estimate[0], sigma[0]
    smallest = sigma.min(axis=0)
    weight = (smallest / sigma) ** 2
    total = weight.sum(axis=0)
    return (weight * point_estimate).sum(axis=0) / total, smallest / np.sqrt(total)


def distinct(values: Array) -> Array:
    """As np.unique, for one axis without NaN. That imports numpy.ma, which takes longer than a simple limit."""
    ordered = np.sort(values, kind="stable")  # The quickest sort for values that come in sorted runs.
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return np.asarray(ordered[is_first])
