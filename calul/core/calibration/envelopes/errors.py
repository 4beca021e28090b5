"""Calibration errors over frequency: from each instrument's magnitude and phase to each baseline's lambda.

An instrument's data are the true strain times exp(u + i phi). Both u and phi are a median plus modes times one
standard normal vector z, so they may be correlated. Baseline IJ then has lambda = exp(u_I + u_J) cos(phi_J - phi_I).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.network import Baseline

MAGNITUDE_SIGNS = (1, 1, 1)
PHASE_SIGNS = (-1, 1, 0)
"""How a baseline's factors enter its u and its phi: its two instruments, and its own factor, which has no phase."""


@dataclass(frozen=True)
class Error:
    """A Gaussian quantity at several points: `median + modes @ z`, for a standard normal vector z."""

    median: Array
    """(points,)."""
    modes: Array
    """(points, dimension)."""

    def __getitem__(self, points: Array) -> "Error":
        return Error(self.median[points], self.modes[points])

    def at(self, z: Array) -> Array:
        """The values, (points, samples), for z of shape (dimension, samples)."""
        return np.asarray(self.median[:, None] + self.modes @ z)


@dataclass(frozen=True)
class Errors:
    """The errors of one factor or of several baselines. Both are functions of the same z."""

    magnitude: Error
    """u, the logarithm of the magnitude."""
    phase: Error
    """phi, in radians."""

    @classmethod
    def independent(cls, magnitude: Error, phase: Error) -> "Errors":
        """Join a magnitude and a phase that each have their own z. The joint z holds the magnitude's first."""
        magnitude_modes = np.hstack([magnitude.modes, np.zeros_like(phase.modes)])
        phase_modes = np.hstack([np.zeros_like(magnitude.modes), phase.modes])
        return cls(Error(magnitude.median, magnitude_modes), Error(phase.median, phase_modes))

    @property
    def dimension(self) -> int:
        """The length of z."""
        return int(self.magnitude.modes.shape[1])

    def calibration(self, z: Array) -> Array:
        """Baselines' lambda = exp(u) cos(phi), (points, samples), for z of shape (dimension, samples)."""
        return np.asarray(np.exp(self.magnitude.at(z)) * np.cos(self.phase.at(z)))


@dataclass(frozen=True)
class NetworkErrors:
    """The errors of all factors, which are independent of each other, on one grid of frequencies."""

    baselines: Sequence[Baseline]
    factors: Mapping[str, Errors]

    @property
    def dimension(self) -> int:
        """The length of the network's z, which holds each factor's z in turn."""
        return sum(errors.dimension for errors in self.factors.values())

    def _signs(self, name: str, signs: tuple[int, ...]) -> Array:
        """The sign with which a factor enters each baseline, or 0 where it does not, (baselines,)."""
        return np.array(
            [signs[baseline.factors.index(name)] if name in baseline.factors else 0 for baseline in self.baselines],
            float,
        )

    def _combined(self, errors: Mapping[str, Error], signs: tuple[int, ...]) -> Error:
        medians = [np.kron(self._signs(name, signs), error.median) for name, error in errors.items()]
        modes = [np.kron(self._signs(name, signs)[:, None], error.modes) for name, error in errors.items()]
        return Error(np.sum(medians, axis=0), np.hstack(modes))

    def of_baselines(self, places: Array) -> Errors:
        """u_I + u_J and phi_J - phi_I at these indices of the grid. The points run over the `places` of the first
        baseline, then over those of the second, and so on."""
        magnitudes = {name: errors.magnitude[places] for name, errors in self.factors.items()}
        phases = {name: errors.phase[places] for name, errors in self.factors.items()}
        return Errors(self._combined(magnitudes, MAGNITUDE_SIGNS), self._combined(phases, PHASE_SIGNS))

    def calibration(self, z: Array) -> Array:
        """lambda, (frequencies, baselines, samples), for the network's z of shape (dimension, samples)."""
        ends = np.cumsum([errors.dimension for errors in self.factors.values()])
        log_magnitude = np.zeros(())
        phase = np.zeros(())
        for (name, errors), own_z in zip(self.factors.items(), np.split(z, ends[:-1]), strict=True):
            magnitude_signs = self._signs(name, MAGNITUDE_SIGNS)[:, None]
            phase_signs = self._signs(name, PHASE_SIGNS)[:, None]
            log_magnitude = log_magnitude + magnitude_signs * errors.magnitude.at(own_z)[:, None, :]
            phase = phase + phase_signs * errors.phase.at(own_z)[:, None, :]
        return np.asarray(np.exp(log_magnitude) * np.cos(phase))
