"""The posterior of A for a block of scan points, each a mixture of shapes over the free parameters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.over_frequency import OverFrequency
from calul.core.posterior.limit import Goal, Posterior, Problem
from calul.core.quadrature import panels as quadrature
from calul.core.signals import amplitude
from calul.core.spectra.likelihood import Calibration, Likelihoods, SharedNodes
from calul.core.spectra.terms import Terms

TYPICAL_WIDTH = 0.05
"""Of the calibration. It only guides the first panels."""
DISTINCT = 4.0
"""The signal-to-noise ratio from which a member's peak in A is narrow enough to hide between nodes."""
IRRELEVANT = 40.0
"""In e-folds below the best fit. It allows for many members, and for more room in the prior than the peak has."""
NEGLIGIBLE_MASS = 1e-10
UNHEARD = 1e12
"""A sigma this many times the prior's bound is as good as infinite."""


def heard(sigma: Array, goal: Goal) -> Array:
    """Under a bounded prior, a finite sigma even for a shape that the data say nothing of."""
    return sigma if goal.prior.upper is None else np.asarray(np.minimum(sigma, UNHEARD * goal.prior.upper))


class Mixture:
    """For `terms` of shape (rows, members), and the members' prior `log_weights`."""

    def __init__(
        self, terms: Terms, log_weights: Array, goal: Goal, calibration: Calibration | None, shared: SharedNodes | None
    ) -> None:
        if isinstance(calibration, OverFrequency):
            terms = terms.calibrated(calibration.median)
        self.terms, self.log_weights, self.goal = replace(terms, sigma=heard(terms.sigma, goal)), log_weights, goal
        self.snr, self.score = self._best_fits()
        floor = self.score.max(axis=1, keepdims=True) - IRRELEVANT - log_weights
        self.likelihoods = Likelihoods(self.terms, calibration, shared, floor)
        for problem in self._ways(calibration, shared):
            self.posterior = Posterior(problem, goal)
            if (self.posterior.error <= goal.tolerance).all():
                break

    def _ways(self, calibration: Calibration | None, shared: SharedNodes | None) -> Iterator[Problem]:
        """To solve it, the cheapest first."""
        problem = self._problem(calibration is not None)
        if shared and self.terms.sigma.size == 1:  # Where shared nodes fail one shape, it can afford its own.
            if not self.likelihoods.is_loud.all():
                yield replace(problem, levels=shared.levels)
            shared, self.likelihoods = None, Likelihoods(self.terms, calibration, None, self.likelihoods.floor)
            problem = self._problem(True)
        if calibration and calibration.is_costly and not shared:
            yield replace(problem, is_costly=True)
            return
        if self.likelihoods.is_loud.all():  # Its posterior is one narrow peak, which suits corrections.
            yield replace(problem, is_costly=True)
        yield problem

    def _in_pieces(self, rows: Array, points: Array, level: int) -> Iterator[tuple[slice, Array, Array]]:
        """The members' weighted log likelihoods and their errors, for a few rows of `points` at a time."""
        per_row = len(self.log_weights) * max(points.shape[1], self.terms.columns[0, 0].size // 4)
        for some in chunks(len(rows), 4 * CACHE_SIZE // per_row):
            value, error = self.likelihoods(rows[some], points[some], level)
            value += self.log_weights[:, None]
            yield some, value, error

    def _log_likelihood(self, rows: Array, points: Array, level: int) -> tuple[Array, Array]:
        total, doubt = np.empty((2, *points.shape))
        for some, value, error in self._in_pieces(rows, points, level):
            top = value.max(axis=1)
            value -= top[:, None]
            np.exp(np.maximum(value, -300, out=value), out=value)
            summed = value.sum(axis=1)
            total[some], doubt[some] = top + np.log(summed), np.einsum("rmp,rmp->rp", value, error) / summed
        return total, doubt

    def _best_fits(self) -> tuple[Array, Array]:
        """Without calibration: each member's signal-to-noise ratio, and its highest weighted log likelihood."""
        sigma, totals, prior = self.terms.sigma, self.terms.totals, self.goal.prior
        snr, base = totals[1], 0.0
        if self.terms.has_others:
            snr, base = snr - totals[2] / 2, totals[4] - totals[3] / 2
        best = np.clip(snr, prior.lower / sigma, (prior.upper or np.inf) / sigma)
        return snr, self.log_weights + base + best * (snr - best / 2)

    def _problem(self, is_calibrated: bool) -> Problem:
        """The hints come from the member that is likeliest without calibration."""
        sigma, snr, score = self.terms.sigma, self.snr, self.score
        chosen = np.arange(len(sigma)), score.argmax(axis=1)
        centre = np.maximum(snr * sigma, 0)
        width = np.hypot(sigma, is_calibrated * TYPICAL_WIDTH * centre) / (1 + np.maximum(-snr, 0) / 3)
        likely = score > score[chosen][:, None] - 25
        finest = np.where(likely, width, np.inf).min(axis=1)
        return Problem(
            self._log_likelihood,
            self.likelihoods.levels,
            centre[chosen],
            width[chosen],
            amplitude.default_max(self.terms.standardized()[1], sigma).max(axis=1),
            zoom=np.minimum(width[chosen] / finest, 1e30),
            landmarks=_spread(centre, np.where(likely & (snr > DISTINCT), score, -np.inf)),
        )

    def _densities(self, panels: Array) -> Iterator[tuple[Array, Array]]:
        """For some of the posterior's `panels` at a time: those, and each member's part of the density there."""
        posterior = self.posterior
        every = posterior.panels
        panels = panels[every.mass[panels] > NEGLIGIBLE_MASS]
        for level in np.unique(every.level[panels]).tolist():
            own = panels[every.level[panels] == level]
            points = posterior.to_mu(every.row[own], every.points[own])
            for some, value, _ in self._in_pieces(every.row[own], points, level):
                value -= value.max(axis=1, keepdims=True)
                np.exp(np.maximum(value, -300, out=value), out=value)
                value *= every.density[own[some], None] / value.sum(axis=1, keepdims=True)
                yield own[some], value

    def _weights_below(self, panels: Array, t: Array) -> Array:
        """(panels, nodes, bounds): what integrates a density over those panels up to t (panels, bounds)."""
        every = self.posterior.panels
        place = np.clip((t - every.lower[panels, None]) / every.half[panels, None] - 1, -1, 1)
        weights = chebvander(place, len(quadrature.BASIS.nodes)) @ quadrature.BASIS.antiderivative
        return np.asarray(every.half[panels, None, None] * weights.transpose(0, 2, 1))

    def shares(self, bounds: Array, first_row: int = 0) -> Array:
        """(rows, members, bounds): the posterior probability of each member together with an A below each bound.

        `bounds` is (rows, bounds), for the rows from `first_row` on.
        """
        posterior = self.posterior
        rows = first_row + np.arange(len(bounds))
        t, row = posterior.to_t(rows, bounds), posterior.panels.row - first_row
        found = np.zeros((len(bounds), len(self.log_weights), bounds.shape[1]))
        for some, density in self._densities(np.flatnonzero((row >= 0) & (row < len(bounds)))):
            integrals = density @ self._weights_below(some, t[row[some]])
            for own, integral in zip(row[some], integrals, strict=True):
                found[own] += integral
        return found


def _spread(centre: Array, score: Array) -> Array:
    """Per row, the peaks of loud members at several quantiles of their `score`; 0 where there are none."""
    if centre.shape[1] == 1 or not np.isfinite(score).any():
        return np.zeros((len(centre), 0))
    order = np.argsort(centre, axis=1, kind="stable")
    weight = np.exp(np.take_along_axis(score, order, 1) - np.maximum(score.max(axis=1, keepdims=True), -1e300))
    running = weight.cumsum(axis=1)
    places = [(running < share * running[:, -1:]).sum(axis=1) for share in (1e-6, 0.02, 0.98, 1 - 1e-6)]
    peaks = np.take_along_axis(centre, np.take_along_axis(order, np.array(places).T, 1), 1)
    return np.where(running[:, -1:] > 0, peaks, 0.0)
