"""How a column of estimates scatters, in units of its sigmas."""

import numpy as np

from calul.core.arrays import Array

QUARTILE = 0.6744897501960817
"""The median of |z| for a standard normal z."""
FEWEST_BINS = 100
"""A shorter spectrum does not tell its scatter well enough for a warning."""
_FOURTH_DIFFERENCE = (1, -4, 6, -4, 1)


def median(values: Array) -> float:
    """Return the median. `np.median` would import numpy.ma, which takes longer than the whole noise check."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def spread(snr: Array) -> float:
    """Return the standard deviation of the bulk, from the median absolute deviation."""
    return median(abs(snr - median(snr))) / QUARTILE


def residuals(estimate: Array, sigma: Array) -> Array:
    """Return the noise that is left of a spectrum without any smooth signal, in units of its sigma, (bins - 8,).

    A cubic is laid through the bins i - 4, i - 2, i + 2 and i + 4, and its value at bin i is subtracted from that bin.
    The adjacent bins are skipped because the search's window correlates them with bin i.
    """
    unit = sigma.min()  # So that no square overflows.
    count = len(estimate) - 8
    difference = np.zeros(count)
    variance = np.zeros(count)
    for k, weight in enumerate(_FOURTH_DIFFERENCE):
        bins = slice(2 * k, 2 * k + count)
        difference += weight * estimate[bins]
        variance += (weight * sigma[bins] / unit) ** 2
    return np.asarray(difference / (unit * np.sqrt(variance)))


def looks_like_estimate(values: Array, sigma: Array) -> bool | None:
    """Whether the values scatter about zero, or by sigma. Return None where there are too few rows to tell."""
    if values.shape != sigma.shape:
        return False
    is_usable = np.isfinite(values) & (sigma > 0) & (sigma < np.inf)
    values = values[is_usable]
    sigma = sigma[is_usable]
    if not values.size:
        return False
    if not values.any() or values.min() < 0 < values.max():
        return True
    if len(values) < 20:  # Of more, noise alone puts some on either side of zero.
        return True if len(values) <= 4 and 0.05 < abs(values / sigma).max() < 5 else None
    return 0.5 < median(abs(residuals(values, sigma))) / QUARTILE < 2
