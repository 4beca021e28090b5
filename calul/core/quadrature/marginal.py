"""The distribution of one coordinate u of the unit cube, as a sum of polynomials on intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebint

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev

POINTS = 401
"""The number of points of the tabulated marginal, before any step is halved."""
NEGLIGIBLE = 1e-9
"""The probability that may lie beyond either end of the grid."""
TRAPEZOID_ERROR = 1e-5
"""The probability by which the trapezoid rule may err in one step of the grid."""
MOST_HALVINGS = 20
NARROWINGS = 5
STEPS_PER_NARROWING = 64
"""A quantile's bracket is cut into this many steps at a time, since `at` costs no more for many points than for one."""


@dataclass(frozen=True)
class Marginal:
    """On each interval from `lower` to `upper`, a Chebyshev `series` (intervals, terms) adds to the density.

    The intervals may overlap.
    """

    lower: Array
    upper: Array
    series: Array

    def at(self, u: Array) -> tuple[Array, Array]:
        """The density and the cumulative probability at rising values of `u`; both (points,)."""
        half_widths = (self.upper - self.lower) / 2
        integrals = chebint(self.series, lbnd=-1, axis=1) * half_widths[:, None]
        # Each interval covers u[start:stop]. The last point of the axis counts as inside.
        starts = np.searchsorted(u, self.lower)
        stops = np.where(self.upper < 1, np.searchsorted(u, self.upper), len(u))

        density = np.zeros(len(u))
        interval_masses = integrals.sum(axis=1)
        cdf = np.bincount(stops, interval_masses, len(u) + 1)[:-1].cumsum()  # Of the intervals that lie wholly below.
        for interval in np.flatnonzero(stops > starts):
            inside = slice(starts[interval], stops[interval])
            x = np.minimum((u[inside] - self.lower[interval]) / half_widths[interval] - 1, 1)
            polynomials = chebyshev.polynomials(x, integrals.shape[1])
            density[inside] += polynomials[:, :-1] @ self.series[interval]
            cdf[inside] += polynomials @ integrals[interval]
        return np.maximum(density, 0), np.maximum.accumulate(np.clip(cdf, 0, 1))

    def tabulated(self, points: int = POINTS) -> tuple[Array, Array, Array]:
        """u, the density and the cdf. The steps are even, except that they are halved over narrow peaks."""
        u = np.linspace(*self.span(), points)
        density, cdf = self.at(u)
        for _ in range(MOST_HALVINGS):
            trapezoids = np.diff(u) * (density[1:] + density[:-1]) / 2
            is_coarse = abs(trapezoids - np.diff(cdf)) > TRAPEZOID_ERROR
            if not is_coarse.any():
                break
            u = np.union1d(u, (u[1:] + u[:-1])[is_coarse] / 2)
            density, cdf = self.at(u)
        return u, density, cdf

    def quantiles(self, probabilities: Array) -> Array:
        """The values of u below which these `probabilities` lie."""
        u = self._probes()
        _, cdf = self.at(u)
        above = np.searchsorted(cdf, probabilities).clip(1, len(u) - 1)
        low = u[above - 1]
        high = u[above]
        for _ in range(NARROWINGS):
            steps = np.linspace(low, high, STEPS_PER_NARROWING + 1, axis=1)
            places, index = np.unique(steps, return_inverse=True)
            cdf = self.at(places)[1][index.reshape(steps.shape)]
            above = np.count_nonzero(cdf < probabilities[:, None], axis=1).clip(1, STEPS_PER_NARROWING)
            low = steps[np.arange(len(steps)), above - 1]
            high = steps[np.arange(len(steps)), above]
        return np.asarray((low + high) / 2)

    def _probes(self) -> Array:
        """Rising values of u, with nine in each interval."""
        return np.unique(self.lower[:, None] + (self.upper - self.lower)[:, None] * np.linspace(0, 1, 9))

    def span(self) -> tuple[float, float]:
        """The ends of the range to tabulate: the whole axis, or the part of it that holds a narrow marginal."""
        u = self._probes()
        _, cdf = self.at(u)
        low = u[max(int(np.searchsorted(cdf, NEGLIGIBLE)) - 1, 0)]
        high = u[np.searchsorted(cdf, cdf[-1] - NEGLIGIBLE)]
        if high - low > 0.3:
            return 0.0, 1.0
        margin = (high - low) / 8
        return max(low - margin, 0.0), min(high + margin, 1.0)
