"""Whether the estimates scatter as their sigmas say. Most misread files fail this, whatever their labels."""

import itertools
import math

import numpy as np

from calul.core.arrays import Array, blocks
from calul.core.measurements import Map, Measurement, Modes, Spectrum
from calul.inputs.measurements.estimates import usable

QUARTILE = 0.6744897501960817
"""The median of |z| for a standard normal z."""
FEWEST_BINS = 100
TOLERATED = 0.25
SIGNIFICANT = 4.5
"""In standard deviations: honest noise goes beyond it about once in 100,000 spectra."""
OVERLAP = 1.7
"""Neighbouring residuals share bins, and so count for this much less than independent ones."""
SAMPLE_BLOCKS, SAMPLE_BLOCK = 8, 1 << 13
"""A larger map is sampled, which tells its spread to 0.5% and costs no second pass."""
OTHER_UNITS = 8.0
"""A scatter so many times too large or too small may be a power of ten in the units."""


def _median(values: Array) -> float:
    """np.median would import numpy.ma, which takes longer than the whole check."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def spread(snr: Array) -> float:
    """The standard deviation of the bulk, from the median absolute deviation."""
    return _median(abs(snr - _median(snr))) / QUARTILE


def _residuals(x: Array, sigma: Array) -> Array:
    """Each bin against the cubic through those two and four away, in sigmas: noise, without a smooth signal.

    A window correlates adjacent bins, but hardly these.
    """
    unit, count = sigma.min(), len(x) - 8
    terms = [(weight, slice(2 * k, 2 * k + count)) for k, weight in enumerate((1, -4, 6, -4, 1))]
    variance = sum((weight * sigma[part] / unit) ** 2 for weight, part in terms)
    return np.asarray(sum(weight * x[part] for weight, part in terms) / (unit * np.sqrt(variance)))


def _is_significant(found: float, count: float) -> bool:
    """Half of the bins lie within QUARTILE × found. For honest noise their number is binomial."""
    expected = math.erf(QUARTILE * found / math.sqrt(2))
    return 2 * math.sqrt(count) * abs(math.asin(math.sqrt(expected)) - math.pi / 4) > SIGNIFICANT


def _is_smooth(residuals: Array) -> bool:
    """What a very loud signal leaves keeps its sign from bin to bin, while noise keeps it half of the time."""
    large = abs(residuals[:-1]) >= _median(abs(residuals))
    kept = (np.sign(residuals[1:]) == np.sign(residuals[:-1]))[large]
    return bool(kept.mean() > max(0.6, 0.5 + 1 / math.sqrt(len(kept))))


def wrong_scatter(x: Array, sigma: Array) -> float | None:
    """The noise in units of sigma, if it is surely far from 1. The bins are in order of frequency."""
    if len(x) < FEWEST_BINS or not x.any():
        return None
    residuals = _residuals(x, sigma)
    # A signal can widen either measure, and narrow neither.
    measures = (spread(x / sigma), float(len(x))), (_median(abs(residuals)) / QUARTILE, len(residuals) / OVERLAP)
    far = [value for value, count in measures if abs(value - 1) > TOLERATED and _is_significant(value, count)]
    if far and min(far) < 1:
        return min(far)
    return min(far) if len(far) == 2 and not _is_smooth(residuals) else None


def looks_like_estimate(x: Array, sigma: Array) -> bool | None:
    """None where there are too few rows to tell."""
    if x.shape != sigma.shape or not (good := usable(x, sigma)).any():
        return False
    x, sigma = x[good], sigma[good]
    if not x.any() or x.min() < 0 < x.max():
        return True
    if len(x) < 20:  # Of more, noise alone puts some on either side of zero.
        return True if len(x) <= 4 and 0.05 < abs(x / sigma).max() < 5 else None
    return 0.5 < _median(abs(_residuals(x, sigma))) / QUARTILE < 2


def _sample(measurement: Map) -> Array:
    """Of estimate / sigma, from blocks spread evenly over the map's first billion elements."""
    places = list(itertools.islice(blocks(measurement.shape, SAMPLE_BLOCK), 1 << 17))
    parts = (measurement.read(block) for block in places[:: -(-len(places) // SAMPLE_BLOCKS)])
    return np.concatenate([(x / sigma)[usable(x, sigma)] for x, sigma in parts])


def _of_spectrum(spectrum: Spectrum) -> tuple[float, list[str]]:
    used = np.flatnonzero(np.isfinite(spectrum.sigma))
    used = used[np.argsort(spectrum.frequencies[used], kind="stable")]
    x, sigma = spectrum.point_estimate[used], spectrum.sigma[used]
    if (wrong := wrong_scatter(x, sigma)) is None:
        return spread(x / sigma), []
    if wrong < 0.05:
        remedy = "Check that the estimates are measurements, and not a model or a sensitivity curve"
    elif 1 / OTHER_UNITS < wrong < OTHER_UNITS:
        remedy = "Check that sigma is one standard deviation"
    else:
        remedy = "Check that sigma is one standard deviation, in the estimates' units"
    return spread(x / sigma), [
        f"its estimates scatter by {wrong:.2g} times their sigma, where noise gives 1. {remedy}; `columns` and "
        "`scale` in `input` correct what is read"
    ]


@np.errstate(all="ignore")
def check(measurement: Measurement) -> tuple[float | None, list[str]]:
    """The spread of estimate / sigma, where there are enough of them to have one; and doubts."""
    if isinstance(measurement, Modes):
        return measurement.spread, []
    if isinstance(measurement, Map):
        return (spread(snr) if len(snr := _sample(measurement)) > 1 else None), []
    if isinstance(measurement, Spectrum) and np.count_nonzero(np.isfinite(measurement.sigma)) > 1:
        return _of_spectrum(measurement)
    return None, []
