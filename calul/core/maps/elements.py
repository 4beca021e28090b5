"""Map elements, as they were measured and in units of their own combined sigma."""

from dataclasses import dataclass, fields

import numpy as np

from calul.core.arrays import Array

PAST_BOUND = 10
"""The likelihood is followed to this multiple of the prior's upper bound, to tell if a wider prior moves the limit."""


@dataclass(frozen=True)
class Estimates:
    """The data of some elements. Each has some baseline, and a missing baseline has x = 0 and sigma = inf."""

    x: Array
    sigma: Array
    """Both are (baselines, elements)."""
    frequencies: Array | None = None
    """In Hz, (elements,), if the calibration depends on them."""

    def __len__(self) -> int:
        return int(self.x.shape[1])

    def __getitem__(self, index: Array | slice) -> "Estimates":
        frequencies = None if self.frequencies is None else self.frequencies[index]
        return Estimates(self.x[:, index], self.sigma[:, index], frequencies)


@dataclass(frozen=True)
class Elements:
    """The data and the prior's bounds of some elements. The last axis of each array runs over the elements.

    Each element has its own unit of mu: its combined sigma, (sum of 1 / sigma²)^(-1/2). So all elements look alike.
    In the likelihood of docs/methods.md, a baseline has a = mu² `weight` and b = mu `weighted_estimate`.
    """

    weight: Array
    """1 / sigma², (baselines, elements). In these units an element's weights sum to 1."""
    weighted_estimate: Array
    """x / sigma², (baselines, elements)."""
    snr: Array
    """x / sigma, (baselines, elements)."""
    epsilon: Array
    """The fractional calibration uncertainty of the combined estimate."""
    prior_min: Array
    prior_max: Array
    """The prior's bounds on the quantity that is limited: mu or, for a periodic source, h0 in units to match."""

    def __len__(self) -> int:
        return len(self.prior_min)

    def __getitem__(self, index: Array) -> "Elements":
        # Unlike indexing, `take` keeps each baseline's row contiguous.
        return Elements(*(getattr(self, field.name).take(index, axis=-1) for field in fields(self)))

    def positive_snr_squared(self, baselines: Array | slice = slice(None)) -> Array:
        """The sum of snr² over those of the `baselines` where it is positive. ln L is at most half of this."""
        return np.asarray((np.maximum(self.snr[baselines], 0) ** 2).sum(axis=0))

    @property
    def estimate(self) -> Array:
        """The inverse-variance combination of the baselines' estimates, (elements,)."""
        return np.asarray(self.weighted_estimate.sum(axis=0))
