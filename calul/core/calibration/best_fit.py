"""Finding the best calibration when a loud baseline allows more than one explanation."""

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature.peak import Integrand, Peaks, climb, highest_peaks

MOST_SINGLE_FITS = 6


def observed_snr(a: Array, b: Array) -> Array:
    """x / sigma where that is positive, else 0."""
    return np.asarray(np.maximum(b, 0) / np.sqrt(np.maximum(a, 1e-300)))


def has_one_peak(variance: Array, snr: Array) -> Array:
    """Whether a prior of this `variance` in each ln lambda outweighs the data, for `snr` (baselines, points).

    In ln lambda a baseline's log likelihood curves upwards by at most snr² / 8.
    """
    return np.asarray(variance @ np.maximum(snr, 0) ** 2 <= 8)


def find_peaks(integrand: Integrand, loadings: Array, a: Array, b: Array, kept: Array) -> tuple[Peaks, Array]:
    """Each point's peak, and the share of any rival peak, where ln lambda = `loadings @ z`.

    `a` and `b` are (points, baselines); the integrand's coordinates are the `kept` ones of z. Where there
    may be several peaks, the climb also starts from a fit to all baselines and to each loud one alone.
    """
    snr = observed_snr(a, b)
    rows = np.arange(len(a))
    peaks, rival = climb(integrand, rows, np.zeros((len(a), integrand.dimension))), np.zeros(len(a))
    loud = rows[~has_one_peak((loadings**2).sum(axis=1), snr.T)]
    if loud.size:
        snr = snr[loud]
        target = np.log(np.maximum(snr, 1) / np.sqrt(np.maximum(a[loud], 1e-300)))
        loudest = np.argsort(-snr, axis=1, kind="stable").T[:MOST_SINGLE_FITS]
        starts = [peaks.centre[loud]]
        for chosen in [1.0, *(np.eye(a.shape[1])[k] for k in loudest if a.shape[1] > 1)]:
            weight = chosen * np.minimum(snr, 1e5) ** 2
            normal = np.eye(loadings.shape[1]) + (loadings.T * weight[:, None, :]) @ loadings
            starts.append(np.linalg.solve(normal, ((weight * target) @ loadings)[..., None])[:, kept, 0])
        best, rival[loud] = highest_peaks(integrand, loud, np.array(starts))
        peaks.height[loud], peaks.centre[loud], peaks.axes[loud] = best.height, best.centre, best.axes
    return peaks, rival
