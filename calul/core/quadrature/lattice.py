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
"""The sequence has 2^BITS points."""


def shifts(count: int, dimension: int) -> Array:
    """Fixed offsets (count, dimension), each of which gives an independent copy of the lattice."""
    return np.random.RandomState(0).random_sample((count, dimension))  # This stream never changes.


def points(index: Array, shift: Array) -> Array:
    """The points (..., dimension) at these places of the sequence, for a `shift` that broadcasts to that shape."""
    reversed_bits = np.zeros_like(index)  # In this order, the first 2^n indices are evenly spaced.
    for bit in range(int(index.max(initial=0)).bit_length()):
        reversed_bits |= ((index >> bit) & 1) << (BITS - 1 - bit)
    lattice = reversed_bits[..., None] * GENERATOR[: shift.shape[-1]] / 2**BITS
    shifted = lattice + shift
    shifted -= np.floor(shifted)
    return np.asarray(1 - abs(2 * shifted - 1))


def shared_out(masses: Array, count: int, fewest: int) -> Array:
    """How many of about `count` points each region gets, from its mass: a power of two, or 0 if it has no mass.

    A lattice's error falls faster than that of random points, so light regions get more than their share.
    """
    shares = np.maximum(masses, 0) ** (2 / 3)
    wanted = np.maximum(count * shares / shares.sum(), fewest)
    nearest_power = 2 ** np.round(np.log2(wanted)).astype(int)
    return np.where(masses > 1e-7 * masses.sum(), nearest_power, 0)


def numbered(counts: Array) -> tuple[Array, Array]:
    """Each item's region and its place in that region, given the number of items in each region."""
    region = np.repeat(np.arange(len(counts)), counts)
    first_of_region = counts.cumsum() - counts
    return region, np.arange(len(region)) - first_of_region[region]


def in_regions(counts: Array, dimension: int) -> tuple[Array, Array]:
    """Each point's region, and the points (points, dimension), for a lattice of the given size in each region."""
    region, index = numbered(counts)
    return region, points(index, shifts(len(counts), dimension)[region])
