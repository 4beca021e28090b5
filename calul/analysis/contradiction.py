"""A chi² test of whether one signal can explain every baseline's estimate.

The estimates `x` and their `sigma` are (baselines,). `spread` is (baselines, factors): how far one sigma of each
calibration factor moves each baseline.
"""

import math
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Spectrum

IMPLAUSIBLE_P_VALUE = 1e-5
"""The p-value below which baselines contradict each other."""
MOST_STEPS = 100
STEP_SHARES = 0.5 ** np.arange(30)
"""A full Gauss-Newton step can overshoot, and is then halved."""
LEAST_GAIN = 1e-4
"""The fit ends when no step lowers chi² by this much."""
BANDS = 8
"""Two spectra are compared in this many parts of the band too, as a signal's shape may weigh any of them."""


class _Fit(NamedTuple):
    """A signal mu and a calibration, and how well they explain the estimates."""

    mu: float
    pulls: Array
    """Each factor's shift, in units of its delta."""
    calibration: Array
    """Each baseline's lambda."""
    residuals: Array
    """(x - mu lambda) / sigma."""

    @property
    def chi_squared(self) -> float:
        return float(self.residuals @ self.residuals + self.pulls @ self.pulls)


def _best_fit(x: Array, sigma: Array, spread: Array, is_log_normal: bool) -> _Fit:
    """The fit with the least chi², by Gauss-Newton steps on sparse matrices, as a network may have many factors.

    `scipy.optimize.least_squares` finds the same, but importing it takes longer than this whole fit and its imports.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    sparse_spread = sparse.csr_array(spread)
    incidence = sparse.csr_array((spread > 0) * 1.0)
    delta = spread.max(axis=0, initial=0)
    unit_of_mu = sigma.min()

    def fit_at(mu: float, pulls: Array) -> _Fit:
        log_calibration = sparse_spread @ pulls if is_log_normal else incidence @ np.log1p(delta * pulls)
        calibration = np.exp(log_calibration)
        return _Fit(mu, pulls, calibration, (x - mu * calibration) / sigma)

    def full_step(fit: _Fit) -> tuple[float, Array]:
        """The changes of mu and of the pulls that solve the normal equations."""
        by_mu = sparse.csr_array((unit_of_mu * fit.calibration / sigma)[:, None])
        by_pulls = sparse_spread.multiply((fit.mu * fit.calibration / sigma)[:, None])
        if not is_log_normal:
            by_pulls = by_pulls.multiply(1 / (1 + delta * fit.pulls))
        jacobian = sparse.hstack([by_mu, by_pulls], format="csc")
        curvature = jacobian.T @ jacobian + sparse.diags(np.r_[0.0, np.ones(len(delta))])  # mu has no prior.
        downhill = jacobian.T @ fit.residuals - np.r_[0.0, fit.pulls]
        step = np.atleast_1d(spsolve(curvature.tocsc(), downhill))
        return unit_of_mu * step[0], step[1:]

    total_sigma = np.hypot(sigma, x * np.linalg.norm(spread, axis=1))
    first_mu = float(np.average(x, weights=(total_sigma.min() / total_sigma) ** 2))
    fit = fit_at(first_mu, np.zeros(len(delta)))
    for _ in range(MOST_STEPS):
        mu_step, pull_steps = full_step(fit)
        trials = (fit_at(fit.mu + share * mu_step, fit.pulls + share * pull_steps) for share in STEP_SHARES)
        better = next((trial for trial in trials if trial.chi_squared < fit.chi_squared - LEAST_GAIN), None)
        if better is None:
            break
        fit = better
    return fit


def _may_be_implausible(chi_squared: float, degrees_of_freedom: int) -> bool:
    """Below this bound p is over 3e-5, which spares the usual job the fit and its imports."""
    return chi_squared > degrees_of_freedom + 4 * math.sqrt(2 * degrees_of_freedom) + 8


def p_value(x: Array, sigma: Array, spread: Array, is_log_normal: bool) -> tuple[float, Array]:
    """The p-value of the estimates under the best common signal, or 1 where it is plainly large.

    Also returns each estimate's signed distance from that signal, in sigmas.
    """
    distances = (x - np.average(x, weights=(sigma.min() / sigma) ** 2)) / sigma
    chi_squared = float(distances @ distances)
    degrees_of_freedom = len(x) - 1
    if not _may_be_implausible(chi_squared, degrees_of_freedom):  # Calibration can only lower chi².
        return 1.0, distances
    from scipy.special import chdtrc

    if spread.size:
        fit = _best_fit(x, sigma, spread, is_log_normal)
        chi_squared = fit.chi_squared
        distances = (x - fit.mu) / np.hypot(sigma, fit.mu * np.linalg.norm(spread, axis=1))
    return float(chdtrc(degrees_of_freedom, chi_squared)), distances


def differ_bin_by_bin(first: Spectrum, second: Spectrum, spread: Array, is_log_normal: bool) -> bool:
    """Whether two spectra disagree when both give their shared bins the same weights. No signal's shape causes that."""
    frequencies, in_first, in_second = np.intersect1d(
        first.frequencies, second.frequencies, assume_unique=True, return_indices=True
    )
    is_shared = np.isfinite(first.sigma[in_first] + second.sigma[in_second])
    if not is_shared.any():
        return True  # Nothing shows that they agree.
    x = np.array([first.point_estimate[in_first], second.point_estimate[in_second]])[:, is_shared]
    sigma = np.array([first.sigma[in_first], second.sigma[in_second]])[:, is_shared]
    sigma_of_difference = np.hypot(*sigma)

    log_f = np.log(frequencies[is_shared])
    band_of_bin = np.digitize(log_f, np.linspace(log_f[0], log_f[-1], BANDS + 1)[1:-1])
    whole_band = np.ones(len(log_f), bool)
    for bins in [whole_band, *(band_of_bin == band for band in set(band_of_bin.tolist()))]:
        weight = (sigma_of_difference[bins].min() / sigma_of_difference[bins]) ** 2
        weight /= weight.sum()
        error_bars = np.hypot.reduce(sigma[:, bins] * weight, axis=1)
        p, _ = p_value(x[:, bins] @ weight, error_bars, spread, is_log_normal)
        if p < 10 * IMPLAUSIBLE_P_VALUE:
            return True
    return False
