"""A family of shapes, reduced to what their likelihoods need."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calul.core.arrays import Array

LEAST_WEIGHT = 1e-16
"""A baseline with a smaller share of a shape's weight is lost in the rounding of the others."""
LOUDEST_BESIDE = 1e140


@dataclass(frozen=True)
class Terms:
    """With x = A / `sigma`, each channel has a = x² weight + x cross + rest and b = x pull + rest_pull.

    `sigma` has the members' shape, and is inf where the data say nothing of A. `columns` has two more axes: weight
    and pull, followed by cross, rest and rest_pull if there are other backgrounds; and the channels.
    """

    sigma: Array
    columns: Array
    baselines: int

    @classmethod
    def of(
        cls, sums: Mapping[tuple[int, ...], Array], amplitudes: Sequence[Any], unit: float, baselines: int
    ) -> "Terms":
        """From the sums of each part with the data and with each other part, for sigmas in that `unit`."""
        root = np.sqrt(np.maximum(sums[0, 0].sum(axis=1, keepdims=True), 0))
        scale = 1 / np.where(root > 0, root, np.inf)
        columns: list[Any] = [sums[0, 0] * scale * scale, sums[0,] * scale]
        if others := {p: np.minimum(amplitude / unit, LOUDEST_BESIDE) for p, amplitude in enumerate(amplitudes) if p}:
            columns += [
                sum(2 * sums[0, p] * scale * one for p, one in others.items()),
                sum(sums[min(p, q), max(p, q)] * others[p] * others[q] for p in others for q in others),
                sum(sums[p,] * one for p, one in others.items()),
            ]
        return cls(unit / root[:, 0], np.stack(columns, axis=1), baselines)

    @property
    def has_others(self) -> bool:
        return bool(self.columns.shape[-2] > 2)

    @cached_property
    def totals(self) -> Array:
        """The columns, along the first axis, summed over the channels."""
        return np.asarray(np.moveaxis(self.columns.sum(axis=-1), -1, 0))

    def changed(self, change: Callable[..., Array], *others: "Terms") -> "Terms":
        """With the members rearranged by `change`, which is given one array of each."""
        every = (self, *others)
        return Terms(change(*(one.sigma for one in every)), change(*(one.columns for one in every)), self.baselines)

    def calibrated(self, median: Array) -> "Terms":
        """With each channel's prediction multiplied by a known factor."""
        columns = self.columns * median ** np.array([2, 1, 2, 2, 1])[: self.columns.shape[-2], None]
        total = columns[..., 0, :].sum(axis=-1)
        root = np.sqrt(np.where(total > 0, total, 1.0))
        columns /= root[..., None, None] ** np.array([2, 1, 1, 0, 0])[: self.columns.shape[-2], None]
        return Terms(self.sigma / root, columns, self.baselines)

    def grouped(self, groups: int) -> "Terms":
        """With the channels summed into that many."""
        return replace(self, columns=self.columns.reshape(*self.columns.shape[:-1], groups, -1).sum(axis=-1))

    def standardized(self) -> tuple[Array, Array]:
        """Each baseline's share of the weight, and its signal-to-noise ratio, less the other backgrounds."""
        weight, pull, *others = np.moveaxis(self.grouped(self.baselines).columns, (-2, -1), (0, 1))
        weight = np.where(weight > LEAST_WEIGHT, weight, 0.0)
        excess = pull - others[0] / 2 if others else pull
        return weight, excess / np.sqrt(np.where(weight > 0, weight, np.inf))

    def estimates(self) -> tuple[Array, Array]:
        """x and sigma, with the baselines first. A baseline without weight has 0 and inf."""
        weight, snr = self.standardized()
        sigma = self.sigma / np.sqrt(weight)
        return snr * np.where(np.isfinite(sigma), sigma, 0.0), sigma
