"""The mean and the covariance of many draws of a long vector, without holding either the draws or that matrix.

Smooth curves have few modes. Cholesky's method with pivoting finds them from the variances and a few columns of the
covariance, and tells exactly how much variance is left. The first draws show which columns those are, so one pass
over all draws is usually enough.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array

Blocks = Callable[[], Iterator[Array]]
"""Each call goes once through the draws, in new arrays of shape (some draws, length)."""

PILOT_DRAWS = 256
PILOT_MARGIN = 0.1
"""The first draws understate what their own pivots leave, so they are followed to this share of the variance."""
FEWEST_ADDED = 32
"""Columns that each further pass takes."""
LEAST_PIVOT = 0.01
"""The smallest pivot, in units of the neglected variance. A smaller one would magnify rounding errors for little gain.
"""


@dataclass(frozen=True)
class Moments:
    """What is known of draws of a vector."""

    mean: Array
    """(length,)."""
    variance: Array
    """(length,), with the divisor draws - 1."""
    modes: Array
    """L, (length, dimension). L Lᵀ is the covariance, but for a neglected variance."""
    probed: Array
    """Every draw's value at the places that were asked for, (draws, places)."""


@dataclass(frozen=True)
class _Pass:
    mean: Array
    variance: Array
    covariance: Array
    """The covariance of the chosen columns with all elements, (columns, length)."""
    probed: Array


def _one_pass(blocks: Iterator[Array], centre: Array, columns: Array, probes: Array) -> _Pass:
    """Sum over all draws. Their distances from a `centre` near their mean are small, so that little cancels."""
    count = 0
    sums = np.zeros(len(centre))
    squares = np.zeros(len(centre))
    products = np.zeros((len(columns), len(centre)))
    probed = []
    for block in blocks:
        probed.append(block[:, probes])
        block -= centre
        count += len(block)
        sums += np.ones(len(block)) @ block
        squares += np.einsum("dl,dl->l", block, block)
        products += block[:, columns].T @ block
    offset = sums / count
    variance = np.maximum(squares - sums * offset, 0) / (count - 1)
    covariance = (products - np.outer(sums[columns], offset)) / (count - 1)
    return _Pass(centre + offset, variance, covariance, np.vstack(probed))


def _first_draws(blocks: Iterator[Array]) -> Array:
    """Take blocks until they hold `PILOT_DRAWS` draws, or there are no more."""
    taken = []
    for block in blocks:
        taken.append(block)
        if sum(map(len, taken)) >= PILOT_DRAWS:
            break
    return np.vstack(taken)


def _pivots(deviations: Array, neglected: float) -> Array:
    """The columns that Cholesky's method takes for the covariance of `deviations` (draws, length) from their mean."""
    scaled = deviations / math.sqrt(len(deviations) - 1)
    remaining = np.einsum("dl,dl->l", scaled, scaled)
    modes = np.empty((len(scaled) // 2, len(remaining)))  # With more modes, these draws tell little of the others.
    pivots: list[int] = []
    while remaining.max() > neglected and len(pivots) < len(modes):
        pivot = int(remaining.argmax())
        earlier = modes[: len(pivots)]
        mode = (scaled[:, pivot] @ scaled - earlier[:, pivot] @ earlier) / math.sqrt(remaining[pivot])
        modes[len(pivots)] = mode
        remaining -= mode**2
        pivots.append(pivot)
    return np.array(pivots, int)


def _extended(modes: Array, columns: Array, sums: _Pass, neglected: float) -> tuple[Array, Array]:
    """The `modes` (dimension, length) and those that pivots among the `columns` add; and the variance that remains."""
    count = len(modes)
    remaining = sums.variance - np.einsum("ml,ml->l", modes, modes)
    modes = np.vstack([modes, np.empty_like(sums.covariance)])
    while count < len(modes) and remaining.max() > neglected and remaining[columns].max() > LEAST_PIVOT * neglected:
        best = remaining[columns].argmax()
        pivot = columns[best]
        earlier = modes[:count]
        modes[count] = (sums.covariance[best] - earlier[:, pivot] @ earlier) / math.sqrt(remaining[pivot])
        remaining -= modes[count] ** 2
        count += 1
    return modes[:count], remaining


def of_draws(blocks: Blocks, neglected: float, most_modes: int, probes: Array) -> Moments:
    """The moments of at least two draws, and their values at the indices `probes`.

    The modes leave out a variance of at most `neglected` anywhere. If more than `most_modes` come back, the search
    was given up.
    """
    later_blocks = blocks()
    first_draws = _first_draws(later_blocks)
    pilot = first_draws[:PILOT_DRAWS]
    centre = pilot.mean(axis=0)
    columns = _pivots(pilot - centre, PILOT_MARGIN * neglected)
    modes = np.zeros((0, len(centre)))
    sums = _one_pass(itertools.chain([first_draws], later_blocks), centre, columns, probes)
    while True:
        modes, remaining = _extended(modes, columns, sums, neglected)
        unexplained = np.flatnonzero(remaining > neglected)
        if not unexplained.size or len(modes) > most_modes:
            return Moments(sums.mean, sums.variance, modes.T, sums.probed)
        wanted = min(max(2 * len(columns), FEWEST_ADDED), most_modes + 1)
        columns = unexplained[:: math.ceil(len(unexplained) / wanted)]
        sums = _one_pass(blocks(), centre, columns, probes)


def distance_from_gaussian(values: Array) -> Array:
    """Kolmogorov's distance, (columns,), of each column of `values` from the Gaussian of its own mean and width.

    That is the largest difference between the two cumulative distributions. It is taken at every tenth of a sigma.
    """
    sigmas = np.linspace(-3, 3, 61)
    expected = np.array([math.erfc(-sigma / math.sqrt(2)) / 2 for sigma in sigmas])
    below = [np.searchsorted(np.sort(column), column.mean() + sigmas * column.std()) for column in values.T]
    return np.asarray(abs(np.reshape(below, (-1, len(sigmas))) / len(values) - expected).max(axis=1))
