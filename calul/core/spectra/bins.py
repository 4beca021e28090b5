"""All baselines' bins on one axis of frequencies, and their sums into channels.

A channel is what one value of the calibration lambda multiplies. With deltas that is a baseline. With envelopes
it is a baseline at one of the `knots`, between which lambda is linear in ln f.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calul.core.arrays import Array, distinct
from calul.core.measurements import Spectrum

SENSITIVITY = 0.99
"""The share of the weight that lies below the top of the sensitive band."""
QUOTED_SHARES = (0.0, SENSITIVITY**2)
"""The papers quote the band that gives 99% of 1 / sigma (arXiv:2101.12130), and the weight is 1 / sigma²."""


@dataclass(frozen=True)
class Bins:
    """All data. `sensitivity` and `snr` are (baselines, frequencies), and 0 where a baseline has no data."""

    frequencies: Array
    """In Hz, rising: those at which any baseline has data."""
    unit: float
    """The smallest sigma, in which amplitudes are counted so that no units overflow."""
    sensitivity: Array
    """unit / sigma."""
    snr: Array
    """The point estimate over its sigma."""
    knots: Array | None = None
    """In ln f, from the first frequency to the last."""

    @classmethod
    def of(cls, spectra: Sequence[Spectrum]) -> "Bins":
        """The bins of these spectra, one for each baseline. They need not have the same frequencies."""
        used = [np.isfinite(spectrum.sigma) for spectrum in spectra]
        used_frequencies = [spectrum.frequencies[kept] for spectrum, kept in zip(spectra, used, strict=True)]
        frequencies = distinct(np.concatenate(used_frequencies))
        unit = float(min(spectrum.sigma.min() for spectrum in spectra))
        sensitivity, snr = np.zeros((2, len(spectra), len(frequencies)))
        for k, (spectrum, kept) in enumerate(zip(spectra, used, strict=True)):
            place = np.searchsorted(frequencies, used_frequencies[k])
            sensitivity[k, place] = unit / spectrum.sigma[kept]
            snr[k, place] = spectrum.point_estimate[kept] / spectrum.sigma[kept]
        return cls(frequencies, unit, sensitivity, snr)

    @cached_property
    def log_f(self) -> Array:
        return np.asarray(np.log(self.frequencies))

    @property
    def channels(self) -> int:
        return len(self.snr) * (1 if self.knots is None else len(self.knots))

    def total(self, values: Array, weights: Array, stretch: slice = slice(None)) -> Array:
        """The sum of values times weights in each channel, (samples, channels), over a `stretch` of the bins.

        `values` are (samples, bins of the stretch), and `weights` (baselines, bins from the first of all on).
        """
        weights = weights[:, stretch]
        if self.knots is None:
            return np.asarray(values @ weights.T)
        log_f = self.log_f[stretch]
        knots = self.knots
        starts = np.r_[0, np.searchsorted(log_f, knots[1:-1]), len(log_f)]
        sums = np.zeros((len(values), len(weights), len(knots)))
        for j in np.flatnonzero(np.diff(starts)):  # Each bin is shared out between the knots on either side.
            between = slice(starts[j], starts[j + 1])
            upper = weights[:, between] * ((log_f[between] - knots[j]) / (knots[j + 1] - knots[j]))
            sums[:, :, j] += values[:, between] @ (weights[:, between] - upper).T
            sums[:, :, j + 1] += values[:, between] @ upper.T
        return sums.reshape(len(values), -1)

    def band(self, weight: Array, shares: tuple[float, float] = (0.0, SENSITIVITY)) -> Array:
        """The two frequencies at which the running sum of `weight` (bins,) passes these shares of its total."""
        running = weight.cumsum()
        low_share, high_share = shares
        low = np.searchsorted(running, low_share * running[-1], side="right")
        high = np.searchsorted(running, high_share * running[-1])
        return np.asarray(self.frequencies[[low, high]])


def loudest_stretch(sensitivity: Array, snr: Array) -> float:
    """The largest signal-to-noise ratio, of either sign, of a flat spectrum over 1, 2, 4, ... neighbouring bins.

    The arrays are (baselines, bins), as in `Bins`.
    """
    flat_flat = (sensitivity**2).sum(axis=0)
    flat_data = (sensitivity * snr).sum(axis=0)
    loudest = (flat_data**2 / np.maximum(flat_flat, 1e-300)).max()
    while len(flat_flat) > 1:
        flat_flat = flat_flat + np.r_[flat_flat[1:], 0]  # Overlapping pairs.
        flat_data = flat_data + np.r_[flat_data[1:], 0]
        loudest = max(loudest, (flat_data**2 / np.maximum(flat_flat, 1e-300)).max())
        flat_flat = flat_flat[::2]
        flat_data = flat_data[::2]
    return float(np.sqrt(loudest))
