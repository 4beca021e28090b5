"""The likelihood of h0 for one set of estimates, averaged over the inclination and the polarization angle.

Each baseline has its own response to the orientation, so this is no function of one mu, as `periodic.problem` has.
The rules of `orientation` are tried in turn. A source too loud for all of them gets adaptive panels in both angles.
"""

from dataclasses import replace

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.posterior.limit import Problem
from calul.core.quadrature import panels
from calul.core.quadrature.panels import NESTED_TOLERANCES
from calul.core.signals import orientation, periodic
from calul.core.signals.amplitude import OfEstimates

RULES = 11
"""Adaptive panels take about as many points as the next rule would."""
COARSEST_RULE = 2
INCLINATIONS_PER_SHARPNESS = 0.8
"""Sharpness is mu over its uncertainty. With fewer inclinations, the best of them could lie between two nodes."""


class _Likelihood:
    """A `LogFunction` of h0, whose levels are those of `NESTED_TOLERANCES`.

    Its methods take a flat array of `h0` and one of `rows`, and give ln L and its relative error at each.
    """

    def __init__(self, of_mu: OfEstimates, terms: tuple[complex, ...]) -> None:
        self.of_mu = of_mu
        self.terms = terms
        needed = INCLINATIONS_PER_SHARPNESS * of_mu.centre / of_mu.width
        self.first_rule = np.maximum(
            np.searchsorted([size[0] for size in orientation.RULE_SIZES], needed), COARSEST_RULE
        )

    def _at(self, rows: Array, h0: Array, cosine: Array, angle: Array, level: int) -> tuple[Array, Array]:
        """Before the average over orientations, which are (1 or points, orientations)."""
        return self.of_mu.by_baseline(rows, h0[:, None] ** 2 * orientation.responses(self.terms, cosine, angle), level)

    def _by_rule(self, rows: Array, h0: Array, index: int, level: int) -> tuple[Array, Array]:
        """The error is only that of the calibration's `level`."""
        rule = orientation.rule(index)
        cosine, angle = rule.nodes[:, None]
        log_mean = np.empty(len(h0))
        error = np.empty(len(h0))
        for chunk in chunks(len(h0), CACHE_SIZE // len(rule.weights)):
            log_ratio, errors = self._at(rows[chunk], h0[chunk], cosine, angle, level)
            log_peak = log_ratio.max(axis=1)
            shares = np.exp(log_ratio - log_peak[:, None]) * rule.weights
            log_mean[chunk] = log_peak + np.log(shares.sum(axis=1))
            error[chunk] = (shares * np.fmin(errors, 1)).sum(axis=1) / shares.sum(axis=1)
        return log_mean, error

    def _by_panels(self, rows: Array, h0: Array, tolerance: float, level: int) -> tuple[Array, Array]:
        allowed = panels.to_within(tolerance)

        def mean_over_angle(points: Array, cosine: Array, _: int) -> tuple[Array, Array]:
            point = np.repeat(points, cosine.shape[1])

            def at_turns(which: Array, turns: Array, _: int) -> tuple[Array, Array]:
                own_cosine = cosine.reshape(-1, 1)[which]
                return self._at(rows[point[which]], h0[point[which]], own_cosine, 2 * np.pi * turns, level)

            inner = panels.integrate(at_turns, np.tile([0, 0.5, 1], (cosine.size, 1)), 1, allowed)
            return inner.log_total.reshape(cosine.shape), inner.per_row(inner.error).reshape(cosine.shape)

        outer = panels.integrate(mean_over_angle, np.tile([0.0, 1], (len(h0), 1)), 1, allowed)
        return outer.log_total, outer.per_row(outer.error)

    def _refined(self, rows: Array, h0: Array, tolerance: float, may_refine: bool) -> tuple[Array, Array]:
        """First the calibration's level is raised until it serves, and then each point's rule."""
        first_rule = int(self.first_rule[rows].max())
        level = 0
        coarse_rule = min(first_rule, RULES) - 1
        log_mean, error = self._by_rule(rows, h0, coarse_rule, level)
        while may_refine and error.max() > tolerance / 2 and level < self.of_mu.levels - 1:
            level += 1
            log_mean, error = self._by_rule(rows, h0, coarse_rule, level)

        pending = np.arange(len(h0))
        for index in range(first_rule, RULES):
            finer, calibration_error = self._by_rule(rows[pending], h0[pending], index, level)
            change = abs(np.expm1(np.minimum(log_mean[pending] - finer, 1)))
            log_mean[pending] = finer
            error[pending] = change + calibration_error
            pending = pending[change > np.maximum(tolerance / 2, calibration_error)]
            if not (pending.size and may_refine):
                return log_mean, error
        for chunk in chunks(len(pending), 16):  # Each point holds thousands of panels.
            some = pending[chunk]
            log_mean[some], error[some] = self._by_panels(rows[some], h0[some], tolerance, level)
        return log_mean, error

    def __call__(self, rows: Array, h0: Array, level: int) -> tuple[Array, Array]:
        row_of_point = np.repeat(rows, h0.shape[1])
        # Most points of the first look turn out not to matter.
        log_mean, error = self._refined(row_of_point, h0.ravel(), NESTED_TOLERANCES[level], may_refine=level > 0)
        return log_mean.reshape(h0.shape), error.reshape(h0.shape)


def problem(of_mu: OfEstimates, terms: tuple[complex, ...]) -> Problem:
    """The likelihood of h0, from that of mu and each baseline's polarization term."""
    return replace(periodic.problem(of_mu, isotropic=True), log_likelihood=_Likelihood(of_mu, terms))
