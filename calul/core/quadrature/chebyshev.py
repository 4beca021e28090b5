"""Chebyshev interpolation on [-1, 1], as matrices that act on the values at the nodes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from calul.core.arrays import Array


@dataclass(frozen=True)
class Basis:
    """Nodes, and what follows from a function's `values` at them."""

    nodes: Array
    """(count,), in rising order."""
    series: Array
    """`series @ values` are the Chebyshev coefficients of the interpolant, (count,)."""
    antiderivative: Array
    """`antiderivative @ values` are the coefficients of its integral from -1, (count + 1,)."""
    running: Array
    """`running @ values` is that integral at each node, (count,)."""
    weights: Array
    """`weights @ values` is the integral from -1 to 1."""


@cache
def basis(count: int, *, ends: bool) -> Basis:
    """`count` nodes: with the `ends` of the interval those of Clenshaw and Curtis, else those of Fejér's first rule."""
    nodes = chebyshev.chebpts2(count) if ends else chebyshev.chebpts1(count)
    series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    antiderivative = chebyshev.chebint(series, lbnd=-1)
    running = chebyshev.chebvander(nodes, count) @ antiderivative
    weights = antiderivative.sum(axis=0)  # Every Chebyshev polynomial is 1 at x = 1.
    return Basis(nodes, series, antiderivative, running, weights)


def nodes_between(basis: Basis, lower: Array, upper: Array) -> Array:
    """The nodes of a `basis`, moved into each interval from `lower` to `upper`, (intervals, nodes)."""
    return np.asarray(lower[:, None] + (upper - lower)[:, None] * ((basis.nodes + 1) / 2))


def polynomials(x: Array, count: int) -> Array:
    """The first `count` Chebyshev polynomials T_n(x) = cos(n arccos x), (points, count), for x in [-1, 1]."""
    return np.asarray(np.cos(np.arccos(x)[:, None] * np.arange(count)))


def evaluate(coefficients: Array, x: Array) -> Array:
    """The value of a series of its own at each point of `x`, by Clenshaw's recurrence.

    The first axis of `coefficients` is the degree, and the others match `x`.
    """
    # The recurrence is b_k = c_k + 2 x b_(k+1) - b_(k+2). Each b_k overwrites b_(k+2), to save allocations.
    twice_x = 2 * x
    newer = np.zeros(twice_x.shape)
    older = np.zeros(twice_x.shape)
    product = np.empty(twice_x.shape)
    for coefficient in coefficients[:0:-1]:
        np.multiply(twice_x, newer, out=product)
        np.subtract(product, older, out=older)
        older += coefficient
        newer, older = older, newer
    return np.asarray(x * newer - older + coefficients[0])
