"""Sequences of ever finer `rules` for a standard normal vector.

The difference between two neighbours in a sequence estimates the error of the coarser one.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial

from calul.core.quadrature.rules import (
    Rule,
    hermite_by_mirrored_rule,
    mirrored_rule,
    sparse_rule,
    sparse_size,
    tensor_rule,
    wide_rule,
)

RuleSequence = tuple[Callable[[], Rule], ...]
"""Rules from coarse to fine. Calling an entry builds its rule, once."""

MOST_NODES = 800_000
HERMITE_ORDERS = (3, 4, 5, 7, 9, 12, 15, 20, 27, 38, 52, 72, 100, 140)
MOST_TENSOR_DIMENSIONS = 5
"""In more dimensions than this, `hermite_rules` are sparse grids."""

ECONOMICAL_ORDERS = (2, 3, 4, 5, 7, 9, 12, 15, 20, 27)
ECONOMICAL_TENSOR_DIMENSIONS = 3
ECONOMICAL_SPARSE_DIMENSIONS = 8
"""Beyond each of these two, the next kind of rule reaches the same accuracy with fewer nodes."""


def _tensor_rules(dimension: int, orders: Iterable[int], most_nodes: int, extra_nodes: int = 0) -> RuleSequence:
    """The `orders` that fit into `most_nodes`, and those up to 4 in any case."""
    affordable = [order for order in orders if order <= 4 or order**dimension <= most_nodes]
    return tuple(partial(tensor_rule, dimension, order, extra_nodes) for order in affordable)


def _sparse_rules(dimension: int, depths: Iterable[int]) -> RuleSequence:
    return tuple(partial(sparse_rule, dimension, depth) for depth in depths)


def _mirrored_rules(dimension: int, most_nodes: int) -> RuleSequence:
    """Two rules of mirrored points alone, and then at least two that are finer along the last axis."""
    fewest_pairs = max(dimension + dimension // 4, 24)
    rules = [partial(mirrored_rule, dimension, pairs) for pairs in (fewest_pairs, 2 * fewest_pairs)]
    for step in range(12):
        order = 2 * step + 3
        pairs = fewest_pairs * (step + 2) // 2
        if step < 2 or 2 * order * pairs <= most_nodes:
            rules.append(partial(hermite_by_mirrored_rule, dimension, order, pairs))
    return tuple(rules)


@cache
def hermite_rules(
    dimension: int, most_nodes: int = MOST_NODES, orders: tuple[int, ...] = HERMITE_ORDERS, extra_nodes: int = 0
) -> RuleSequence:
    """At least two rules for a nearly Gaussian integrand that is wanted to many digits, in up to about 12 dimensions.

    `orders` and `extra_nodes` are those of `tensor_rule`, and play no part in a sparse grid.
    """
    if dimension <= MOST_TENSOR_DIMENSIONS:
        return _tensor_rules(dimension, orders, most_nodes, extra_nodes)
    depths = [depth for depth in range(1, 12) if depth <= 2 or sparse_size(dimension, depth) <= most_nodes]
    return _sparse_rules(dimension, depths)


@cache
def economical_rules(dimension: int, most_nodes: int) -> RuleSequence:
    """At least three rules in any number of dimensions, from very coarse up to about `most_nodes`."""
    if dimension <= ECONOMICAL_TENSOR_DIMENSIONS:
        return _tensor_rules(dimension, ECONOMICAL_ORDERS, most_nodes)
    if dimension <= ECONOMICAL_SPARSE_DIMENSIONS:
        # A sparse grid has about three times the nodes of the one before it.
        depths = [depth for depth in range(1, 9) if depth <= 3 or 3 * sparse_size(dimension, depth - 1) <= most_nodes]
        return _sparse_rules(dimension, depths)
    return _mirrored_rules(dimension, most_nodes)


@cache
def wide_rules(dimension: int) -> RuleSequence:
    """Rules that reach out to 100 widths, for long tails and secondary modes, in up to three dimensions."""
    nodes_per_side = (9, 13, 18, 25, 34, 45, 64, 90, 128, 180)
    affordable = [count for count in nodes_per_side if (2 * count + 1) ** dimension <= MOST_NODES]
    return tuple(partial(wide_rule, dimension, count) for count in affordable)
