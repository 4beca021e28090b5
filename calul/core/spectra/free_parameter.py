"""A marginalized parameter as a function of a coordinate u from 0 to 1."""

import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution
from calul.core.roots import bisect

INSET = 1e-11
"""Keeps nodes off the very ends, where a shape may be undefined, as for a width of 0."""
USUAL_REACH = 6.0
"""How many sigmas of a Gaussian prior are followed at first. It has a probability of 2e-9 beyond them."""
CORE = 1.5
"""A Gaussian's coordinate is linear within this many sigma, and logarithmic outside."""
MOST_E_FOLDS = 60.0
"""A log-normal prior is covered no further from its median than this, so that squares of its values stay finite."""


@dataclass(frozen=True)
class FreeParameter:
    """A log-normal prior is a Gaussian in ln of the value, and all that is said here of a Gaussian holds for it."""

    prior: Distribution
    is_positive: bool = False
    """If so, a Gaussian prior is cut at 0 and renormalized."""
    reach: float = USUAL_REACH
    """How many sigma of a Gaussian prior are covered."""
    tabulated: tuple[float, ...] = ()
    """For a bank's parameter, the rising values of its curves. A Gaussian prior is cut at the first and the last."""

    @property
    def middle(self) -> float:
        if self.prior.sigma is not None:
            return self.prior.median or self.prior.mean or 0.0
        return float(self.at(np.array(0.5))[0])

    @property
    def bounds(self) -> tuple[float, float]:
        """Where the prior is cut off. An end at which it only fades away is infinite."""
        if self.prior.min is not None and self.prior.max is not None:
            return self.prior.min, self.prior.max
        if self.tabulated:
            return self.tabulated[0], self.tabulated[-1]
        return (0.0 if self.is_positive and self.prior.median is None else -math.inf), math.inf

    @property
    def kinks(self) -> Array:
        """The rising values of u, strictly between 0 and 1, at which a bank has a curve. Its shape bends there."""
        if not self.tabulated:
            return np.zeros(0)
        u = self.coordinate(np.array(self.tabulated))
        return np.asarray(u[(u > 100 * INSET) & (u < 1 - 100 * INSET)])

    def at(self, u: Array) -> tuple[Array, Array]:
        """The value, and its derivative by u."""
        prior = self.prior
        u = np.clip(u, INSET, 1 - INSET)
        if prior.sigma is not None:
            z, slope = self._in_sigma(u)
            if prior.median is None:
                return self.middle + prior.sigma * z, prior.sigma * slope
            value = prior.median * np.exp(prior.sigma * z)
            return value, value * prior.sigma * slope
        low, high = self.bounds
        if prior.type == "uniform":
            return low + (high - low) * u, np.full(u.shape, high - low)
        span = math.log(high) - math.log(low)
        value = np.exp(math.log(low) + span * u)
        return value, span * value

    def coordinate(self, values: Array) -> Array:
        """The u of each of these values. It is 0 or 1 for one that the prior does not cover."""
        return bisect(lambda u: self.at(u)[0] > values, len(values), halvings=52)

    def even_steps(self, low: float, high: float, count: int) -> Array:
        """Values of u from `low` to `high`, at which the parameter takes even steps."""
        fine = np.linspace(low, high, count)
        values = self.at(fine)[0]
        wanted = np.linspace(values[0], values[-1], count)
        u = np.interp(wanted, values, fine)
        for _ in range(3):  # Newton's method.
            value, slope = self.at(u)
            u = np.clip(u + (wanted - value) / slope, low, high)
        return np.asarray(u)

    def log_density(self, u: Array) -> Array:
        """ln of the prior's density, per unit of u."""
        if self.prior.sigma is None:
            return np.zeros(u.shape)
        low, high = self._cuts
        norm = math.sqrt(math.pi / 2) * (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2)))
        z, slope = self._in_sigma(np.clip(u, INSET, 1 - INSET))
        return np.asarray(np.log(slope / norm) - 0.5 * z**2)

    def is_far_out(self, u: Array) -> Array:
        """Whether u lies near where a Gaussian prior is no longer covered."""
        if self.prior.sigma is None:
            return np.zeros(u.shape, bool)
        return np.asarray(abs(self._in_sigma(u)[0]) > 0.9 * self._covered)

    @property
    def _covered(self) -> float:
        """The `reach`, as far as floating point allows."""
        if self.prior.median is None:
            return self.reach
        return min(self.reach, MOST_E_FOLDS / (self.prior.sigma or 1.0))

    @property
    def _cuts(self) -> tuple[float, float]:
        """A Gaussian prior's `bounds`, in sigma from its middle."""
        low, high = self.bounds
        sigma = self.prior.sigma or 1.0
        if self.prior.median is None:
            return (low - self.middle) / sigma, (high - self.middle) / sigma
        log_low = math.log(low / self.middle) if low > 0 else -math.inf
        return log_low / sigma, math.log(high / self.middle) / sigma

    def _in_sigma(self, u: Array) -> tuple[Array, Array]:
        """The distance from a Gaussian prior's middle in sigma, and its derivative by u."""
        low, high = np.arcsinh(np.clip(self._cuts, -self._covered, self._covered) / CORE)
        angle = low + (high - low) * u
        return CORE * np.sinh(angle), CORE * (high - low) * np.cosh(angle)
