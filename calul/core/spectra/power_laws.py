"""Inner products of power laws, from a table in their slope.

A product of power laws is a power law. So each inner product is a function of one number, the total slope p:

    S(p) = sum over the bins of weight × exp(p x),    x = ln f - its middle

S is held as a Taylor series about each of some evenly spaced slopes. That makes a fit of magnetic noise affordable,
which needs a dozen inner products for each of many thousands of samples.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.spectra.bins import Bins
from calul.core.spectra.shapes import FAINTEST_LOG

STEEPEST = 200.0
"""The largest magnitude of p that a table covers."""
REACH = 0.5
"""The largest magnitude of x times the distance of p from the nearest tabulated slope."""


@dataclass(frozen=True)
class PowerLaws:
    """ln of a shape is `intercept` + `slope` ln f. Both are (samples,)."""

    intercept: Array
    slope: Array

    def __mul__(self, other: "PowerLaws") -> "PowerLaws":
        return PowerLaws(self.intercept + other.intercept, self.slope + other.slope)


class SlopeTable:
    """One inner product, for `weights` (baselines, bins). Each series is computed when it is first needed.

    Its error is below `allowed` times the root sum of squares of the bins' terms.
    """

    def __init__(self, bins: Bins, weights: Array, allowed: float) -> None:
        self.bins = bins
        self.weights = weights
        used = np.flatnonzero(weights.any(axis=0))
        self.stretch = slice(used[0], used[-1] + 1) if used.size else slice(0, 1)
        log_f = bins.log_f[self.stretch]
        self.middle = (log_f[0] + log_f[-1]) / 2
        self.x = log_f - self.middle
        self.half_width = self.x[-1]
        self.step = 2 * REACH / max(self.half_width, 0.1)

        self.order = 2
        while REACH**self.order / math.factorial(self.order) * math.sqrt(len(log_f)) > allowed:
            self.order += 1
        self.channels = np.flatnonzero(bins.total(np.ones((1, len(log_f))), abs(weights), self.stretch))
        count = math.ceil(STEEPEST / self.step)
        self.slopes = self.step * np.arange(-count, count + 1)
        self._series = np.zeros((self.order, len(self.channels), len(self.slopes)))
        self._is_known = np.zeros(len(self.slopes), bool)

    @cached_property
    def _taylor_weights(self) -> Array:
        """The weights times x^n / n!, (order × baselines, bins up to the last that is used)."""
        x = self.bins.log_f[: self.stretch.stop] - self.middle
        factors = np.cumprod([np.ones(len(x)), *(x / n for n in range(1, self.order))], axis=0)
        return np.asarray(factors[:, None] * self.weights[:, : len(x)]).reshape(-1, len(x))

    def _tabulate(self, places: Array) -> None:
        """Compute the series about these of the `slopes`, in units of the power law's largest value."""
        for some in chunks(len(places), 16 * CACHE_SIZE // len(self.x)):
            slopes = self.slopes[places[some], None]
            shapes = np.exp(np.maximum(slopes * self.x - abs(slopes) * self.half_width, FAINTEST_LOG))
            sums = self.bins.total(shapes, self._taylor_weights, self.stretch).reshape(len(slopes), self.order, -1)
            self._series[:, :, places[some]] = sums[:, :, self.channels].transpose(1, 2, 0)
        self._is_known[places] = True

    def __call__(self, shapes: PowerLaws) -> Array:
        """The sum of each shape times the weights, (samples, channels)."""
        place = np.rint(shapes.slope / self.step).astype(int) + len(self.slopes) // 2
        self._tabulate(np.unique(place[~self._is_known[place]]))
        nearest = self.slopes[place]
        distance = shapes.slope - nearest

        series = self._series[-1].take(place, axis=1)
        for coefficients in self._series[-2::-1]:  # Horner's rule.
            series *= distance
            series += coefficients.take(place, axis=1)
        series *= np.exp(shapes.intercept + shapes.slope * self.middle + abs(nearest) * self.half_width)
        sums = np.zeros((self.bins.channels, len(place)))
        sums[self.channels] = series
        return sums.T
