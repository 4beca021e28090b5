"""Any proper prior's cumulative distribution, from its density."""

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.priors import Prior

POINTS = 20_001


class PriorTable:
    """The probability below mu, at even steps of mu or of ln mu. For a uniform or log-uniform prior it is exact."""

    def __init__(self, prior: Prior) -> None:
        assert prior.upper is not None
        self.prior = prior
        first, last = self._coordinate(np.array([prior.lower, prior.upper]))
        self._steps = np.linspace(first, last, POINTS)
        log_density = prior.log_density(self._mu(self._steps)) + (self._steps if prior.logarithmic else 0)
        density = np.exp(log_density - log_density.max())
        running = np.r_[0, np.cumsum(density[1:] + density[:-1])]
        self._cdf = running / running[-1]

    def _coordinate(self, mu: Array) -> Array:
        return np.asarray(np.log(mu)) if self.prior.logarithmic else mu

    def _mu(self, coordinate: Array) -> Array:
        return np.asarray(np.exp(coordinate)) if self.prior.logarithmic else coordinate

    def cdf(self, mu: Array) -> Array:
        """The prior probability below each mu."""
        return np.asarray(np.interp(self._coordinate(mu), self._steps, self._cdf))

    def quantile(self, probability: Array) -> Array:
        """The mu below which each `probability` lies."""
        return self._mu(np.interp(probability, self._cdf, self._steps))
