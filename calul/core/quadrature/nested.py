"""Nested rules for a standard normal vector: each has the nodes of those before it, so comparing them costs nothing.

Along one axis, f(z) + f(-z) is a function of z². Newton's formula interpolates it at the squares of the `GENERATORS`,
and term j of that formula has the mean a_j f[g_0², ..., g_j²], where a_j is the mean of the product of (z² - g_i²) over
i < j. The rule of a depth sums the products of one term for each axis, whose j add up to no more than the depth.
It is exact to total degree 2 depth + 1, and needs about half the nodes of a sparse grid of Gauss-Hermite rules.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature.rules import Rule, count_nodes

GENERATORS = np.array([0, math.sqrt(3), 4.184956017672732, 0.7410953499945409, 2.861279576057058])
"""The nodes of the Gauss-Hermite rule of order 3, and the six more that make it exact to degree 15: the roots of
4 z⁶ - 105 z⁴ + 630 z² - 315."""
VANISHING = (2, 5, 6, 7)
"""For these j, a_j is 0."""
DEEPEST = 7


@cache
def _term(j: int) -> tuple[Array, Array]:
    """The nodes and the weights of term j along one axis."""
    squares = GENERATORS[: j + 1] ** 2
    product = np.polynomial.polynomial.polyfromroots(squares[:j])
    mean = product @ [math.prod(range(1, 2 * power, 2)) for power in range(j + 1)]  # The moments of z².
    weights = mean / (squares[:, None] - squares + np.eye(j + 1)).prod(axis=1)
    positive = GENERATORS[1 : j + 1]
    return np.r_[0, positive, -positive], np.r_[weights[0], weights[1:] / 2, weights[1:] / 2]


def _choices(dimension: int, depth: int) -> Iterator[dict[int, int]]:
    """Each choice of terms that adds up to at most `depth`, as the j of the axes whose j is not 0."""
    terms = [j for j in range(1, depth + 1) if j not in VANISHING]
    for count in range(min(depth, dimension) + 1):
        for chosen in itertools.product(terms, repeat=count):
            if sum(chosen) <= depth:
                for axes in itertools.combinations(range(dimension), count):
                    yield dict(zip(axes, chosen, strict=True))


def merged(nodes: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct columns of `nodes`, and for each row of `weights` (rules, count) their summed weights.

    A node whose weights all cancel is left out.
    """
    distinct, column = np.unique(np.vstack([nodes + 0.0, np.zeros(nodes.shape[1])]), axis=1, return_inverse=True)
    sums = np.array([np.bincount(column.ravel(), row) for row in weights])
    sizes = np.bincount(column.ravel(), abs(weights).sum(axis=0))
    is_kept = abs(sums).sum(axis=0) > 1e-13 * sizes
    return np.ascontiguousarray(distinct[:-1, is_kept]), sums[:, is_kept]


def nested_size(dimension: int, depth: int) -> int:
    """The number of nodes of `nested_rule`, or a few more, without building it."""
    new_nodes_by_term = [1, 2, 0, 4, 2]
    return count_nodes(new_nodes_by_term, dimension, depth)


@cache
def nested_rule(dimension: int, depth: int) -> Rule:
    """The rule of this `depth`, from 0 to `DEEPEST`. Some of its weights are negative."""
    all_nodes = []
    all_weights = []
    for choice in _choices(dimension, depth):
        nodes = np.zeros((dimension, 1))
        weights: Array = np.ones(1)
        for axis, j in choice.items():
            term_nodes, term_weights = _term(j)
            nodes = np.repeat(nodes, len(term_nodes), axis=1)
            nodes[axis] = np.tile(term_nodes, len(weights))
            weights = np.kron(weights, term_weights)
        all_nodes.append(nodes)
        all_weights.append(weights)
    nodes, (weights,) = merged(np.hstack(all_nodes), np.concatenate(all_weights)[None])
    return Rule(nodes, weights)
