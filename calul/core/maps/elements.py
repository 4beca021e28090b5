"""Map elements in units of their own combined sigma."""

from dataclasses import dataclass, fields

import numpy as np

from calul.core.arrays import Array


@dataclass(frozen=True)
class Elements:
    """The likelihood of mu has a = mu² `weight` and b = mu `pull`, both (baselines, elements).

    `lower` and `upper` bound the signal strength.
    """

    weight: Array
    pull: Array
    snr: Array
    lower: Array
    upper: Array

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, index: Array | slice) -> "Elements":
        return Elements(*(getattr(self, field.name)[..., index] for field in fields(self)))

    @property
    def estimate(self) -> Array:
        return np.asarray(self.pull.sum(axis=0))

    def suit_prior_nodes(self, epsilon: Array) -> Array:
        """Whether the data leave the calibration near enough to its prior for nodes placed by that."""
        return np.asarray(epsilon**2 @ np.maximum(self.snr, 0) ** 2 < 2)
