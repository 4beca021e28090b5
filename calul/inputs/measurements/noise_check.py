"""Whether the estimates scatter as their sigmas say. Most misread files fail this, whatever their labels."""

import itertools
import math

import numpy as np

from calul.core.arrays import Array, blocks
from calul.core.measurements import Map, Measurement, Modes, Spectrum
from calul.inputs.measurements.estimates import usable
from calul.inputs.tables.scatter import FEWEST_BINS, QUARTILE, median, residuals, spread

TOLERATED = 0.25
"""How far from 1 the scatter may be without a warning."""
SIGNIFICANT = 4.5
"""The standard deviations by which the scatter must be off. Honest noise is so about once in 100,000 spectra."""
RESIDUALS_PER_INDEPENDENT_ONE = 1.7
"""Neighbouring residuals share bins, and so count for less than independent ones."""
SAMPLE_BLOCKS = 8
SAMPLE_BLOCK_SIZE = 1 << 13
"""The elements in each block of a large map's sample. The sample tells the spread to 0.5% without a second pass."""
OTHER_UNITS = 8.0
"""A scatter that is too large or too small by this factor may be a power of ten in the units."""
NO_NOISE = 0.05
"""A scatter below this, in units of sigma, is that of a smooth curve without noise."""


@np.errstate(all="ignore")
def check(measurement: Measurement) -> tuple[float | None, list[str]]:
    """Return the spread of estimate / sigma, or None if there are too few estimates to have one; and warnings."""
    if isinstance(measurement, Modes):
        return measurement.spread, []
    if isinstance(measurement, Map):
        snr = _sample(measurement)
        return (spread(snr) if len(snr) > 1 else None), []
    if isinstance(measurement, Spectrum) and np.count_nonzero(np.isfinite(measurement.sigma)) > 1:
        return _of_spectrum(measurement)
    return None, []


def _sample(sky_map: Map) -> Array:
    """Return estimate / sigma in blocks that are spread evenly over the map's first billion elements."""
    all_blocks = list(itertools.islice(blocks(sky_map.shape, SAMPLE_BLOCK_SIZE), 1 << 17))
    stride = math.ceil(len(all_blocks) / SAMPLE_BLOCKS)
    parts = map(sky_map.read, all_blocks[::stride])
    return np.concatenate([(estimate / sigma)[usable(estimate, sigma)] for estimate, sigma in parts])


def _of_spectrum(spectrum: Spectrum) -> tuple[float, list[str]]:
    used = np.flatnonzero(np.isfinite(spectrum.sigma))
    if (np.diff(spectrum.frequencies) < 0).any():
        used = used[np.argsort(spectrum.frequencies[used])]
    estimate = spectrum.point_estimate[used]
    sigma = spectrum.sigma[used]
    snr_spread = spread(estimate / sigma)
    scatter = wrong_scatter(estimate, sigma, snr_spread)
    if scatter is None:
        return snr_spread, []
    if scatter < NO_NOISE:
        remedy = "Check that the estimates are measurements, and not a model or a sensitivity curve"
    elif 1 / OTHER_UNITS < scatter < OTHER_UNITS:
        remedy = "Check that sigma is one standard deviation"
    else:
        remedy = "Check that sigma is one standard deviation, in the estimates' units"
    return snr_spread, [
        f"its estimates scatter by {scatter:.2g} times their sigma, where noise gives 1. {remedy}; `columns` and "
        "`scale` in `input` correct what is read"
    ]


def wrong_scatter(estimate: Array, sigma: Array, snr_spread: float) -> float | None:
    """Return the noise in units of sigma if it is surely far from 1, and else None. The bins rise in frequency.

    There are two measures: `snr_spread`, which is that of estimate / sigma, and that of the residuals. A signal can
    widen either, and narrow neither. So one that is too narrow is enough, while both must be too wide.
    """
    if len(estimate) < FEWEST_BINS or not estimate.any():
        return None
    noise = residuals(estimate, sigma)
    measures = (
        (snr_spread, float(len(estimate))),
        (median(abs(noise)) / QUARTILE, len(noise) / RESIDUALS_PER_INDEPENDENT_ONE),
    )
    far = [scatter for scatter, count in measures if abs(scatter - 1) > TOLERATED and _is_significant(scatter, count)]
    if far and min(far) < 1:
        return min(far)
    return min(far) if len(far) == 2 and not _is_smooth(noise) else None


def _is_significant(scatter: float, count: float) -> bool:
    """Whether a `scatter` that was measured on `count` bins differs from 1 by more than chance allows.

    Half of the bins lie within QUARTILE × scatter. For honest noise their number is binomial. The arcsine of the root
    of a binomial share has the standard deviation 1 / (2 sqrt(count)).
    """
    expected_share = math.erf(QUARTILE * scatter / math.sqrt(2))
    return 2 * math.sqrt(count) * abs(math.asin(math.sqrt(expected_share)) - math.pi / 4) > SIGNIFICANT


def _is_smooth(noise: Array) -> bool:
    """Whether the residuals keep their sign from bin to bin, as those of a very loud signal do.

    Noise keeps its sign only half of the time.
    """
    is_large = abs(noise[:-1]) >= median(abs(noise))
    keeps_sign = (np.sign(noise[1:]) == np.sign(noise[:-1]))[is_large]
    return bool(keeps_sign.mean() > max(0.6, 0.5 + 1 / math.sqrt(len(keeps_sign))))
