"""The average over a calibration that depends on frequency.

A channel is a baseline at one knot. Its lambda is the `median` times exp(U z) (cos(P z) - tan(phi) sin(P z)), for the
median phase phi. The median belongs in a and b, so that what is averaged here stays near 1.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Latent
from calul.core.calibration.closed_form import GaussianMarginal
from calul.core.calibration.envelopes.envelope import Error
from calul.core.calibration.network import full_rank
from calul.core.quadrature import peak, sequences

MOST_NODES = 20_000


def _turned(loadings: Array, weight: Array) -> Array:
    """The same covariance, with the weighted mean moved by the last coordinate alone. Rules are finest along it."""
    if not loadings.shape[1]:
        return loadings
    return np.asarray(loadings @ np.linalg.svd((weight @ loadings)[None])[2][::-1].T)


class OverFrequency(ABC):
    """`weight` says roughly how much each channel counts. It affects the cost only."""

    is_costly = False
    levels = 1

    def __init__(self, magnitude: Error, phase: Error, weight: Array) -> None:
        self.median = np.exp(magnitude.median) * np.cos(phase.median)
        self.angle = phase.median[:, None]
        self.magnitude, self.phase = _turned(full_rank(magnitude.modes), weight), full_rank(phase.modes)
        self.weight = weight

    @property
    @abstractmethod
    def latent(self) -> Latent: ...

    @abstractmethod
    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood ratio and its relative error, for a and b (channels, points) that hold the median."""


class Linearized(OverFrequency):
    """To first order in z."""

    @cached_property
    def loadings(self) -> Array:
        return _turned(full_rank(np.hstack([self.magnitude, -np.tan(self.angle) * self.phase])), self.weight)

    @property
    def latent(self) -> Latent:
        return Latent(self.loadings.shape[1], lambda z: 1 + self.loadings @ z, lambda z: z)

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        return GaussianMarginal(self.loadings)(a, b, level)


class Numerical(OverFrequency):
    """As it stands. z holds the phase's coordinates, and then the magnitude's."""

    is_costly = True

    def __init__(self, magnitude: Error, phase: Error, weight: Array) -> None:
        super().__init__(magnitude, phase, weight)
        self.dimension = self.phase.shape[1] + self.magnitude.shape[1]
        self.rules = sequences.economical_rules(self.dimension, MOST_NODES)
        self.levels = len(self.rules) - 1

    def polar(self, z: Array) -> tuple[Array, Array]:
        """The size and the angle whose cosine it multiplies, (..., channels, points)."""
        phases = self.phase.shape[1]
        size = np.exp(self.magnitude @ z[..., phases:, :]) / np.cos(self.angle)
        return size, self.phase @ z[..., :phases, :] + self.angle

    def calibration(self, z: Array) -> Array:
        size, angle = self.polar(z)
        size *= np.cos(angle, out=angle)
        return size

    @property
    def latent(self) -> Latent:
        return Latent(self.dimension, self.calibration, lambda z: z)

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        integrand = _Integrand(self, a.T.copy(), b.T.copy())
        value, error = np.empty((2, a.shape[1]))
        for rows in np.array_split(np.arange(len(value)), -(-len(value) * len(a) * self.dimension // 2_000_000)):
            if rows.size:
                peaks = peak.climb(integrand, rows, np.zeros((len(rows), self.dimension)))
                steady = _without_turning(peaks)
                value[rows], error[rows] = peak.integrate(integrand, rows, steady, self.rules, level)
                value[rows] += peaks.log_volume - steady.log_volume
        return value, error


def _without_turning(peaks: peak.Peaks) -> peak.Peaks:
    """The same peaks with symmetric axes, whose `log_volume` no longer holds.

    The nodes then move smoothly with the amplitude, and so does the rule's error, most of which cancels in a limit.
    """
    directions = peaks.axes / np.linalg.norm(peaks.axes, axis=1, keepdims=True)
    return replace(peaks, axes=peaks.axes @ directions.transpose(0, 2, 1))


class _Integrand(peak.Integrand):
    def __init__(self, model: Numerical, a: Array, b: Array) -> None:
        self.model, self.a, self.b = model, a, b
        self.dimension, self.cost = model.dimension, a.shape[1] + model.dimension

    def log_f(self, rows: Array, z: Array) -> Array:
        calibration = self.model.calibration(z)
        fit = self.b[rows, None, :] @ calibration - 0.5 * self.a[rows, None, :] @ calibration**2
        return np.asarray(fit[:, 0] - 0.5 * np.einsum("rdp,rdp->rp", z, z))

    def derivatives(self, rows: Array, z: Array, axes: Array, height: Array) -> tuple[Array, Array]:
        size, angle = (one.T for one in self.model.polar(z.T))
        value, turn = size * np.cos(angle), -size * np.sin(angle)  # lambda, and its derivative by the angle.
        a, phase, magnitude = self.a[rows], self.model.phase, self.model.magnitude
        pull = self.b[rows] - a * value

        def block(left: Array, weight: Array, right: Array) -> Array:
            return np.asarray((left.T * weight[:, None, :]) @ right)

        mixed = block(phase, (a * value - pull) * turn, magnitude)
        curvature = np.block(
            [
                [block(phase, a * turn**2 + pull * value, phase), mixed],
                [mixed.transpose(0, 2, 1), block(magnitude, (a * value - pull) * value, magnitude)],
            ]
        )
        gradient = np.hstack([(pull * turn) @ phase, (pull * value) @ magnitude])
        return gradient - z, curvature + np.eye(self.dimension)


def backend(method: str, magnitude: Error, phase: Error, weight: Array) -> OverFrequency:
    is_uncertain = magnitude.modes.any() or phase.modes.any()
    return (Numerical if method == "numerical" and is_uncertain else Linearized)(magnitude, phase, weight)
