"""Calibration that depends on frequency: from each instrument's envelope to each baseline's lambda.

An instrument's data are the true strain times exp(u + i phi), where u = m + s g and phi = p + q h for independent
Gaussian processes g and h of unit variance. Baseline IJ then has lambda = exp(u_I + u_J) cos(phi_J - phi_I).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.network import Baseline

PHASE_SIGNS = (-1, 1, 0)
"""Of a baseline's factors: its two instruments, and its own, which has no phase."""


@dataclass(frozen=True)
class Envelope:
    """Linear in ln f between its rows, and constant outside them."""

    frequencies: Array
    medians: Array
    """m and p, (2, rows)."""
    widths: Array
    """s and q."""
    octaves: float | None = None
    """The correlation length of g and h. None is the whole band."""

    @classmethod
    def flat(cls, delta: float) -> "Envelope":
        return cls(np.ones(1), np.zeros((2, 1)), np.array([[delta], [0.0]]))

    def errors(self, log_f: Array, neglected: float) -> "tuple[Error, Error]":
        """u and phi at `log_f`, but for a `neglected` variance."""
        rows = np.log(self.frequencies)
        magnitude, phase = (
            Error(np.interp(log_f, rows, median), _modes(log_f, np.interp(log_f, rows, width), self.octaves, neglected))
            for median, width in zip(self.medians, self.widths, strict=True)
        )
        return magnitude, phase


@dataclass(frozen=True)
class Error:
    """`median` + `modes` @ z at each frequency, for a standard normal vector z."""

    median: Array
    modes: Array


def _modes(log_f: Array, width: Array, octaves: float | None, neglected: float) -> Array:
    """A Cholesky factor of the covariance, taking the largest remaining variance first until little is left."""
    if octaves is None:
        return width[:, None][:, : int(width.any())]
    modes, remaining = np.zeros((len(log_f), 0)), width**2
    while remaining[pivot := remaining.argmax()] > neglected:
        correlation = np.exp(-0.5 * np.minimum(((log_f - log_f[pivot]) / (math.log(2) * octaves)) ** 2, 400))
        column = (width * width[pivot] * correlation - modes @ modes[pivot]) / math.sqrt(remaining[pivot])
        modes, remaining = np.column_stack([modes, column]), remaining - column**2
    return modes


@dataclass(frozen=True)
class Errors:
    """Of all factors, on one grid of frequencies."""

    baselines: Sequence[Baseline]
    factors: Mapping[str, tuple[Error, Error]]

    @property
    def dimension(self) -> int:
        return sum(error.modes.shape[1] for pair in self.factors.values() for error in pair)

    def _signs(self, name: str) -> Array:
        """How a factor enters each baseline's magnitude and phase, (2, baselines)."""
        places = [one.factors.index(name) if name in one.factors else None for one in self.baselines]
        return np.array([(0, 0) if place is None else (1, PHASE_SIGNS[place]) for place in places], float).T

    def of_baselines(self, where: Array) -> tuple[Error, Error]:
        """u_I + u_J and phi_J - phi_I, with a row for each baseline at each of the grid's places `where`."""
        found = []
        for part in range(2):
            own = [(self._signs(name)[part], pair[part]) for name, pair in self.factors.items()]
            median = np.sum([np.kron(signs, error.median[where]) for signs, error in own], axis=0)
            found.append(
                Error(median, np.hstack([np.kron(signs[:, None], error.modes[where]) for signs, error in own]))
            )
        return found[0], found[1]

    def draws(self, count: int) -> Array:
        """Fixed samples of lambda, (frequencies, baselines * count)."""
        random, sums = np.random.RandomState(0), [np.zeros(()), np.zeros(())]  # This stream never changes.
        for name, pair in self.factors.items():
            for part, (signs, error) in enumerate(zip(self._signs(name), pair, strict=True)):
                sample = error.median[:, None] + error.modes @ random.standard_normal((error.modes.shape[1], count))
                sums[part] = sums[part] + np.kron(signs, sample)
        return np.asarray(np.exp(sums[0]) * np.cos(sums[1]))
