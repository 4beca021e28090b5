"""The calibration of one element at its own frequency, for the code of a single run."""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.calibration.network import Network


@dataclass(frozen=True)
class LocalAverage:
    """An `amplitude.Average`, from one with a channel for each baseline."""

    channels: OverFrequency
    baselines: tuple[str, ...]

    @property
    def network(self) -> Network:
        """One with the same covariance of the magnitudes. It only tells how wide a posterior is."""
        modes = self.channels.errors.magnitude.modes
        return Network(self.baselines, tuple(map(str, range(modes.shape[1]))), np.ones(modes.shape[1]), modes)

    @property
    def levels(self) -> int:
        return self.channels.levels

    @property
    def is_costly(self) -> bool:
        return self.channels.is_costly

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        median = self.channels.median[:, None]
        flat_a = a.reshape(len(a), -1) * median**2
        flat_b = b.reshape(len(b), -1) * median
        log_ratio, error = self.channels.log_likelihood(flat_a, flat_b, level)
        return log_ratio.reshape(a.shape[1:]), error.reshape(a.shape[1:])
