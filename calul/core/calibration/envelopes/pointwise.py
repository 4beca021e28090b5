"""Envelopes for limits that each have one frequency. There, how an error is correlated over frequency plays no part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.envelopes import average, knots
from calul.core.calibration.envelopes.envelope import Envelope
from calul.core.calibration.envelopes.errors import PHASE_SIGNS, Error, Errors
from calul.core.calibration.network import Baseline

LEAST_VARIANCE = 1e-14
"""Less than this is left by rounding, in a covariance that is singular."""


class Moments(NamedTuple):
    """A factor's u and phi at some frequencies: their medians, their variances and their covariance."""

    magnitude: Array
    phase: Array
    magnitude_variance: Array
    phase_variance: Array
    covariance: Array


@dataclass(frozen=True)
class FactorMoments:
    """One factor's `Moments` at any frequency.

    Its modes are linear in ln f between an envelope's rows. So its moments are parabolas there, which three points fix.
    """

    rows: Array
    """The envelope's rows, in ln f."""
    values: Array
    """(5, points), at the rows and halfway between them."""

    @classmethod
    def of(cls, envelope: Envelope, neglected: float) -> "FactorMoments":
        rows = np.log(envelope.frequencies)
        rows = np.r_[rows, rows[-1] + 1]  # An envelope of one row needs an interval too.
        errors = envelope.errors(np.interp(np.arange(2 * len(rows) - 1) / 2, np.arange(len(rows)), rows), neglected)
        u = errors.magnitude.modes
        phi = errors.phase.modes
        products = [(u * u).sum(axis=1), (phi * phi).sum(axis=1), (u * phi).sum(axis=1)]
        return cls(rows, np.array([errors.magnitude.median, errors.phase.median, *products]))

    def at(self, frequencies: Array) -> Moments:
        """The moments at these frequencies, in Hz."""
        row, x = knots.between(np.log(np.maximum(frequencies, 1e-300)), self.rows)
        start, middle, end = (self.values.take(2 * row + point, axis=1) for point in range(3))
        return Moments(*((1 - x) * (1 - 2 * x) * start + 4 * x * (1 - x) * middle + x * (2 * x - 1) * end))


@dataclass(frozen=True)
class LocalErrors:
    """The baselines' u and phi, as a median plus modes times z. The last axis of each array runs over the elements."""

    magnitude: Array
    phase: Array
    """The medians, (baselines, elements)."""
    magnitude_modes: Array
    phase_modes: Array
    """(baselines, dimension, elements)."""
    to_common: Array
    """The z that raises every baseline's u by 1 and turns no phase, (dimension, elements). NaN if there is none."""

    def __len__(self) -> int:
        return int(self.magnitude.shape[-1])

    def __getitem__(self, indices: Array) -> "LocalErrors":
        return LocalErrors(*(getattr(self, field.name).take(indices, axis=-1) for field in fields(self)))

    @property
    def dimension(self) -> int:
        return len(self.to_common)

    @property
    def median(self) -> Array:
        """lambda without its random part, (baselines, elements)."""
        return np.asarray(np.exp(self.magnitude) * np.cos(self.phase))

    def largest_common(self) -> Array:
        """For each element, the standard deviation of the largest independent part of u that all baselines share."""
        length = np.sqrt((self.to_common**2).sum(axis=0))
        return np.asarray(np.divide(1, length, out=np.zeros(len(self)), where=length > 0))

    def without_common(self, common: float) -> "LocalErrors":
        """What is left of the errors beside a shared part of this standard deviation, at most `largest_common`."""
        if not common:
            return self
        length_squared = (self.to_common**2).sum(axis=0)
        shrinking = 1 - np.sqrt(np.maximum(1 - common**2 * length_squared, 0))
        return replace(self, magnitude_modes=self.magnitude_modes - shrinking * self.to_common / length_squared)

    def average(self, method: str, element: int, weight: Array) -> average.OverFrequency:
        """The average over one element's calibration, with a channel for each baseline."""
        magnitude = Error(self.magnitude[:, element], self.magnitude_modes[..., element])
        phase = Error(self.phase[:, element], self.phase_modes[..., element])
        return average.backend(method, Errors(magnitude, phase), weight)


def _factorized(covariance: Array, target: Array) -> tuple[Array, Array]:
    """Cholesky's L for each element's `covariance` (size, size, elements), and the z for which L z = `target`.

    Columns that are 0 for all elements are left out, so L is (size, dimension, elements). z is NaN if there is none.
    """
    size, _, count = covariance.shape
    unexplained = np.repeat(target[:, None], count, axis=1)
    columns = np.zeros((size, 0, count))
    z = np.zeros((0, count))
    for pivot in range(size):
        rest = covariance[pivot] - np.einsum("kde,de->ke", columns, columns[pivot])
        rest[:pivot] = 0
        has_variance = rest[pivot] > LEAST_VARIANCE
        if has_variance.any():
            inverse_width = has_variance / np.sqrt(np.maximum(rest[pivot], LEAST_VARIANCE))
            column = rest * inverse_width
            z = np.vstack([z, unexplained[pivot] * inverse_width])
            unexplained -= column * z[-1]
            columns = np.concatenate([columns, column[:, None]], axis=1)
    return columns, np.where(abs(unexplained).max(axis=0) < 1e-8, z, np.nan)


@dataclass(frozen=True, eq=False)
class Pointwise:
    """A network's calibration as a function of frequency. It is small, as it travels with every block of a map."""

    baselines: Sequence[Baseline]
    factors: Mapping[str, FactorMoments]
    error: float = 0.0
    """The relative error of a limit from the variance that was neglected."""

    @cached_property
    def _signs(self) -> tuple[Array, Array]:
        """How each factor enters the baselines' phases and then their magnitudes: two arrays (2 baselines, factors)."""
        of_phase = np.zeros((2, len(self.baselines), len(self.factors)))
        of_magnitude = np.zeros(of_phase.shape)
        for index, baseline in enumerate(self.baselines):
            for name, sign in zip(baseline.factors, PHASE_SIGNS, strict=False):
                factor = list(self.factors).index(name)
                of_phase[0, index, factor] = sign
                of_magnitude[1, index, factor] = 1
        return np.vstack(list(of_phase)), np.vstack(list(of_magnitude))

    def at(self, frequencies: Array) -> LocalErrors:
        """The errors of elements at these frequencies, in Hz."""
        by_factor = [factor.at(frequencies) for factor in self.factors.values()]
        u, phi, u_variance, phi_variance, u_with_phi = map(np.array, zip(*by_factor, strict=True))
        of_phase, of_magnitude = self._signs

        def spread(first: Array, second: Array, values: Array) -> Array:
            return np.asarray((first[:, None] * second) @ values)

        covariance = spread(of_magnitude, of_magnitude, u_variance) + spread(of_phase, of_phase, phi_variance)
        if u_with_phi.any():
            covariance += spread(of_magnitude, of_phase, u_with_phi) + spread(of_phase, of_magnitude, u_with_phi)
        modes, to_common = _factorized(covariance, target=np.repeat([0.0, 1.0], len(self.baselines)))
        phase, magnitude = np.split(of_magnitude @ u + of_phase @ phi, 2)
        phase_modes, magnitude_modes = np.split(modes, 2)
        return LocalErrors(magnitude, phase, magnitude_modes, phase_modes, to_common)
