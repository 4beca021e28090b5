"""Ways to average the likelihoods of many shapes over the calibration.

The averages are made once for some `Terms`. The `Likelihood` that comes back is then asked for many amplitudes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.spectra.terms import Terms

Calibration = Backend | OverFrequency
"""The first axis of the a and b that either takes is the channels."""

Likelihood = Callable[[Array, Array], Array]
"""From the indices of some shapes (n,) and x = A / sigma (n, points), to ln of the likelihood ratio (n, points)."""

Precision = type[np.float32 | np.float64]

FEWEST_SHAPES = 256
"""`SharedNodes` takes at least this many shapes in one pass, since its innermost loops run over them."""
WIDEST_LINEARIZED = 0.15
"""A wider Gaussian lambda comes near 0, and has a tail in A that shared nodes miss."""
LOWEST_EXPONENT = {np.float32: -80.0, np.float64: -600.0}
"""Exponents are cut this far below the greatest, since underflow would be slow."""


class Average(Protocol):
    """One way to average over the calibration."""

    @property
    def size(self) -> int:
        """About how many numbers it holds in memory for each shape."""

    def of(self, terms: Terms) -> Likelihood:
        """The averaged likelihood of these shapes."""


@dataclass(frozen=True)
class Uncalibrated:
    """No average at all: lambda is 1 in every channel."""

    size = 1

    def of(self, terms: Terms) -> Likelihood:
        snr = terms.snr()
        without_signal = np.zeros(len(terms))
        if terms.has_foreground:
            without_signal = (terms.foreground_data - terms.foreground_foreground / 2).sum(axis=1)
        return lambda shapes, x: without_signal[shapes, None] + x * (snr[shapes, None] - x / 2)


@dataclass(frozen=True)
class PairByPair:
    """The calibration's own integral, at one `level` of effort, for each pair of a shape and an amplitude."""

    calibration: Calibration
    level: int
    size = 1

    def with_errors(self, terms: Terms, x: Array) -> tuple[Array, Array]:
        """ln of the likelihood ratio and its relative error, both (shapes, points)."""
        value, error = np.empty((2, *x.shape))
        for some in chunks(len(x), 2 * CACHE_SIZE // (terms.channels * x.shape[1])):
            a, b = terms[some].a_and_b(x[some])
            by_pair = (terms.channels, -1)
            values, errors = self.calibration.log_likelihood(a.reshape(by_pair), b.reshape(by_pair), self.level)
            value[some] = values.reshape(-1, x.shape[1])
            error[some] = errors.reshape(-1, x.shape[1])
        return value, error

    def of(self, terms: Terms) -> Likelihood:
        return lambda shapes, x: self.with_errors(terms[shapes], x)[0]


@dataclass(frozen=True)
class SharedNodes:
    """A sum over values of lambda that serve all shapes and amplitudes. At each, ln L is a parabola in x."""

    calibrations: Array
    """lambda, (channels, nodes)."""
    log_weights: Array
    signs: Array
    """The weights' signs, since a sparse rule has negative ones."""
    precision: Precision = np.float64

    @property
    def size(self) -> int:
        return len(self.signs)

    def parabolas(self, terms: Terms) -> Array:
        """The coefficients of 1, x and x² in ln of each node's weighted likelihood, (3, nodes, shapes)."""
        linear = self.calibrations.T
        half_squared = linear**2 / 2
        coefficients = np.empty((3, self.size, len(terms)))
        coefficients[0] = self.log_weights[:, None]
        coefficients[1] = linear @ terms.signal_data.T
        coefficients[2] = -half_squared @ terms.signal_signal.T
        if terms.has_foreground:
            coefficients[0] += linear @ terms.foreground_data.T - half_squared @ terms.foreground_foreground.T
            coefficients[1] -= 2 * half_squared @ terms.signal_foreground.T
        return coefficients

    def of(self, terms: Terms) -> Likelihood:
        parabolas = self.parabolas(terms)
        snr = terms.snr()

        def log_likelihood(shapes: Array, x: Array) -> Array:
            value = np.empty(x.shape)
            for some in chunks(len(x), max(CACHE_SIZE // (x.shape[1] * self.size), FEWEST_SHAPES)):
                value[some] = self._summed(parabolas.take(shapes[some], axis=2), x[some].T, snr[shapes[some]]).T
            return value

        return log_likelihood

    def _summed(self, parabolas: Array, x: Array, snr: Array) -> Array:
        """ln of the sum over the nodes, for rising x (points, shapes). The `parabolas` are overwritten."""
        # About the best x in the range, the exponents that matter are small, and keep their digits.
        centre = np.clip(snr, x[0], x[-1])
        constant, linear, square = parabolas
        constant += centre * (linear + centre * square)
        linear += 2 * centre * square
        offset = np.subtract(x, centre, order="C")
        top = (highest(parabolas, offset[0], offset[-1]) if len(x) > 1 else constant).max(axis=0)
        constant -= top

        constant, linear, square = parabolas.clip(-1e30, 1e30).astype(self.precision)[:, :, None]
        offset = offset.astype(self.precision)
        signs = self.signs.astype(self.precision)
        floor = LOWEST_EXPONENT[self.precision]
        total = np.zeros(x.size, self.precision)
        for nodes in chunks(self.size, CACHE_SIZE // x.size):
            exponents = square[nodes] * offset
            exponents += linear[nodes]
            exponents *= offset
            exponents += constant[nodes]
            exponents.clip(floor, 1, out=exponents)
            total += signs[nodes] @ np.exp(exponents, out=exponents).reshape(len(exponents), -1)
        return np.asarray(top + np.log(total.clip(math.exp(floor), self.size)).reshape(x.shape))


def highest(parabolas: Array, low: Array, high: Array) -> Array:
    """The greatest value (nodes, shapes) of each of `SharedNodes.parabolas`, for x from `low` to `high` (shapes,)."""
    constant, linear, square = parabolas
    best = linear / (1e-300 + 2 * abs(square))
    np.minimum(np.maximum(best, low, out=best), high, out=best)
    return np.asarray(constant + best * (linear + best * square))


def precision_for(tolerance: float) -> Precision:
    """The type for the exponentials, which take most of the time. Single is good to 1e-6, and three times as fast."""
    return np.float32 if tolerance > 5e-6 else np.float64
