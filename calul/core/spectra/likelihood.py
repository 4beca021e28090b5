"""Each member's likelihood of the amplitude A, marginalized over calibration.

A family has millions of pairs of a member and an amplitude, most of them weak or of no account. So the lower levels
average over calibration nodes that all pairs share, and only the higher ones give a pair the backend's own care.
"""

import itertools
from functools import cached_property

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.calibration.over_frequency import OverFrequency
from calul.core.quadrature import normal_points
from calul.core.signals.amplitude import STRONGEST
from calul.core.spectra.terms import Terms

MOST_SHARED_NODES = 2500
"""With more, shared nodes cost as much as nodes placed for one pair."""
LOUD = 1.2
"""Where signal-to-noise times the calibration's width is larger, shared nodes converge too slowly."""
FLOOR = -300.0
"""On shared nodes, exponents are cut this far below a member's greatest. Underflow would be slow."""
REACHES = (2, 4, 6, 8, 10, 12, 100)
"""In sigma: the shells of the calibration's prior, in each of which a pair's likelihood is bounded."""


Calibration = Backend | OverFrequency
"""The first axis of what either takes is the channels."""


def _a_and_b(columns: Array, x: Array) -> tuple[Array, Array]:
    """`columns` has the terms along its first axis."""
    if len(columns) == 2:
        return x * x * columns[0], x * columns[1]
    return np.maximum(x * (x * columns[0] + columns[2]) + columns[3], 0), x * columns[1] + columns[4]


