"""Finding the best calibration, also where a loud baseline allows more than one explanation.

A loud estimate can be explained by a large calibration error, or left unexplained. Each choice may be a peak.
"""

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature.peak import Integrand, Peaks, climb, highest_peaks

MOST_SINGLE_FITS = 6
"""The number of the loudest baselines that are each fitted alone, for a point to climb from."""


def observed_snr(a: Array, b: Array) -> Array:
    """b / sqrt(a), which for an amplitude is x / sigma; 0 where that is negative."""
    return np.asarray(np.maximum(b, 0) / np.sqrt(np.maximum(a, 1e-300)))


def has_one_peak(variance: Array, snr: Array) -> Array:
    """Whether a prior of this `variance` in each ln lambda outweighs each point's `snr`, (baselines, points).

    In ln lambda a baseline's log likelihood curves upwards by at most snr² / 8.
    """
    return np.asarray(variance @ np.maximum(snr, 0) ** 2 <= 8)


def find_peaks(integrand: Integrand, loadings: Array, a: Array, b: Array, coordinates: Array) -> tuple[Peaks, Array]:
    """Each point's peak, and the relative mass of any secondary mode, (points,).

    `a` and `b` are (points, baselines), and ln lambda = `loadings @ z`. `coordinates` lists the entries of z on which
    the integrand depends. The climb starts from the nominal calibration, and from fits too where the data are loud.
    """
    rows = np.arange(len(a))
    peaks = climb(integrand, rows, np.zeros((len(a), integrand.dimension)))
    secondary = np.zeros(len(a))

    snr = observed_snr(a, b)
    loud = rows[~has_one_peak((loadings**2).sum(axis=1), snr.T)]
    if loud.size:
        fits = [z[:, coordinates] for z in _least_squares_fits(loadings, a[loud], snr[loud])]
        best, secondary[loud] = highest_peaks(integrand, loud, np.array([peaks.centre[loud], *fits]))
        peaks.height[loud] = best.height
        peaks.centre[loud] = best.centre
        peaks.axes[loud] = best.axes
    return peaks, secondary


def _least_squares_fits(loadings: Array, a: Array, snr: Array) -> list[Array]:
    """Values of z, (points, dimension), that fit all baselines, and then each of the loudest alone.

    A baseline is fitted exactly by lambda = snr / sqrt(a), and it measures ln lambda to about 1 / snr.
    """
    baselines = a.shape[1]
    log_exact_fit = np.log(np.maximum(snr, 1) / np.sqrt(np.maximum(a, 1e-300)))
    precision = np.minimum(snr, 1e5) ** 2
    weightings = [precision]
    if baselines > 1:
        loudest_first = np.argsort(-snr, axis=1, kind="stable").T
        weightings += [np.eye(baselines)[baseline] * precision for baseline in loudest_first[:MOST_SINGLE_FITS]]

    fits = []
    for weight in weightings:
        normal_matrix = np.eye(loadings.shape[1]) + (loadings.T * weight[:, None, :]) @ loadings
        right_side = (weight * log_exact_fit) @ loadings
        fits.append(np.linalg.solve(normal_matrix, right_side[..., None])[..., 0])
    return fits
