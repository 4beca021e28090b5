"""A few numbers that tell whether two spectra are the same, but for the rounding of the files that held them."""

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Spectrum

TOLERANCE = 2e-5
"""Numbers that were saved in single precision, or with six digits, stay within this."""
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def of_spectrum(spectrum: Spectrum) -> Array:
    """Return sums over the bins that carry weight, of shape (3, 2).

    The rows are for ln f, for ln sigma, and for the estimate in units of sigma. The first column is the mean, which a
    change of all bins moves. The second is a sum with irregular signs, in which rounding errors cancel but a change
    of one bin does not. Each SNR goes through asinh, so that a loud bin's rounding counts as a relative error.
    """
    used = np.flatnonzero(np.isfinite(spectrum.sigma))
    used = used[np.argsort(spectrum.frequencies[used], kind="stable")]
    sigma = spectrum.sigma[used]
    snr = spectrum.point_estimate[used] / sigma
    values = np.array([np.log(spectrum.frequencies[used]), np.log(sigma), np.arcsinh(snr)])
    means = values.mean(axis=1)
    signs = np.where(np.arange(len(used)) * _GOLDEN_RATIO % 1 < 0.5, 1.0, -1.0)
    irregular_sums = ((values - means[:, None]) * signs).sum(axis=1) / np.sqrt(len(used))
    return np.column_stack([means, irregular_sums])


def are_same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and bool((abs(first - second) <= TOLERANCE).all())
