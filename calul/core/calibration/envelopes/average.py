"""The average of the likelihood over a calibration that depends on frequency.

A channel is a baseline at one knot. Its lambda is exp(m + U z) cos(p + P z), for a standard normal vector z. The
median exp(m) cos(p) belongs in a and b, so that what is averaged here stays near 1: exp(U z) cos(p + P z) / cos(p).
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.calibration.backend import Latent
from calul.core.calibration.closed_form import GaussianMarginal
from calul.core.calibration.envelopes.errors import Errors
from calul.core.calibration.network import full_rank
from calul.core.quadrature import peak, sequences

MOST_NODES = 20_000
MOST_NUMBERS = 2_000_000
"""Points times channels times dimensions, whose peaks are found at once."""


def _turned(loadings: Array, weight: Array) -> Array:
    """Loadings (channels, dimension) with the same covariance, whose weighted mean is moved by the last coordinate
    alone. The rules are finest along that one."""
    if not loadings.shape[1]:
        return loadings
    _, _, axes = np.linalg.svd((weight @ loadings)[None])  # The first moves the mean, and the others do not.
    return np.asarray(loadings @ axes[::-1].T)


def _on_fewest_coordinates(errors: Errors, weight: Array) -> tuple[Array, Array, int]:
    """U and P, each (channels, its coordinates), for the shortest z that gives the same `errors`; and z's length.

    P acts on the first coordinates of z, and U on the last. If magnitude and phase are independent they share none,
    which halves the work. Otherwise each acts on all.
    """
    magnitude = errors.magnitude.modes
    phase = errors.phase.modes
    moves_magnitude = magnitude.any(axis=0)
    if phase[:, moves_magnitude].any():
        both = _turned(full_rank(np.vstack([magnitude, phase])), np.r_[weight, np.zeros_like(weight)])
        return both[: len(weight)], both[len(weight) :], both.shape[1]
    magnitude = _turned(full_rank(magnitude[:, moves_magnitude]), weight)
    phase = full_rank(phase[:, ~moves_magnitude])
    return magnitude, phase, magnitude.shape[1] + phase.shape[1]


class OverFrequency(ABC):
    """One method's average over the `errors` of the channels.

    `weight` (channels,) says roughly how much each channel counts. It affects the cost only.
    """

    is_costly = False
    """Whether `log_likelihood` takes a numerical integral."""
    levels = 1
    """How many levels of effort it has."""

    def __init__(self, errors: Errors, weight: Array) -> None:
        self.median = np.exp(errors.magnitude.median) * np.cos(errors.phase.median)
        self.errors = errors
        self.weight = weight

    @property
    @abstractmethod
    def latent(self) -> Latent:
        """lambda over its median, as a function of a standard normal vector."""

    @abstractmethod
    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood ratio and its relative error, for a and b (channels, points) that hold the median."""


class Linearized(OverFrequency):
    """The method `linearized`: to first order in z, lambda over its median is 1 + (U - tan(p) P) z."""

    @cached_property
    def loadings(self) -> Array:
        """That matrix on the fewest coordinates, (channels, dimension)."""
        phase = self.errors.phase
        slopes = self.errors.magnitude.modes - np.tan(phase.median)[:, None] * phase.modes
        return _turned(full_rank(slopes), self.weight)

    @property
    def latent(self) -> Latent:
        return Latent(self.loadings.shape[1], lambda z: 1 + self.loadings @ z, pulls=lambda z: z)

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        return GaussianMarginal(self.loadings)(a, b, level)


