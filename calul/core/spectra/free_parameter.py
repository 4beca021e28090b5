"""A marginalized parameter as a function of a coordinate u from 0 to 1."""

import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution

INSET = 1e-11
"""Keeps nodes off the very ends, where a shape may be undefined, as for a width of 0."""
USUAL_REACH = 6.0
"""In sigma. A Gaussian prior has a probability of 2e-9 beyond it."""
CORE = 1.5
"""A Gaussian's coordinate is linear within this many sigma, and logarithmic outside."""


@dataclass(frozen=True)
class FreeParameter:
    prior: Distribution
    is_positive: bool = False
    """If so, a Gaussian prior is cut at 0 and renormalized."""
    reach: float = USUAL_REACH
    """How many sigma of a Gaussian prior are covered."""

    @property
    def middle(self) -> float:
        return self.prior.mean if self.prior.mean is not None else float(self.at(np.array(0.5))[0])

    def at(self, u: Array) -> tuple[Array, Array]:
        """The value, and its derivative by u."""
        u, prior = np.clip(u, INSET, 1 - INSET), self.prior
        if prior.sigma is not None:
            low, high = np.arcsinh(np.array([max(-self.reach, self._cut), self.reach]) / CORE)
            angle, scale = low + (high - low) * u, prior.sigma * CORE
            return (prior.mean or 0.0) + scale * np.sinh(angle), scale * (high - low) * np.cosh(angle)
        assert prior.min is not None and prior.max is not None
        if prior.type == "uniform":
            return prior.min + (prior.max - prior.min) * u, np.full(u.shape, prior.max - prior.min)
        span = math.log(prior.max) - math.log(prior.min)
        value = np.exp(math.log(prior.min) + span * u)
        return value, span * value

    def even_steps(self, low: float, high: float, count: int) -> Array:
        """So many values of u from `low` to `high`, at which the parameter takes even steps."""
        fine = np.linspace(low, high, count)
        values = self.at(fine)[0]
        wanted = np.linspace(values[0], values[-1], count)
        u = np.interp(wanted, values, fine)
        for _ in range(3):  # Newton's method.
            value, slope = self.at(u)
            u = np.clip(u + (wanted - value) / slope, low, high)
        return np.asarray(u)

    @property
    def _cut(self) -> float:
        """Where a Gaussian prior begins, in sigma."""
        return -(self.prior.mean or 0.0) / (self.prior.sigma or 1.0) if self.is_positive else -math.inf

    def _in_sigma(self, u: Array) -> Array:
        return np.asarray((self.at(u)[0] - (self.prior.mean or 0.0)) / (self.prior.sigma or 1.0))

    def log_density(self, u: Array) -> Array:
        """Of the prior, per unit of u."""
        if self.prior.sigma is None:
            return np.zeros(u.shape)
        norm = self.prior.sigma * math.sqrt(math.pi / 2) * math.erfc(self._cut / math.sqrt(2))
        return np.asarray(np.log(self.at(u)[1] / norm) - 0.5 * self._in_sigma(u) ** 2)

    def is_far_out(self, u: Array) -> Array:
        """Whether u lies near where a Gaussian prior is no longer covered."""
        return np.asarray((self.prior.sigma is not None) & (abs(self._in_sigma(u)) > 0.9 * self.reach))
