"""Rules for the mean of a function of a standard normal vector. `sequences` orders them from coarse to fine."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from calul.core.arrays import Array


@dataclass(frozen=True)
class Rule:
    """The mean of f(u), for a standard normal vector u, is about `weights @ f(nodes)`."""

    nodes: Array
    """(dimension, count)."""
    weights: Array
    """(count,). Some of a sparse rule's are negative."""

    @cached_property
    def flat_weights(self) -> Array:
        """The weights for an integrand that already holds the factor exp(-u² / 2)."""
        return np.asarray(self.weights * np.exp(0.5 * (self.nodes**2).sum(axis=0)))


def _product(axes: Sequence[Rule]) -> Rule:
    """Every combination of the nodes of one-dimensional rules. Without any, a single node of no dimensions."""
    if not axes:
        return Rule(np.zeros((0, 1)), np.ones(1))
    node_grids = np.meshgrid(*(axis.nodes[0] for axis in axes), indexing="ij")
    weight_grids = np.meshgrid(*(axis.weights for axis in axes), indexing="ij")
    return Rule(np.array([grid.ravel() for grid in node_grids]), np.prod(weight_grids, axis=0).ravel())


@cache
def _hermite(order: int) -> Rule:
    """The one-dimensional Gauss-Hermite rule of `order` nodes, which is exact to degree 2 order - 1."""
    nodes, weights = hermegauss(order)
    return Rule(nodes[None], weights / weights.sum())


@cache
def _hermite_without_zero(order: int) -> Rule:
    rule = _hermite(order)
    is_kept = abs(rule.nodes[0]) > 1e-9
    return Rule(rule.nodes[:, is_kept], rule.weights[is_kept])


def _hermite_weight_at_zero(order: int) -> float:
    return float(_hermite(order).weights[order // 2]) if order % 2 else 0.0


@cache
def tensor_rule(dimension: int, order: int, extra_nodes: int = 0) -> Rule:
    """Gauss-Hermite with `order` nodes along each axis, and `extra_nodes` more along the first.

    The far corners of the grid, whose weights are negligible, are left out.
    """
    full = _product([_hermite(order + extra_nodes if axis == 0 else order) for axis in range(dimension)])
    is_kept = (full.nodes**2).sum(axis=0) < max(70, 4 * order)
    return Rule(np.ascontiguousarray(full.nodes[:, is_kept]), full.weights[is_kept])


@cache
def sparse_rule(dimension: int, depth: int) -> Rule:
    """Smolyak's sparse grid of Gauss-Hermite rules, which is exact to total degree 2 depth + 1.

    It is a signed sum of tensor rules. One whose axes have the orders 1 + n_i, where the levels n_i add up to
    n <= depth, has the coefficient (-1)^(depth - n) binomial(dimension - 1, depth - n).
    """
    # Rules of different order share only the node 0. So a node is known by which of its coordinates are not 0 (the
    # active axes) and by their levels, and its weight needs no search for duplicates.
    coefficients = [(-1) ** (depth - n) * math.comb(dimension - 1, depth - n) for n in range(depth + 1)]
    weight_at_zero = [_hermite_weight_at_zero(level + 1) for level in range(depth + 1)]
    all_nodes = []
    all_weights = []
    for active_count in range(min(depth, dimension) + 1):
        # Entry n is the weight of the node 0 on all the other axes, summed over their levels that add up to n.
        idle_weights = np.ones(1)
        for _ in range(dimension - active_count):
            idle_weights = np.convolve(idle_weights, weight_at_zero)

        for levels in _positive_levels(active_count, depth):
            pairs = zip(coefficients[sum(levels) :], idle_weights, strict=False)
            factor = sum(coefficient * weight for coefficient, weight in pairs)
            active = _product([_hermite_without_zero(level + 1) for level in levels])
            for active_axes in itertools.combinations(range(dimension), active_count):
                nodes = np.zeros((dimension, active.weights.size))
                nodes[list(active_axes)] = active.nodes
                all_nodes.append(nodes)
                all_weights.append(factor * active.weights)
    return Rule(np.hstack(all_nodes), np.concatenate(all_weights))


def _positive_levels(count: int, depth: int) -> list[list[int]]:
    """Every list of `count` levels that are at least 1 each, and at most `depth` in all."""
    running_sums = itertools.combinations(range(1, depth + 1), count)
    return [[after - before for before, after in itertools.pairwise((0, *sums))] for sums in running_sums]


def sparse_size(dimension: int, depth: int) -> int:
    """The number of nodes of `sparse_rule`, without building it."""
    new_nodes_by_level = [1] + [(level + 1) // 2 * 2 for level in range(1, depth + 1)]
    return count_nodes(new_nodes_by_level, dimension, depth)


def count_nodes(new_nodes_by_level: list[int], dimension: int, depth: int) -> int:
    """The number of nodes of a sparse grid whose axes' levels add up to at most `depth`.

    `new_nodes_by_level` has the number of nodes that each level adds along one axis.
    """
    count_by_total_level = np.ones(1)
    for _ in range(dimension):
        count_by_total_level = np.convolve(count_by_total_level, new_nodes_by_level)[: depth + 1]
    return int(count_by_total_level.sum())


@cache
def mirrored_rule(dimension: int, pairs: int) -> Rule:
    """A rule of fixed scattered points and their mirror images, stretched so that it is exact to degree 3."""
    points = np.random.RandomState(pairs).standard_normal((dimension, pairs))  # This stream never changes.
    covariance = points @ points.T / pairs
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), points)
    return Rule(np.hstack([whitened, -whitened]), np.full(2 * pairs, 0.5 / pairs))


@cache
def hermite_by_mirrored_rule(dimension: int, order: int, pairs: int) -> Rule:
    """Gauss-Hermite along the last axis, times `mirrored_rule` along the others.

    Callers turn the last axis to where the integrand changes most.
    """
    last = tensor_rule(1, order)
    others = mirrored_rule(dimension - 1, pairs)
    nodes = np.vstack([np.tile(others.nodes, order), np.repeat(last.nodes, 2 * pairs, axis=1)])
    return Rule(nodes, np.kron(last.weights, others.weights))


@dataclass(frozen=True)
class _WideRule(Rule):
    """Its nodes lie so far out that `weights` underflow, so the flat weights are kept as they were computed."""

    spacing: Array

    @cached_property
    def flat_weights(self) -> Array:
        return self.spacing


@cache
def wide_rule(dimension: int, nodes_per_side: int) -> Rule:
    """The trapezoid rule in v along each axis, where u = 2 sinh v, out to u = ±100."""
    v, step = np.linspace(-4.6, 4.6, 2 * nodes_per_side + 1, retstep=True)
    axis = Rule(2 * np.sinh(v)[None], 2 * np.cosh(v) * step / math.sqrt(2 * math.pi))
    flat = _product([axis] * dimension)
    gaussian = np.exp(-0.5 * (flat.nodes**2).sum(axis=0))
    return _WideRule(flat.nodes, flat.weights * gaussian, spacing=flat.weights)