class Numerical(OverFrequency):
    """The method `numerical`: lambda as it stands, by rules that are placed on the integrand's peak."""

    is_costly = True

    def __init__(self, errors: Errors, weight: Array) -> None:
        super().__init__(errors, weight)
        self.median_phase = errors.phase.median[:, None]
        self.magnitude_modes, self.phase_modes, self.dimension = _on_fewest_coordinates(errors, weight)
        self.moves_phase = slice(0, self.phase_modes.shape[1])
        self.moves_magnitude = slice(self.dimension - self.magnitude_modes.shape[1], self.dimension)
        self.rules = sequences.economical_rules(self.dimension, MOST_NODES)
        self.levels = len(self.rules) - 1

    def polar(self, z: Array) -> tuple[Array, Array]:
        """exp(U z) / cos(p) and the phase p + P z, each (..., channels, points), for z (..., dimension, points)."""
        magnitude = np.exp(self.magnitude_modes @ z[..., self.moves_magnitude, :]) / np.cos(self.median_phase)
        phase = self.phase_modes @ z[..., self.moves_phase, :] + self.median_phase
        return magnitude, phase

    def calibration(self, z: Array) -> Array:
        """lambda over its median, (..., channels, points)."""
        magnitude, phase = self.polar(z)
        magnitude *= np.cos(phase, out=phase)
        return magnitude

    @property
    def latent(self) -> Latent:
        return Latent(self.dimension, self.calibration, pulls=lambda z: z)

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        integrand = _Integrand(self, a.T.copy(), b.T.copy())
        points = a.shape[1]
        log_ratio = np.empty(points)
        error = np.empty(points)
        for chunk in chunks(points, MOST_NUMBERS // (len(a) * self.dimension)):
            rows = np.arange(points)[chunk]
            peaks = peak.climb(integrand, rows, np.zeros((len(rows), self.dimension)))
            steady = _without_turning(peaks)
            log_ratio[rows], error[rows] = peak.integrate(integrand, rows, steady, self.rules, level)
            log_ratio[rows] += peaks.log_volume - steady.log_volume
        return log_ratio, error


def _without_turning(peaks: peak.Peaks) -> peak.Peaks:
    """The same peaks with symmetric axes, whose `log_volume` no longer holds.

    The nodes then move smoothly with the amplitude, and so does the rule's error, most of which cancels in a limit.
    """
    directions = peaks.axes / np.linalg.norm(peaks.axes, axis=1, keepdims=True)
    return replace(peaks, axes=peaks.axes @ directions.transpose(0, 2, 1))


def _weighted_product(left: Array, weight: Array, right: Array) -> Array:
    """leftᵀ diag(weight) right for each row of `weight` (rows, channels)."""
    return np.asarray((left.T * weight[:, None, :]) @ right)


class _Integrand(peak.Integrand):
    """ln f = sum of (lambda b - lambda² a / 2) - z² / 2, for a and b of shape (rows, channels)."""

    def __init__(self, model: Numerical, a: Array, b: Array) -> None:
        self.model = model
        self.a = a
        self.b = b
        self.dimension = model.dimension
        self.cost = a.shape[1] + model.dimension

    def log_f(self, rows: Array, z: Array) -> Array:
        calibration = self.model.calibration(z)
        fit = self.b[rows, None, :] @ calibration - 0.5 * self.a[rows, None, :] @ calibration**2
        return np.asarray(fit[:, 0] - 0.5 * np.einsum("rdp,rdp->rp", z, z))

    def derivatives(self, rows: Array, z: Array, axes: Array, height: Array) -> tuple[Array, Array]:
        model = self.model
        magnitude, phase = (values.T for values in model.polar(z.T))
        calibration = magnitude * np.cos(phase)  # lambda is its own derivative by u.
        by_phase = -magnitude * np.sin(phase)
        a = self.a[rows]
        residual = self.b[rows] - a * calibration  # The derivative of ln f by lambda.

        u = model.moves_magnitude
        phi = model.moves_phase
        gradient = -z
        gradient[:, u] += (residual * calibration) @ model.magnitude_modes
        gradient[:, phi] += (residual * by_phase) @ model.phase_modes

        # Minus the second derivatives of ln f by each channel's u and phi.
        by_u_u = (a * calibration - residual) * calibration
        by_phi_u = (a * calibration - residual) * by_phase
        by_phi_phi = a * by_phase**2 + residual * calibration
        mixed = _weighted_product(model.phase_modes, by_phi_u, model.magnitude_modes)
        curvature = np.tile(np.eye(self.dimension), (len(rows), 1, 1))
        curvature[:, u, u] += _weighted_product(model.magnitude_modes, by_u_u, model.magnitude_modes)
        curvature[:, phi, phi] += _weighted_product(model.phase_modes, by_phi_phi, model.phase_modes)
        curvature[:, phi, u] += mixed
        curvature[:, u, phi] += mixed.transpose(0, 2, 1)
        return gradient, curvature


def backend(method: str, errors: Errors, weight: Array) -> OverFrequency:
    """The average by `method`. Without any uncertainty the two methods agree, and the closed form serves."""
    is_uncertain = errors.magnitude.modes.any() or errors.phase.modes.any()
    if method == "numerical" and is_uncertain:
        return Numerical(errors, weight)
    return Linearized(errors, weight)
