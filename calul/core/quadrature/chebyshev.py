"""Chebyshev interpolation on [-1, 1] as matrices that act on the values at the nodes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from calul.core.arrays import Array


@dataclass(frozen=True)
class Basis:
    """For values at `nodes`: `series @ values` are the interpolant's coefficients, `antiderivative`
    gives those of its integral from -1, and `running` that integral at the nodes."""

    nodes: Array
    series: Array
    antiderivative: Array
    running: Array
    weights: Array


@cache
def basis(count: int, *, ends: bool) -> Basis:
    """`count` nodes in rising order, with or without the ends of the interval."""
    nodes = chebyshev.chebpts2(count) if ends else chebyshev.chebpts1(count)
    series = np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
    antiderivative = chebyshev.chebint(series, lbnd=-1)
    running = chebyshev.chebvander(nodes, count) @ antiderivative
    return Basis(nodes, series, antiderivative, running, antiderivative.sum(axis=0))


def evaluate(coefficients: Array, x: Array) -> Array:
    """One series per point: the first axis of `coefficients` is the degree, the rest match `x`."""
    twice = 2 * x
    after, last, work = np.zeros(twice.shape), np.zeros(twice.shape), np.empty(twice.shape)
    for term in coefficients[:0:-1]:
        np.multiply(twice, last, out=work)
        np.subtract(work, after, out=after)
        after += term
        after, last = last, after
    return np.asarray(x * last - after + coefficients[0])
