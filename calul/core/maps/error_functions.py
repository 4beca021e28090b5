"""A flat prior on an amplitude, where the integral over mu is an error function at each calibration node.

With s² = sum of lambda² weight and t = sum of lambda pull / s, the weight above u is
L(u) M(t - s u) / s, where L is the likelihood and M = Phi / phi is Mills' ratio.
Each finer rule takes one Halley step from the last limit.
"""

import math
from functools import cache

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.maps.elements import Elements
from calul.core.posterior.limit import Goal, Limits
from calul.core.quadrature.rules import Rule, hermite_ladder, tensor_rule

MOST_NODES = 6000
BOTTOM, TOP, CELLS = -40, 12, 4096
"""The range of the table of M, and its cells per unit."""


@cache
def _mills_table() -> tuple[Array, Array]:
    """Intercept and slope of M in each cell, against the cell's number. Past the top it is NaN."""
    values = math.sqrt(math.pi / 2) * erfcx((np.arange((TOP - BOTTOM) * CELLS + 1) / CELLS + BOTTOM) / -math.sqrt(2))
    slope = np.diff(values, append=np.nan)
    slope[0] = 0
    return values - slope * np.arange(len(values)), slope


def _mills(t: Array) -> Array:
    """M(t) by straight lines, three times as fast as `erfcx`."""
    intercept, slope = _mills_table()
    place = t - BOTTOM
    place *= CELLS
    cell = place.astype(np.intp)
    place *= slope.take(cell, mode="clip")
    place += intercept.take(cell, mode="clip")
    return place


class _Mixture:
    """Arrays are (nodes, elements)."""

    def __init__(self, calibration: Array, node_weights: Array, elements: Elements) -> None:
        self.node_weights = node_weights
        self.s = np.sqrt((calibration**2).T @ elements.weight)
        self.t = calibration.T @ elements.pull
        self.t /= self.s
        self.far = max(self.t.max() + 9, 9) / self.s.min()

    def _at(self, u: Array) -> tuple[Array, Array]:
        """t - s u, and the likelihood at u."""
        shift = self.s * u
        distance = self.t - shift
        shift *= self.t + distance
        shift *= 0.5
        return distance, np.exp(shift, out=shift)

    def _sum(self, distance: Array, likelihood: Array | None) -> Array:
        share = _mills(distance)
        share /= self.s
        if likelihood is not None:
            share *= likelihood
        return np.asarray(self.node_weights @ share)

    def above(self, u: Array) -> Array:
        if u.min() > self.far:
            return np.zeros(len(u))
        return self._sum(*self._at(np.minimum(u, 2 * self.far))) if u.any() else self._sum(self.t, None)

    def step(self, u: Array, target: Array) -> tuple[Array, Array]:
        """Halley's step towards the point with `target` above it, and the density at u."""
        distance, likelihood = self._at(u)
        density = self.node_weights @ likelihood
        newton = (self._sum(distance, likelihood) - target) / density
        likelihood *= distance
        likelihood *= self.s
        return newton / np.clip(1 + 0.5 * newton * (self.node_weights @ likelihood) / density, 0.5, 2), density


def _advance(backend: Backend, rule: Rule, elements: Elements, u: Array, level: float, steps: int) -> Array:
    """Rows: the limit, and the weight inside the prior, per e-fold at the limit, just past `upper`, above `lower`."""
    calibration = backend.latent.calibration(rule.nodes)
    found = np.empty((5, len(elements)))
    for part in chunks(len(elements), CACHE_SIZE // 4 // rule.weights.size):
        some, limit = elements[part], u[part]
        mixture = _Mixture(calibration, rule.weights, some)
        top, bottom = mixture.above(some.lower), mixture.above(some.upper)
        for _ in range(steps):
            step, density = mixture.step(limit, (1 - level) * top + level * bottom)
            limit = np.clip(limit + step, (limit + some.lower) / 2, (limit + some.upper) / 2)
        found[:, part] = limit, top - bottom, density * limit, bottom - mixture.above(10 * some.upper), top
    return found


def solve(backend: Backend, elements: Elements, goal: Goal) -> Limits:
    level, dimension, x = goal.credible_level, backend.latent.dimension, elements.estimate
    u = x - ndtri((1 - level) * ndtr(x - elements.lower) + level * ndtr(x - elements.upper))
    ladder = hermite_ladder(dimension, MOST_NODES)
    if dimension:
        rough = tensor_rule(dimension, 2) if dimension < 5 else ladder[0]()
        u = _advance(backend, rough, elements, u, level, 2)[0]
        ladder = ladder[1:] if goal.tolerance < 1e-4 and len(ladder) > 2 else ladder
    limits, total = Limits.unknown(len(elements)), np.full(len(elements), np.nan)
    todo = np.flatnonzero(elements.suit_prior_nodes(backend.network.epsilon) & (x > -30) & np.isfinite(u))
    table_error = (2 + np.maximum(x + 1, 0) ** 2) / (8 * CELLS**2)
    for rule in ladder if dimension else ladder[:1]:
        limit, weight, per_e_fold, beyond, top = _advance(backend, rule(), elements[todo], u[todo], level, 1)
        leverage = (top - level * weight) / per_e_fold  # The weight above the limit, per unit of its change.
        error = abs(limit / u[todo] - 1) + table_error[todo] * 2 * np.maximum(leverage, top / weight)
        if dimension:  # The move of the limit could vanish by chance, so the change in the whole weight counts too.
            error += abs(total[todo] / weight - 1) * np.maximum(leverage, 1)
        limits.put(todo, Limits(limit, error, np.log(weight), level * beyond / per_e_fold))
        u[todo], total[todo] = limit, weight
        todo = todo[~(error <= goal.tolerance) & np.isfinite(limit)]
        if not todo.size:
            break
    return limits
