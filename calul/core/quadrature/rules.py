"""Ladders of ever finer rules for integrals over a standard normal vector."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from calul.core.arrays import Array

MOST_NODES = 800_000
MOST_TENSOR_DIMENSIONS = 5
HERMITE_ORDERS = (3, 4, 5, 7, 9, 12, 15, 20, 27, 38, 52, 72, 100, 140)


@dataclass(frozen=True)
class Rule:
    """E[f(u)] = sum of weights f(nodes), for u standard normal. `nodes` is (dimension, count)."""

    nodes: Array
    weights: Array

    @cached_property
    def flat_weights(self) -> Array:
        """Weights for an integrand that already holds the factor exp(-u²/2)."""
        return np.asarray(self.weights * np.exp(0.5 * (self.nodes**2).sum(axis=0)))


RuleSequence = tuple[Callable[[], Rule], ...]
"""Rules from coarse to fine, each built on first use."""


def _product(nodes: list[Array], weights: list[Array]) -> Rule:
    grid = np.array([axis.ravel() for axis in np.meshgrid(*nodes, indexing="ij")])
    return Rule(grid, np.prod(np.meshgrid(*weights, indexing="ij"), axis=0).ravel())


@cache
def _hermite(order: int) -> tuple[Array, Array]:
    nodes, weights = hermegauss(order)
    return nodes, weights / weights.sum()


@cache
def tensor_rule(dimension: int, order: int, lead: int = 0) -> Rule:
    """Gauss-Hermite in every dimension, with `lead` more nodes in the first, and without the far corners."""
    if dimension == 0:
        return Rule(np.zeros((0, 1)), np.ones(1))
    lines = [_hermite(order + lead)] + [_hermite(order)] * (dimension - 1)
    full = _product([nodes for nodes, _ in lines], [weights for _, weights in lines])
    keep = (full.nodes**2).sum(axis=0) < max(70, 4 * order)
    return Rule(np.ascontiguousarray(full.nodes[:, keep]), full.weights[keep])


@cache
def sparse_rule(dimension: int, depth: int) -> Rule:
    """Smolyak's combination of Gauss-Hermite rules, exact to total degree 2 depth + 1."""
    # Rules of different order share only the node 0, so a node is known by which of its
    # coordinates are not 0 and by their orders. Its weight needs no search for duplicates.
    sign = [(-1) ** (depth - n) * math.comb(dimension - 1, depth - n) for n in range(depth + 1)]
    at_zero = [_hermite(n + 1)[1][n // 2] if n % 2 == 0 else 0.0 for n in range(depth + 1)]
    all_nodes, all_weights = [], []
    for active in range(min(depth, dimension) + 1):
        idle = np.ones(1)
        for _ in range(dimension - active):
            idle = np.convolve(idle, at_zero)
        for running in itertools.combinations(range(1, depth + 1), active):
            extra = [b - a for a, b in itertools.pairwise((0, *running))]  # Each at least 1, in all at most `depth`.
            share = sum(s * w for s, w in zip(sign[sum(extra) :], idle, strict=False))
            lines = [_hermite(n + 1) for n in extra]
            part = tensor_rule(0, 1)
            if active:
                part = _product([u[abs(u) > 1e-9] for u, _ in lines], [w[abs(u) > 1e-9] for u, w in lines])
            for axes in itertools.combinations(range(dimension), active):
                nodes = np.zeros((dimension, part.weights.size))
                nodes[list(axes)] = part.nodes
                all_nodes.append(nodes)
                all_weights.append(share * part.weights)
    return Rule(np.hstack(all_nodes), np.concatenate(all_weights))


def _sparse_size(dimension: int, depth: int) -> int:
    off_zero = [1] + [(n + 1) // 2 * 2 for n in range(1, depth + 1)]
    count = np.ones(1)
    for _ in range(dimension):
        count = np.convolve(count, off_zero)[: depth + 1]
    return int(count.sum())


@cache
def hermite_rules(
    dimension: int, most_nodes: int = MOST_NODES, orders: tuple[int, ...] = HERMITE_ORDERS, lead: int = 0
) -> RuleSequence:
    """At least two rules for an integrand that is nearly Gaussian."""
    if dimension <= MOST_TENSOR_DIMENSIONS:
        return tuple(partial(tensor_rule, dimension, n, lead) for n in orders if n <= 4 or n**dimension <= most_nodes)
    depths = [n for n in range(1, 12) if n <= 2 or _sparse_size(dimension, n) <= most_nodes]
    return tuple(partial(sparse_rule, dimension, n) for n in depths)


@dataclass(frozen=True)
class _WideRule(Rule):
    """Its nodes lie so far out that only the flat weights can be held in floating point."""

    spacing: Array

    @cached_property
    def flat_weights(self) -> Array:
        return self.spacing


@cache
def _wide_rule(dimension: int, half: int) -> Rule:
    v, step = np.linspace(-4.6, 4.6, 2 * half + 1, retstep=True)
    spacing = 2 * np.cosh(v) * step / math.sqrt(2 * math.pi)
    flat = _product([2 * np.sinh(v)] * dimension, [spacing] * dimension)
    return _WideRule(flat.nodes, flat.weights * np.exp(-0.5 * (flat.nodes**2).sum(axis=0)), flat.weights)


@cache
def wide_rules(dimension: int) -> RuleSequence:
    """Trapezoid rules in asinh(u), out to 100 widths, for long tails and second peaks."""
    halves = [n for n in (9, 13, 18, 25, 34, 45, 64, 90, 128, 180) if (2 * n + 1) ** dimension <= MOST_NODES]
    return tuple(partial(_wide_rule, dimension, n) for n in halves)
