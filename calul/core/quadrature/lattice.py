"""Evenly scattered points in the unit cube: a rank-1 lattice, shifted and folded.

The first 2^n points are a lattice for every n, so a rule can be doubled. Folding each coordinate at its middle
(the baker's transformation; Hickernell, in Monte Carlo and Quasi-Monte Carlo Methods 2000) makes the error of a
smooth integrand fall almost as the inverse square of the number of points.
"""

import numpy as np

from calul.core.arrays import Array

GENERATOR = np.array([1, 9937, 14119, 14705, 2589, 3163, 12693, 8437])
"""Chosen one entry at a time for the least worst-case error from 2^6 to 2^15 points, in the Korobov space of
smoothness 2 with product weights of 0.02. Such small weights favour good projections onto two and three axes."""
BITS = 24


def shifts(count: int, dimension: int) -> Array:
    """Fixed offsets (count, dimension), each of which gives an independent copy of the lattice."""
    return np.random.RandomState(0).random_sample((count, dimension))  # This stream never changes.


def points(index: Array, shift: Array) -> Array:
    """The points (..., dimension) at these places of the sequence, for a `shift` that broadcasts to that shape."""
    reversed_bits = np.zeros_like(index)
    for bit in range(int(index.max(initial=0)).bit_length()):
        reversed_bits |= ((index >> bit) & 1) << (BITS - 1 - bit)
    lattice = reversed_bits[..., None] * GENERATOR[: shift.shape[-1]] / 2**BITS
    return np.asarray(1 - abs(2 * ((lattice + shift) % 1) - 1))


def shared_out(masses: Array, count: int, fewest: int) -> Array:
    """Powers of two, about `count` in all, for regions that hold these `masses`. One without mass gets 0.

    A lattice's error falls faster than that of random points, so light regions get more than their share.
    """
    shares = np.maximum(masses, 0) ** (2 / 3)
    wanted = np.maximum(count * shares / shares.sum(), fewest)
    return np.where(masses > 1e-7 * masses.sum(), 2 ** np.round(np.log2(wanted)).astype(int), 0)


def in_regions(counts: Array, dimension: int) -> tuple[Array, Array]:
    """A lattice of so many points for each region: each point's region, and the points (points, dimension)."""
    region = np.repeat(np.arange(len(counts)), counts)
    index = np.arange(len(region)) - (counts.cumsum() - counts)[region]
    return region, points(index, shifts(len(counts), dimension)[region])
