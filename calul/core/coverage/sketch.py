"""Approximate posteriors of many trials, from the likelihood at a few points each.

ln L is nearly a parabola, so a short Chebyshev series follows it over the range that holds the posterior. That range
is even in ln(mu + offset), because the calibration stretches a loud signal's posterior upwards. The mass below mu is

    L(start) (P(mu) - P(start)) + integral from start to mu of (L - L(start)) p dmu

for the prior p and its cumulative distribution P. This form takes out a log-uniform prior's spike at small mu.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.coverage.prior_table import PriorTable
from calul.core.posterior.limit import Problem
from calul.core.quadrature import chebyshev


class Effort(NamedTuple):
    reach: float
    """How far the range goes to either side of the peak, in its widths."""
    likelihood_nodes: int
    density_nodes: int


EFFORTS = (Effort(5, 10, 32), Effort(7, 14, 48), Effort(9, 24, 96), Effort(16, 50, 200))
ALLOWED_ERROR = 1e-3
"""The error allowed in a probability. The estimate that is held to it is a cautious one."""
OFFSET = 4.0
"""In widths of the narrowest peak, which is about sigma."""
NEGLIGIBLE = 1e-12
"""The prior probability beyond either end of the longest range."""
BISECTIONS = 50


class Sketch:
    """The posteriors of some `rows` of a problem. `error` (rows,) estimates each one's error in probability."""

    def __init__(self, problem: Problem, prior: PriorTable, rows: Array, effort: Effort) -> None:
        self.rows = rows
        self._prior = prior
        lower, upper = prior.quantile(np.array([NEGLIGIBLE, 1 - NEGLIGIBLE]))
        width = problem.width[rows]
        centre = np.clip(problem.centre[rows], lower, upper)
        self._offset = OFFSET * problem.width.min()
        e_folds = effort.reach * width / (centre + self._offset)
        self.start = np.maximum(centre + (centre + self._offset) * np.expm1(-e_folds), lower)
        self.end = np.minimum(centre + (centre + self._offset) * np.expm1(e_folds), upper)
        self._half_span = np.log1p((self.end - self.start) / (self.start + self._offset)) / 2

        coarse = chebyshev.basis(effort.likelihood_nodes, ends=True)
        fine = chebyshev.basis(effort.density_nodes, ends=True)
        log_likelihood, _ = problem.log_likelihood(rows, self._mu(coarse.nodes[:, None]).T, 0)
        log_series = coarse.series @ (log_likelihood.T - log_likelihood.max(axis=1))
        likelihood = np.exp(chebyshev.polynomials(fine.nodes, len(coarse.nodes)) @ log_series)

        mu = self._mu(fine.nodes[:, None])
        prior_per_step = np.exp(prior.prior.log_density(mu)) * (mu + self._offset) * self._half_span
        self._at_start = likelihood[0]
        self._prior_below_start = prior.cdf(self.start)
        self._series = fine.antiderivative @ ((likelihood - self._at_start) * prior_per_step)
        prior_below_end = prior.cdf(self.end)
        self._total = self._at_start * (prior_below_end - self._prior_below_start) + self._series.sum(axis=0)

        mass_below = self._at_start * self._prior_below_start
        mass_above = likelihood[-1] * (prior.cdf(2 * self.end) - prior_below_end)
        truncation = abs(self._series[-3:]).sum(axis=0)
        self.error = abs(log_series[-1]) + (mass_below + mass_above + truncation) / abs(self._total)

    def _mu(self, y: Array) -> Array:
        """mu at the places y, which run from -1 at each row's start to 1 at its end."""
        return np.asarray(self.start + (self.start + self._offset) * np.expm1((y + 1) * self._half_span))

    def cdf(self, mu: Array) -> Array:
        """The posterior probability below each row's own mu, (rows,)."""
        mu = np.clip(mu, self.start, self.end)
        y = np.log1p((mu - self.start) / (self.start + self._offset)) / self._half_span - 1
        mass = self._at_start * (self._prior.cdf(mu) - self._prior_below_start) + chebyshev.evaluate(self._series, y)
        return np.asarray(np.clip(mass / self._total, 0, 1))

    def quantile(self, probability: float) -> Array:
        """The mu below which this `probability` lies, (rows,). It bisects in ln mu."""
        low = self.start
        high = self.end
        for _ in range(BISECTIONS):
            middle = np.sqrt(low) * np.sqrt(high)
            is_below = self.cdf(middle) < probability
            low = np.where(is_below, middle, low)
            high = np.where(is_below, high, middle)
        return np.asarray(high)


def sketched(problem: Problem, prior: PriorTable, statistic: Callable[[Sketch], Array]) -> Array:
    """A `statistic` of each row's posterior, from the least effort that serves it; NaN where none does."""
    values = np.full(len(problem.centre), np.nan)
    rows = np.arange(len(values))
    for effort in EFFORTS:
        sketch = Sketch(problem, prior, rows, effort)
        is_good = sketch.error <= ALLOWED_ERROR
        values[rows[is_good]] = statistic(sketch)[is_good]
        rows = rows[~is_good]
        if not rows.size:
            break
    return values
