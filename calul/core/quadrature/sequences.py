"""Rules for a standard normal vector in any number of dimensions, where `rules` grow too large."""

from functools import cache, partial

import numpy as np

from calul.core.quadrature.rules import Rule, RuleSequence, sparse_rule, tensor_rule

MOST_TENSOR, MOST_SPARSE = 3, 8
"""Dimensions. Beyond each, the next family reaches the same accuracy with fewer nodes."""


@cache
def mirrored_rule(dimension: int, pairs: int) -> Rule:
    """Fixed scattered points and their mirror images, stretched so that the rule is exact to degree 3."""
    points = np.random.RandomState(pairs).standard_normal((dimension, pairs))  # This stream never changes.
    points = np.linalg.solve(np.linalg.cholesky(points @ points.T / pairs), points)
    return Rule(np.hstack([points, -points]), np.full(2 * pairs, 0.5 / pairs))


@cache
def _finer_along_last(dimension: int, order: int, pairs: int) -> Rule:
    """Gauss-Hermite nodes along the last axis, which callers turn to where the integrand changes most."""
    last, others = tensor_rule(1, order), mirrored_rule(dimension - 1, pairs)
    nodes = np.vstack([np.tile(others.nodes, order), np.repeat(last.nodes, 2 * pairs, axis=1)])
    return Rule(nodes, np.kron(last.weights, others.weights))


@cache
def economical_rules(dimension: int, most_nodes: int) -> RuleSequence:
    """At least three rules, from very coarse up to about `most_nodes`."""
    if dimension <= MOST_TENSOR:
        orders = [n for n in (2, 3, 4, 5, 7, 9, 12, 15, 20, 27) if n <= 4 or n**dimension <= most_nodes]
        return tuple(partial(tensor_rule, dimension, n) for n in orders)
    if dimension <= MOST_SPARSE:
        depths = [n for n in range(1, 9) if n <= 3 or sparse_rule(dimension, n - 1).weights.size * 3 <= most_nodes]
        return tuple(partial(sparse_rule, dimension, n) for n in depths)
    fewest = max(dimension + dimension // 4, 24)
    sizes = [(2 * n + 3, fewest * (n + 2) // 2) for n in range(12)]
    sizes = sizes[:2] + [(order, pairs) for order, pairs in sizes[2:] if 2 * order * pairs <= most_nodes]
    rough = (partial(mirrored_rule, dimension, pairs) for pairs in (fewest, 2 * fewest))
    return (*rough, *(partial(_finer_along_last, dimension, order, pairs) for order, pairs in sizes))
