"""An amplitude mu that each point estimate measures: a = mu² / sigma², b = mu x / sigma².

Estimates and sigmas are (baselines, problems). A baseline without data has estimate 0 and sigma inf.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from calul.core.arrays import Array, combine
from calul.core.calibration.network import Network
from calul.core.posterior.limit import Problem
from calul.core.quadrature.panels import LogFunction

STRONGEST = 1e11
"""The largest signal-to-noise ratio at which the likelihood is computed."""


class Average(Protocol):
    """What this needs of an average over the calibration. A `Backend` is one."""

    @property
    def network(self) -> Network: ...

    @property
    def levels(self) -> int: ...

    @property
    def is_costly(self) -> bool: ...

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]: ...


@dataclass(frozen=True)
class OfEstimates(Problem):
    """A likelihood of mu that also lets each baseline measure a mu of its own."""

    by_baseline: LogFunction = field(kw_only=True)
    """As `log_likelihood`, but its mu is (baselines, rows, points), and may be negative."""


def problem(backend: Average, point_estimate: Array, sigma: Array) -> OfEstimates:
    """The marginalized likelihood of mu, with one row for each column of the estimates."""
    snr = point_estimate / sigma

    def log_likelihood_of_mu(rows: Array, mu: Array, level: int) -> tuple[Array, Array]:
        return log_likelihood(backend, mu / sigma[:, rows, None], snr[:, rows, None], level)

    combined_estimate, combined_sigma = combine(point_estimate, sigma)
    centre = np.maximum(combined_estimate, 0)
    epsilon = combined_epsilon(backend, weight=(combined_sigma / sigma) ** 2)
    width = np.hypot(combined_sigma, centre * epsilon)
    sigmas_below_zero = np.maximum(-combined_estimate / combined_sigma, 0)
    width /= 1 + sigmas_below_zero / 3  # A negative estimate steepens the fall from 0.
    return OfEstimates(
        log_likelihood_of_mu,
        levels=backend.levels,
        centre=centre,
        width=width,
        default_max=default_max(snr, combined_sigma),
        is_costly=backend.is_costly,
        by_baseline=log_likelihood_of_mu,
    )


def log_likelihood(backend: Average, expected: Array, observed: Array, level: int) -> tuple[Array, Array]:
    """ln of the marginalized likelihood ratio and its relative error, both (...).

    `expected` is mu / sigma and `observed` is x / sigma, both (baselines, ...).
    """
    # Beyond STRONGEST no tail falls slower than 1/mu. That stands in, marked as wholly uncertain.
    excess = np.maximum(abs(expected).max(axis=0) / STRONGEST, 1.0)
    expected = expected / excess
    log_ratio, error = backend.log_likelihood(expected**2, expected * observed, level)
    return log_ratio - np.log(excess), np.where(excess > 1, 1.0, error)


def default_max(snr: Array, combined_sigma: Array) -> Array:
    """Where an unbounded prior is cut: 100 sigma (1 + the root sum of squares of the positive `snr`), (problems,)."""
    network_snr = np.sqrt((np.maximum(snr, 0) ** 2).sum(axis=0))
    return np.asarray(100 * combined_sigma * (1 + network_snr))


def combined_epsilon(backend: Average, weight: Array) -> Array:
    """The combined estimate's fractional calibration uncertainty, for a `weight` (baselines, ...) that sums to 1."""
    shift_by_factor = backend.network.spread.T @ weight
    return np.asarray(np.sqrt((shift_by_factor**2).sum(axis=0)))
