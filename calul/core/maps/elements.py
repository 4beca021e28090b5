"""Map elements in units of their own combined sigma."""

from dataclasses import dataclass, fields

import numpy as np

from calul.core.arrays import Array

PAST_BOUND = 10
"""Multiples of the prior's upper bound up to which the likelihood is followed, as `Limits.max_effect` asks."""


@dataclass(frozen=True)
class Elements:
    """The likelihood of mu has a = mu² `weight` and b = mu `pull`, both (baselines, elements).

    `epsilon` is the fractional uncertainty of the combined estimate. `lower` and `upper` bound the signal strength.
    """

    weight: Array
    pull: Array
    snr: Array
    epsilon: Array
    lower: Array
    upper: Array

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, index: Array) -> "Elements":
        # Unlike indexing, `take` keeps each baseline's row contiguous.
        return Elements(*(getattr(self, field.name).take(index, axis=-1) for field in fields(self)))

    def power(self, baselines: Array | slice = slice(None)) -> Array:
        """The sum of the positive snr². Half of it is the most that ln L can be."""
        return np.asarray((np.maximum(self.snr[baselines], 0) ** 2).sum(axis=0))

    @property
    def estimate(self) -> Array:
        return np.asarray(self.pull.sum(axis=0))
