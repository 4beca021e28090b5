"""Ever finer rules for the calibration's z and the source's orientation together.

Each of the two has its own sequence of rules. The joint rule of level n is the sum of the products of the rules i and
j with i + j = n, less those with i + j = n - 1. So a fine rule for one meets only coarse rules for the other.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature import nested
from calul.core.quadrature.rules import Rule, tensor_rule
from calul.core.signals import orientation

COMPARED = 3
"""A level holds its own rule and those of the two levels before it."""
NESTED_DEPTHS = 6
TENSOR_ORDERS = (7, 9, 12, 15, 20, 27, 38, 52)
"""After the nested rules come these Gauss-Hermite rules. They cost more, but reach further for a loud signal."""
ORIENTATION_RULES = (3, 4, 5, 6, 8, 10, 12, 13)
"""The rules of `orientation` that the levels take. They start finer than the calibration's, as they converge slower."""
_ONE_NODE = Rule(np.zeros((2, 1)), np.ones(1))


@dataclass(frozen=True)
class Level:
    """The nodes of `COMPARED` rules."""

    z: Array
    """(dimension, nodes)."""
    orientations: Array
    """cos(inclination) and 4 psi, (2, nodes)."""
    weights: Array
    """(COMPARED, nodes), from the finest rule down. Below level 0 they repeat its rule."""


def _calibration_size(dimension: int, index: int) -> int:
    if index < NESTED_DEPTHS:
        return nested.nested_size(dimension, index)
    return int(TENSOR_ORDERS[index - NESTED_DEPTHS] ** dimension)


def _calibration_rule(dimension: int, index: int) -> Rule:
    if index < NESTED_DEPTHS:
        return nested.nested_rule(dimension, index)
    return tensor_rule(dimension, TENSOR_ORDERS[index - NESTED_DEPTHS])


def _products(level: int, is_oriented: bool) -> list[tuple[int, int, int]]:
    """The sign, the calibration's rule and the orientation's rule of each product in the rule of a `level`."""
    if not is_oriented:
        return [(1, level, 0)]
    return [
        (sign, i, ORIENTATION_RULES[total - i])
        for sign, total in ((1, level), (-1, level - 1))
        for i in range(total + 1)
    ]


@cache
def level_count(dimension: int, is_oriented: bool, most_nodes: int) -> int:
    """How many levels have about `most_nodes` or fewer."""
    all_levels = len(ORIENTATION_RULES) if is_oriented else NESTED_DEPTHS + len(TENSOR_ORDERS)
    for level in range(all_levels):
        size = sum(
            _calibration_size(dimension, i) * (orientation.rule_size(j) if is_oriented else 1)
            for sign, i, j in _products(level, is_oriented)
            if sign > 0
        )
        if size > most_nodes:
            return level
    return all_levels


@lru_cache(maxsize=32)
def level(dimension: int, is_oriented: bool, index: int) -> Level:
    """The level with this `index`, for a z of this `dimension`, and with or without the orientation."""
    all_nodes = []
    all_weights = []
    for row in range(COMPARED):
        for sign, i, j in _products(max(index - row, 0), is_oriented):
            of_z = _calibration_rule(dimension, i)
            of_source = orientation.rule(j) if is_oriented else _ONE_NODE
            z = np.repeat(of_z.nodes, len(of_source.weights), axis=1)
            all_nodes.append(np.vstack([z, np.tile(of_source.nodes, len(of_z.weights))]))
            all_weights.append(np.outer(np.arange(COMPARED) == row, sign * np.kron(of_z.weights, of_source.weights)))
    nodes, weights = nested.merged(np.hstack(all_nodes), np.hstack(all_weights))
    return Level(nodes[:dimension], nodes[dimension:], weights)
