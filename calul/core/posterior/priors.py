"""Priors p(mu) on a positive signal strength mu. All kinds offer the same attributes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from calul.core.arrays import Array


@dataclass(frozen=True)
class PowerPrior:
    """Uniform, or log-uniform if `logarithmic`. Without an `upper` bound it is improper."""

    lower: float = 0.0
    upper: float | None = None
    logarithmic: bool = False

    @property
    def log_norm(self) -> float:
        """ln of the integral of 1, or of 1 / mu, between the bounds; 0 for an improper prior."""
        if self.upper is None:
            return 0.0
        if not self.logarithmic:
            return math.log(self.upper - self.lower)
        e_folds = math.log(self.upper) - math.log(self.lower)
        if e_folds == 0:  # Close bounds may share their logarithm.
            e_folds = (self.upper - self.lower) / self.lower
        return math.log(e_folds)

    @property
    def landmarks(self) -> Array:
        """None: this prior has no feature that the integrator could miss."""
        return np.zeros(0)

    def log_density(self, mu: Array) -> Array:
        """ln p(mu), per unit of mu. It continues past the bounds, so that their effect can be measured."""
        unnormalized = -np.log(mu) if self.logarithmic else np.zeros(mu.shape)
        return np.asarray(unnormalized - self.log_norm)


@dataclass(frozen=True)
class LogNormalPrior:
    """A Gaussian in ln mu, with this `median` of mu and the standard deviation `sigma`.

    Its bounds only end the integral. They lie so far out that data which reach them contradict the prior.
    """

    median: float
    sigma: float
    logarithmic = True

    @property
    def _e_folds(self) -> float:
        """The e-folds from the median to either bound: 50 sigma or, for a wide prior, 13 decades beyond 8 sigma."""
        return min(50 * self.sigma, 8 * self.sigma + 30)

    @property
    def lower(self) -> float:
        return self.median * math.exp(-self._e_folds)

    @property
    def upper(self) -> float:
        return self.median * math.exp(self._e_folds)

    @property
    def landmarks(self) -> Array:
        """Values of mu that tell the integrator where the prior's weight lies."""
        return np.asarray(self.median * np.exp(self.sigma * np.array([-7.0, -3.0, 0.0, 3.0, 7.0])))

    def log_density(self, mu: Array) -> Array:
        """ln p(mu), per unit of mu."""
        z = np.log(mu / self.median) / self.sigma
        return np.asarray(-0.5 * z**2 - np.log(mu) - math.log(self.sigma * math.sqrt(2 * math.pi)))


@dataclass(frozen=True)
class TabulatedPrior:
    """An earlier posterior, as stored at rising values of `mu`. A cubic spline interpolates ln of its `density`."""

    mu: Array
    density: Array
    cdf: Array

    @property
    def lower(self) -> float:
        return float(self.mu[0])

    @property
    def upper(self) -> float:
        return float(self.mu[-1])

    @property
    def logarithmic(self) -> bool:
        """Whether the spline and the integral run over ln mu."""
        return self.lower > 0

    @property
    def landmarks(self) -> Array:
        """Values of mu that tell the integrator where the prior's weight lies."""
        return np.asarray(np.interp([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6], self.cdf, self.mu))

    def _spline_coordinate(self, mu: Array) -> Array:
        return np.asarray(np.log(mu / self.upper) if self.logarithmic else mu / self.upper)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # Slow to import, and only this prior needs it.

        return CubicSpline(self._spline_coordinate(self.mu), np.log(np.maximum(self.density, 1e-300)))

    def log_density(self, mu: Array) -> Array:
        """ln p(mu), per unit of mu. Past the table's ends, the density falls as 1 / mu."""
        inside = np.clip(mu, self.lower, self.upper)
        log_fall = np.log(np.where(mu == inside, 1.0, inside / np.maximum(mu, 1e-300)))
        return np.asarray(self._spline(self._spline_coordinate(inside)) + log_fall)


Prior = PowerPrior | LogNormalPrior | TabulatedPrior

UNIT_AMPLITUDE = PowerPrior(1.0, 1.0, logarithmic=True)
"""Stands for the prior on A where the model predicts its own amplitude, so that A is 1."""