class SharedNodes:
    """A calibration's ladder of nodes on its prior, each rung beside the one below it."""

    def __init__(self, calibration: Calibration, tolerance: float) -> None:
        self.calibration, self.latent = calibration, calibration.latent
        ladder = normal_points.ladder(self.latent.dimension, MOST_SHARED_NODES)
        self.ladder = ladder[1:] if tolerance < 1e-4 else ladder  # The lowest rung would be wasted.
        self.levels = len(self.ladder) - 1
        self._rungs: dict[int, tuple[Array, Array]] = {}

    def rung(self, level: int) -> tuple[Array, Array]:
        """lambda (channels, nodes), and the weights (2, nodes) of the average and of its error."""
        if level not in self._rungs:
            coarse, fine = (rule() for rule in self.ladder[level : level + 2])
            weights = np.array([np.r_[0 * coarse.weights, fine.weights], np.r_[-coarse.weights, fine.weights]])
            self._rungs[level] = self.latent.calibration(np.hstack([coarse.nodes, fine.nodes])), weights
        return self._rungs[level]

    @cached_property
    def widths(self) -> Array:
        """Of each channel's lambda."""
        calibration, (weights, _) = self.rung(0)
        return np.asarray(np.sqrt(abs(calibration**2 @ weights - (calibration @ weights) ** 2)))

    def bound(self, a: Array, b: Array) -> Array:
        """Above the log likelihood for a and b (channels, pairs): each channel's best fit in a shell, less its cost."""
        best, found = b / np.maximum(a, 1e-300), np.full(a.shape[1], -np.inf)
        for inner, outer in itertools.pairwise((0, *REACHES)):
            most = np.exp(outer * self.widths)[:, None]
            fit = np.clip(best, 1 / most, most)
            found = np.maximum(found, (fit * (b - fit * a / 2)).sum(axis=0) - inner**2 / 2)
        return found

    def __call__(self, columns: Array, x: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood and its error, for `columns` (members, terms, channels) and x (members, points)."""
        calibration, weights = self.rung(level)
        value, error = np.empty((2, *x.shape))
        squares = calibration**2
        for some in chunks(len(x), 2 * CACHE_SIZE // (x.shape[1] * weights.shape[1])):
            own = columns[some]
            exponent = np.zeros((len(own), 3, weights.shape[1]))  # Its coefficients of x², x and 1 at each node.
            exponent[:, 0], exponent[:, 1] = -0.5 * own[:, 0] @ squares, own[:, 1] @ calibration
            if own.shape[1] > 2:
                exponent[:, 1] -= 0.5 * own[:, 2] @ squares
                exponent[:, 2] = own[:, 4] @ calibration - 0.5 * own[:, 3] @ squares
            rise = np.maximum(exponent[:, 1], 0) ** 2 / np.maximum(-4 * exponent[:, 0], 1e-300)
            top = (exponent[:, 2] + rise).max(axis=1, keepdims=True)
            exponent[:, 2] -= top
            terms = np.stack([x[some] ** 2, x[some], np.ones(x[some].shape)], axis=2) @ exponent
            np.maximum(terms, FLOOR, out=terms)
            mean, change = weights @ np.exp(terms, out=terms).reshape(-1, weights.shape[1]).T
            mean = np.maximum(abs(mean), np.exp(FLOOR))  # Some rules have signed weights.
            value[some] = np.log(mean).reshape(-1, x.shape[1]) + top
            error[some] = ((abs(change) + np.exp(FLOOR)) / mean).reshape(-1, x.shape[1])
        return value, error


class Likelihoods:
    """For `terms` of shape (rows, members). Without a `calibration`, lambda is 1.

    A pair whose log likelihood cannot reach its member's `floor` is of no account, and may stay uncalibrated.
    """

    def __init__(self, terms: Terms, calibration: Calibration | None, shared: SharedNodes | None, floor: Array) -> None:
        self.terms, self.calibration, self.shared, self.floor = terms, calibration, shared, floor
        self.totals = terms.totals
        self.shared_levels = shared.levels if shared else 0
        self.levels = self.shared_levels + (calibration.levels if calibration else 1)
        self.is_loud = np.zeros(len(terms.sigma), bool)
        if shared:
            snr = np.maximum(self.totals[1], 0)
            if terms.has_others:
                snr = np.maximum(snr, self.totals[4] / np.sqrt(np.maximum(self.totals[3], 1e-300)))
            self.is_loud = (snr * (terms.columns[:, :, 0] @ shared.widths) > LOUD).any(axis=1)

    def __call__(self, rows: Array, amplitude: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood and its relative error, (rows, members, points), for `amplitude` (rows, points)."""
        x = np.minimum(amplitude[:, None] / self.terms.sigma[rows, :, None], STRONGEST)
        if self.shared is None or self.is_loud[rows].all():
            return self._alone(rows, x, level)
        value, error = self._on_shared_nodes(self.shared, rows, x, level)
        if (loud := self.is_loud[rows]).any():
            value[loud], error[loud] = self._alone(rows[loud], x[loud], level)
        return value, error

    def _on_shared_nodes(self, shared: SharedNodes, rows: Array, x: Array, level: int) -> tuple[Array, Array]:
        columns = self.terms.columns[rows[0]] if len(rows) == 1 else self.terms.columns[rows]
        found = shared(
            columns.reshape(-1, *columns.shape[-2:]), x.reshape(-1, x.shape[2]), min(level, shared.levels - 1)
        )
        value, error = (one.reshape(x.shape) for one in found)
        if level >= shared.levels:
            level -= shared.levels
            doubt = error * np.exp(value - value.max(axis=1, keepdims=True))
            self._redo(doubt > 10.0 ** (-6 - level), rows, x, level, value, error)
        return value, error

    def _alone(self, rows: Array, x: Array, level: int) -> tuple[Array, Array]:
        a, b = _a_and_b(self.totals[:, rows, :, None], x)
        value, error = b - a / 2, np.zeros(x.shape)
        if self.calibration:
            self._redo(np.ones(x.shape, bool), rows, x, level, value, error)
        return value, error

    def _redo(self, which: Array, rows: Array, x: Array, level: int, value: Array, error: Array) -> None:
        """Replace `value` and `error` by the backend's own, where `which` is true."""
        assert self.calibration
        level, everywhere = min(level, self.calibration.levels - 1), np.nonzero(which)
        for some in chunks(len(everywhere[0]), 8 * CACHE_SIZE // self.terms.columns.shape[-1]):
            row, member, point = (index[some] for index in everywhere)
            a, b = _a_and_b(self.terms.columns[rows[row], member].transpose(1, 2, 0), x[row, member, point])
            a = np.maximum(a, 0)
            own = self.shared.bound(a, b) > self.floor[rows[row], member] if self.shared else np.ones(len(row), bool)
            if own.any():
                where = row[own], member[own], point[own]
                value[where], error[where] = self.calibration.log_likelihood(a[:, own], b[:, own], level)
        # Beyond STRONGEST the value stands in for a smaller one.
        error[x >= STRONGEST] = 1.0
