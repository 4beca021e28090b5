"""An amplitude mu that each point estimate measures: a = mu² / sigma², b = mu x / sigma².

Estimates and sigmas are (baselines, problems). A baseline without data has estimate 0 and sigma inf.
"""

import numpy as np

from calul.core.arrays import Array, combine
from calul.core.calibration.backend import Backend
from calul.core.posterior.limit import Problem

STRONGEST = 1e11
"""The largest signal-to-noise ratio at which the likelihood is computed."""


def log_likelihood(backend: Backend, expected: Array, observed: Array, level: int) -> tuple[Array, Array]:
    """The likelihood from each baseline's expected and observed signal-to-noise ratio, along axis 0."""
    # Beyond STRONGEST no tail falls slower than 1/mu. That stands in, marked as wholly uncertain.
    excess = np.maximum(expected.max(axis=0) / STRONGEST, 1.0)
    expected = expected / excess
    value, error = backend.log_likelihood(expected**2, expected * observed, level)
    return value - np.log(excess), np.where(excess > 1, 1.0, error)


def default_max(snr: Array, combined_sigma: Array) -> Array:
    """100 sigma (1 + the root sum of squares of the positive signal-to-noise ratios)."""
    return np.asarray(100 * combined_sigma * (1 + np.sqrt((np.maximum(snr, 0) ** 2).sum(axis=0))))


def combined_epsilon(backend: Backend, weight: Array) -> Array:
    """Fractional uncertainty of the combined estimate, for baseline weights that sum to 1."""
    return np.asarray(np.sqrt(((backend.network.spread.T @ weight) ** 2).sum(axis=0)))


def problem(backend: Backend, point_estimate: Array, sigma: Array) -> Problem:
    snr = point_estimate / sigma
    estimate, error_bar = combine(point_estimate, sigma)
    centre = np.maximum(estimate, 0)
    width = np.hypot(error_bar, centre * combined_epsilon(backend, (error_bar / sigma) ** 2))
    width /= 1 + np.maximum(-estimate / error_bar, 0) / 3  # A negative estimate steepens the fall from 0.
    return Problem(
        lambda rows, mu, level: log_likelihood(backend, mu / sigma[:, rows, None], snr[:, rows, None], level),
        backend.levels,
        centre,
        width,
        default_max(snr, error_bar),
        is_costly=backend.is_costly,
    )
