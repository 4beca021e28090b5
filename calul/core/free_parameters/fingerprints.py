"""A few numbers for each shape, which are close for two shapes only if the shapes match.

Two shapes scaled to (s, s) = 1 have the match (s1, s2). Their inner products with made-up white noise differ by
2 (1 - match) in the mean square. So a dozen such products tell every shape from every other, at the cost of one sum.
"""

from collections.abc import Mapping

import numpy as np

from calul.core.arrays import Array
from calul.core.detectors.overlap import STOKES_V
from calul.core.spectra import circular
from calul.core.spectra.background import Component, Samples
from calul.core.spectra.bins import Bins, loudest_stretch
from calul.core.spectra.sums import Sums

NOISES = 12
"""The number of made-up noise spectra, each of which gives one number of a fingerprint."""
FAINT = 0.1
"""If the prior on A keeps a shape below this signal-to-noise ratio, its fingerprint shrinks in proportion."""
NORM_WEIGHT = 1 / 3
"""The weight of a change in ln sigma, against a change of the shape at the same norm."""
LEAST_LOUDNESS = 6.0
MOST_LOUDNESS = 300.0
"""The bounds of `Fingerprints.loudness`. Beyond the upper one, a shape's kinks would cost too many boxes."""
BOXCAR_LOSS = 1.5
"""The factor by which a matched shape may be louder than the loudest stretch of bins with equal weights."""


class Fingerprints:
    """Gives the fingerprints of one component of the background. `responses` is as for `Sums`."""

    def __init__(self, bins: Bins, component: Component, responses: Mapping[str, Array]) -> None:
        self.component = component.at_unit_amplitude()
        self.frequencies = bins.frequencies
        self.unit = bins.unit
        sensitivity = bins.sensitivity * responses.get(component.response, 1.0)
        extremes = [sensitivity]
        made_up_responses = {}
        if component.circular:
            to_stokes_v = bins.sensitivity * responses[STOKES_V]
            extremes += [sensitivity + to_stokes_v, sensitivity - to_stokes_v]
            made_up_responses[STOKES_V] = circular.mimicked(sensitivity, to_stokes_v, NOISES)
        self.weights = (sensitivity**2).sum(axis=0)
        """Each bin's (unit / sigma)², summed over the baselines."""
        loudest = max(loudest_stretch(extreme, bins.snr) for extreme in extremes)
        self.loudness = float(np.clip(BOXCAR_LOSS * loudest, LEAST_LOUDNESS, MOST_LOUDNESS))
        """The most that any shape's signal-to-noise ratio is expected to be."""

        size = (NOISES, len(self.weights))
        integers = np.random.RandomState(0).randint(-127, 128, size, np.int8)  # NumPy never changes this stream.
        noise = integers / 73.6  # That is their standard deviation.
        made_up = Bins(bins.frequencies, bins.unit, np.broadcast_to(np.sqrt(self.weights / NOISES), size), noise)
        self._sums = Sums(made_up, [self.component], made_up_responses, tolerance=1 / self.loudness)

    def __call__(self, samples: Samples, largest_amplitude: float) -> tuple[Array, Array]:
        """The fingerprints (shapes, numbers), and each shape's sigma, cut off where the prior makes it irrelevant.

        A fingerprint's length is about 1. Times `loudness`, a distance between two is a signal-to-noise ratio.
        """
        terms = self._sums(samples)
        inverse_sigma = np.hypot(1 / terms.sigma, FAINT / largest_amplitude)
        inverse_sigma = np.maximum(inverse_sigma, 1e-300)
        directions = terms.signal_data * (1 / terms.sigma / inverse_sigma)[:, None]
        return np.column_stack([directions, NORM_WEIGHT * np.log(inverse_sigma)]), 1 / inverse_sigma
