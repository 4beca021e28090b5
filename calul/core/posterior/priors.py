"""Priors on a positive signal strength."""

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
        if self.upper is None:
            return 0.0
        if not self.logarithmic:
            return math.log(self.upper - self.lower)
        e_folds = math.log(self.upper) - math.log(self.lower)
        return math.log(e_folds or (self.upper - self.lower) / self.lower)  # Close bounds may share their logarithm.

    @property
    def landmarks(self) -> Array:
        return np.zeros(0)

    def log_density(self, mu: Array) -> Array:
        """Continues past the bounds, so that their effect can be measured."""
        return (-np.log(mu) if self.logarithmic else np.zeros(mu.shape)) - self.log_norm


@dataclass(frozen=True)
class TabulatedPrior:
    """An earlier posterior, interpolated by a cubic spline in its logarithm."""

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
        return self.lower > 0

    @property
    def landmarks(self) -> Array:
        """Points that tell the integrator where the prior's weight lies."""
        return np.asarray(np.interp([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6], self.cdf, self.mu))

    def _coordinate(self, mu: Array) -> Array:
        return np.asarray(np.log(mu / self.upper) if self.logarithmic else mu / self.upper)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # Slow to import, and only this prior needs it.

        return CubicSpline(self._coordinate(self.mu), np.log(np.maximum(self.density, 1e-300)))

    def log_density(self, mu: Array) -> Array:
        """Past its ends, the density per e-fold is held level."""
        inside = np.clip(mu, self.lower, self.upper)
        beyond = np.log(np.where(mu == inside, 1.0, inside / np.maximum(mu, 1e-300)))
        return np.asarray(self._spline(self._coordinate(inside)) + beyond)


Prior = PowerPrior | TabulatedPrior
