"""A flat prior on an amplitude, where the integral over mu is an error function at each calibration node.

With s² = sum of lambda² weight and t = sum of lambda pull / s, the weight above u is
sqrt(2 pi) exp(t² / 2) Phi(t - s u) / s. Each finer rule takes one Halley step from the last limit.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from calul.arrays import CACHE_SIZE, EPSILON, Array, chunks
from calul.calibration.backend import Backend
from calul.maps.elements import Elements
from calul.posterior.limit import Goal, Limits
from calul.quadrature.rules import Rule, hermite_ladder, tensor_rule

MOST_NODES = 6000
ROOT_TWO_PI = math.sqrt(2 * math.pi)


class _Mixture:
    def __init__(self, calibration: Array, node_weights: Array, elements: Elements) -> None:
        self.node_weights = node_weights
        self.s = np.sqrt(elements.weight.T @ calibration**2)
        self.t = elements.pull.T @ calibration
        self.t /= self.s
        self.height = np.exp(0.5 * self.t * self.t)
        self.area = self.height / self.s
        self.far = max(self.t.max() + 9, 9) / self.s.min()

    def above(self, u: Array) -> Array:
        if u.min() > self.far:
            return np.zeros(len(u))
        return self._sum(self.t - self.s * u[:, None] if u.any() else self.t)

    def _sum(self, distance: Array) -> Array:
        share = ndtr(distance)
        share *= self.area
        return np.asarray(share @ self.node_weights)

    def step(self, u: Array, target: Array) -> tuple[Array, Array]:
        """Halley's step towards the point with `target` above it, and the density at u."""
        distance = self.t - self.s * u[:, None]
        bell = np.exp(-0.5 * distance * distance)
        bell *= self.height
        density = bell @ self.node_weights / ROOT_TWO_PI
        newton = (self._sum(distance) - target) / density
        bell *= distance
        bell *= self.s
        bend = bell @ self.node_weights / (ROOT_TWO_PI * density)
        return newton / np.clip(1 + 0.5 * newton * bend, 0.5, 2), density


def _advance(backend: Backend, rule: Rule, elements: Elements, u: Array, level: float, steps: int) -> Array:
    """Rows: the limit, the whole weight, the weight per e-fold at the limit, and those past the bounds."""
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
    for rule in ladder if dimension else ladder[:1]:
        limit, weight, per_e_fold, beyond, top = _advance(backend, rule(), elements[todo], u[todo], level, 1)
        leverage = np.maximum(weight / per_e_fold, 1)
        # The move of the limit could vanish by chance, so the change in the whole weight counts too.
        error = abs(limit / u[todo] - 1) + 1000 * EPSILON * top / weight * leverage
        if dimension:
            error += abs(total[todo] / weight - 1) * np.maximum((1 - level) * leverage, 1)
        limits.put(todo, Limits(limit, error, np.log(weight * ROOT_TWO_PI), level * beyond / per_e_fold))
        u[todo], total[todo] = limit, weight
        todo = todo[~(error <= goal.tolerance) & np.isfinite(limit)]
        if not todo.size:
            break
    return limits
