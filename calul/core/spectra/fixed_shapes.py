"""The posteriors of A for shapes without free parameters: one shape, or a block of a scan's points.

Most points of a scan are too weak to move the calibration from its prior. So the lower levels of effort average over
nodes on that prior, which all share. Only the higher levels, and loud shapes, take the calibration's own integral.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.posterior.limit import LimitRequest, Posterior, Problem
from calul.core.quadrature import sequences
from calul.core.signals import amplitude
from calul.core.spectra.averages import Calibration, PairByPair, SharedNodes, Uncalibrated
from calul.core.spectra.terms import Terms

MOST_SHARED_NODES = 2500
"""With more shared nodes than this, they cost as much as nodes placed for one pair."""
LOUD = 1.2
"""Where signal-to-noise times the calibration's width is larger, nodes on the prior converge too slowly."""
TYPICAL_WIDTH = 0.05
"""A guess of the calibration's fractional uncertainty. It only guides the first panels of A."""
REACHES = (2, 4, 6, 8, 10, 12, 100)
"""Distances from the centre of the calibration's prior, in sigma. A likelihood is bounded between each and the next."""
IRRELEVANT = 40.0
"""A likelihood that lies this many e-folds below a shape's best fit is not worth a costly integral."""


class PriorNodes:
    """Ever finer rules on a calibration's prior. A level's error is its distance from the rule before it."""

    def __init__(self, calibration: Calibration, tolerance: float) -> None:
        self.latent = calibration.latent
        rules = sequences.economical_rules(self.latent.dimension, MOST_SHARED_NODES)
        self._rules = rules[1:] if tolerance < 1e-4 else rules  # The coarsest would be wasted.
        self.levels = len(self._rules) - 1
        self._nodes: dict[int, SharedNodes] = {}

    def _of_order(self, order: int) -> SharedNodes:
        """The nodes of the rule at this place in the sequence. They are built when first needed."""
        if order not in self._nodes:
            rule = self._rules[order]()
            calibrations = self.latent.calibration(rule.nodes)
            self._nodes[order] = SharedNodes(calibrations, np.log(abs(rule.weights)), np.sign(rule.weights))
        return self._nodes[order]

    @cached_property
    def widths(self) -> Array:
        """The standard deviation of each channel's lambda."""
        nodes = self._of_order(1)
        weights = nodes.signs * np.exp(nodes.log_weights)
        mean = nodes.calibrations @ weights
        mean_square = nodes.calibrations**2 @ weights
        return np.asarray(np.sqrt(abs(mean_square - mean**2)))

    def log_likelihood(self, terms: Terms, x: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood ratio and its relative error, for x = A / sigma (shapes, points)."""
        shapes = np.arange(len(terms))
        coarse = self._of_order(level).of(terms)(shapes, x)
        fine = self._of_order(level + 1).of(terms)(shapes, x)
        return fine, abs(np.expm1(coarse - fine))

    def bound(self, a: Array, b: Array) -> Array:
        """An upper bound on ln L for a and b (channels, pairs): the channels' best fit in a shell, less its cost."""
        best = b / np.maximum(a, 1e-300)
        bound = np.full(a.shape[1], -np.inf)
        for inner, outer in itertools.pairwise((0, *REACHES)):
            largest = np.exp(outer * self.widths)[:, None]
            fit = np.clip(best, 1 / largest, largest)
            bound = np.maximum(bound, (fit * (b - fit * a / 2)).sum(axis=0) - inner**2 / 2)
        return bound


class _Likelihoods:
    """A `LogFunction` whose rows are shapes. Without a `calibration`, lambda is 1."""

    def __init__(
        self, terms: Terms, request: LimitRequest, calibration: Calibration | None, shared: PriorNodes | None
    ) -> None:
        self.terms = terms
        self.calibration = calibration
        self.shared = shared
        self.levels = (shared.levels if shared else 0) + (calibration.levels if calibration else 1)
        self.uncalibrated = Uncalibrated().of(terms)
        best = np.clip(terms.snr(), request.prior.lower / terms.sigma, (request.prior.upper or np.inf) / terms.sigma)
        self.floor = self.uncalibrated(np.arange(len(terms)), best[:, None])[:, 0] - IRRELEVANT

        self.is_loud = np.zeros(len(terms), bool)
        if shared:
            totals = terms.grouped(1)
            snr = totals.signal_data[:, 0]
            if terms.has_foreground:
                foreground_snr = totals.foreground_data / np.sqrt(np.maximum(totals.foreground_foreground, 1e-300))
                snr = np.maximum(snr, foreground_snr[:, 0])
            self.is_loud = snr * (terms.signal_signal @ shared.widths) > LOUD

    def __call__(self, rows: Array, strength: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood ratio and its relative error, for the shapes `rows` at A = `strength` (rows, points)."""
        x = np.minimum(strength / self.terms.sigma[rows, None], amplitude.STRONGEST)
        value = self.uncalibrated(rows, x)
        error = np.zeros(x.shape)
        if not self.calibration:
            return value, error
        is_weak = ~self.is_loud[rows] & bool(self.shared)
        self._integrate_pairs(np.broadcast_to(~is_weak[:, None], x.shape), rows, x, level, value, error)
        if self.shared and is_weak.any():
            shared_level = min(level, self.shared.levels - 1)
            value[is_weak], error[is_weak] = self.shared.log_likelihood(
                self.terms[rows[is_weak]], x[is_weak], shared_level
            )
            if level >= self.shared.levels:
                own_level = level - self.shared.levels
                is_poor = is_weak[:, None] & (error > 10.0 ** (-6 - own_level))
                self._integrate_pairs(is_poor, rows, x, own_level, value, error)
        error[x >= amplitude.STRONGEST] = 1.0  # The value there stands in for a smaller one.
        return value, error

    def _integrate_pairs(self, which: Array, rows: Array, x: Array, level: int, value: Array, error: Array) -> None:
        """Replace `value` and `error` by the calibration's own integral, where `which` is true."""
        assert self.calibration
        row, point = np.nonzero(which)
        terms = self.terms[rows[row]]
        pair_x = x[row, point, None]
        if self.shared and row.size:
            a, b = terms.a_and_b(pair_x)
            matters = self.shared.bound(a[..., 0], b[..., 0]) > self.floor[rows[row]]
            row = row[matters]
            point = point[matters]
            terms = terms[matters]
            pair_x = pair_x[matters]
        average = PairByPair(self.calibration, min(level, self.calibration.levels - 1))
        value[row, point, None], error[row, point, None] = average.with_errors(terms, pair_x)


def _problem(likelihoods: _Likelihoods) -> Problem:
    """The likelihoods, with a guess of where each peaks in A and of how wide it is."""
    terms = likelihoods.terms
    snr = terms.snr()
    centre = np.maximum(snr * terms.sigma, 0)
    width = np.hypot(terms.sigma, bool(likelihoods.calibration) * TYPICAL_WIDTH * centre)
    width /= 1 + np.maximum(-snr, 0) / 3  # A negative estimate steepens the fall from 0.
    _, snr_by_baseline = terms.by_baseline()
    default_max = amplitude.default_max(snr_by_baseline, terms.sigma)
    return Problem(likelihoods, likelihoods.levels, centre, width, default_max)


def _attempts(
    terms: Terms, request: LimitRequest, calibration: Calibration | None, shared: PriorNodes | None
) -> Iterator[Problem]:
    """The ways to pose the problem, the cheapest first. The next is tried only if one misses the tolerance."""
    likelihoods = _Likelihoods(terms, request, calibration, shared)
    if shared and len(terms) == 1:  # Where shared nodes fail one shape, it can afford its own.
        if not likelihoods.is_loud.all():
            yield replace(_problem(likelihoods), levels=shared.levels)
        likelihoods = _Likelihoods(terms, request, calibration, None)
    problem = _problem(likelihoods)
    if calibration and calibration.is_costly and not likelihoods.shared:
        yield replace(problem, is_costly=True)
        return
    if likelihoods.is_loud.all():  # Each posterior is one narrow peak, which suits corrections.
        yield replace(problem, is_costly=True)
    yield problem


def posterior(
    terms: Terms, request: LimitRequest, calibration: Calibration | None, shared: PriorNodes | None
) -> Posterior:
    """The posterior of A, with a row for each shape. Without a `calibration`, lambda is 1."""
    if isinstance(calibration, OverFrequency):
        terms = terms.calibrated(calibration.median)
    for problem in _attempts(terms.below(request.prior.upper), request, calibration, shared):
        solved = Posterior(problem, request)
        if (np.maximum(solved.error, solved.interval_error) <= request.tolerance).all():
            break
    return solved
