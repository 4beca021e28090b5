"""Whether one signal can explain every baseline's estimate."""

import math

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Spectrum

IMPLAUSIBLE_P_VALUE = 1e-5
"""The p-value below which baselines contradict each other."""
STEPS = 100
BANDS = 8
"""Two spectra are compared in so many parts of the band too, as a signal's shape may weigh any of them."""


def _may_be_implausible(chi_squared: float, freedom: int) -> bool:
    """Below this bound p is over 3e-5, which spares the usual job the fit and its imports."""
    return chi_squared > freedom + 4 * math.sqrt(2 * freedom) + 8


def _fitted(x: Array, sigma: Array, spread: Array, is_log_normal: bool) -> tuple[float, Array]:
    """The least sum of ((x - mu lambda) / sigma)² and squared pulls, by Gauss-Newton; and each estimate's distance."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    loading, count = sparse.csr_array(spread), spread.shape[1]
    incidence, delta = sparse.csr_array((spread > 0) * 1.0), spread.max(axis=0, initial=0)

    def state(mu: float, pulls: Array) -> tuple[float, Array, Array]:
        gain = np.exp(loading @ pulls if is_log_normal else incidence @ np.log1p(delta * pulls))
        residuals = (x - mu * gain) / sigma
        return float(residuals @ residuals + pulls @ pulls), residuals, gain

    width = np.hypot(sigma, x * np.linalg.norm(spread, axis=1))
    mu, pulls, unit = float(np.average(x, weights=(width.min() / width) ** 2)), np.zeros(count), sigma.min()
    total, residuals, gain = state(mu, pulls)
    for _ in range(STEPS):
        slopes = loading.multiply((mu * gain / sigma)[:, None]).multiply(
            1 if is_log_normal else 1 / (1 + delta * pulls)
        )
        jacobian = sparse.hstack([sparse.csr_array((unit * gain / sigma)[:, None]), slopes], format="csc")
        normal = jacobian.T @ jacobian + sparse.diags(np.r_[0.0, np.ones(count)])
        step = np.atleast_1d(spsolve(normal.tocsc(), jacobian.T @ residuals - np.r_[0.0, pulls]))
        # A full step can overshoot, and is then halved.
        trials = ((mu + share * unit * step[0], pulls + share * step[1:]) for share in 0.5 ** np.arange(30))
        if (better := next((one for one in trials if state(*one)[0] < total - 1e-4), None)) is None:
            break
        mu, pulls = better
        total, residuals, gain = state(mu, pulls)
    return total, (x - mu) / np.hypot(sigma, mu * np.linalg.norm(spread, axis=1))


def p_value(x: Array, sigma: Array, spread: Array, is_log_normal: bool) -> tuple[float, Array]:
    """Of the estimates under the best common signal, or 1 where it is plainly large; and how far each lies from that.

    `spread` is (baselines, factors): how far one sigma of each calibration factor moves each baseline.
    """
    residuals = (x - np.average(x, weights=(sigma.min() / sigma) ** 2)) / sigma
    chi_squared, freedom = float(residuals @ residuals), len(x) - 1
    if not _may_be_implausible(chi_squared, freedom):  # Calibration can only lower it.
        return 1.0, residuals
    from scipy.special import chdtrc

    if spread.size:
        chi_squared, residuals = _fitted(x, sigma, spread, is_log_normal)
    return float(chdtrc(freedom, chi_squared)), residuals


def differ_bin_by_bin(first: Spectrum, second: Spectrum, spread: Array, is_log_normal: bool) -> bool:
    """Whether two spectra disagree under equal weights for the bins they share, which no signal's shape can cause."""
    _, ours, theirs = np.intersect1d(first.frequencies, second.frequencies, assume_unique=True, return_indices=True)
    shared = np.isfinite(first.sigma[ours] + second.sigma[theirs])
    x = np.array([first.point_estimate[ours], second.point_estimate[theirs]])[:, shared]
    sigma = np.array([first.sigma[ours], second.sigma[theirs]])[:, shared]
    if not shared.any():
        return True  # Nothing clears them.
    log_f, width = np.log(first.frequencies[ours][shared]), np.hypot(*sigma)
    band = np.digitize(log_f, np.linspace(log_f[0], log_f[-1], BANDS + 1)[1:-1])
    for part in [band >= 0, *(band == one for one in set(band.tolist()))]:
        weight = (width[part].min() / width[part]) ** 2
        weight /= weight.sum()
        error_bars = np.hypot.reduce(sigma[:, part] * weight, axis=1)
        if p_value(x[:, part] @ weight, error_bars, spread, is_log_normal)[0] < 10 * IMPLAUSIBLE_P_VALUE:
            return True
    return False
