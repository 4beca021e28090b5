"""Refining the rule over the free parameters, and the grid of A, until the whole posterior meets the tolerance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.free_parameters import criteria
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid
from calul.core.free_parameters.calibration_nodes import common_width
from calul.core.free_parameters.importance import ImportanceSampler
from calul.core.free_parameters.joint import Joint
from calul.core.free_parameters.pilot import Pilot, Screen, thinned
from calul.core.free_parameters.points import Points
from calul.core.free_parameters.search import Progress
from calul.core.free_parameters.tally import Tally
from calul.core.posterior.limit import LimitRequest
from calul.core.quadrature.marginal import Marginal
from calul.core.quadrature.review import Review
from calul.core.quadrature.scattered import Scattered
from calul.core.spectra.averages import Average, Calibration, Uncalibrated

# How the tolerance is shared out.
RULE_SHARE = 0.6
CALIBRATION_SHARE = 0.2
GRID_SHARE = 0.14
GAP_SHARE = 0.03
"""The share for peaks that could hide between the points. The mass that is not evaluated has as much again."""

MOST_POINTS = 1_200_000
MOST_ROUNDS = 200
PILOT_SHAPES = 48
"""The size of the sample on which the average over the calibration is chosen."""
FAINT_PAIRS = 10_000
"""The faint pairs of a shape and a panel of A, which get only the `Screen`, share their error as if this numerous."""
MOVED = 0.5
"""If calibration moves this much of the probability to other shapes, its nodes are chosen again for those."""
USUAL_LEVERAGE = 10.0
"""The first guess of `Integral.leverage`, for a limit on a parameter."""
MOST_LEVERAGE = 100.0
"""The largest factor by which the leverage tightens the tolerance. On a plateau of a cdf the leverage is unbounded."""


@dataclass(frozen=True)
class Demands:
    """What must meet the tolerance, beside the limit, the Bayes factor and the cdf of A."""

    density: bool
    """Whether the density of A must."""
    marginals: bool
    """Whether the free parameters' posteriors must."""
    limited: str | None = None
    """The parameter that the limit is on, if A is fixed."""
    margin: float = 1.0
    """A factor on the error that the rule may have."""


class Integral:
    """One joint posterior, with or without calibration.

    `converge` refines `points`, `grid` and `tally`. It sets `limit_error`, which is relative, and `posterior_error`,
    which is the largest error of a cdf or of a density against its peak.
    """

    def __init__(
        self,
        points: Points,
        request: LimitRequest,
        progress: Progress,
        calibration: Calibration | None = None,
        earlier: "Integral | None" = None,
    ) -> None:
        """A `calibration` needs an `earlier` integral on the same points, which tells where the posterior lies."""
        self.points = points
        self.request = request
        self.calibration = calibration
        self.progress = progress
        self.space = points.space
        if isinstance(calibration, OverFrequency):
            self.space = replace(self.space, median=calibration.median)

        self.average: Average = Uncalibrated()
        self.rough_average: Average = self.average
        self.screen: Screen | None = None
        self.calibration_width = 0.0
        self.calibration_errors = np.zeros(criteria.OF_THE_LIMIT + 1)
        self.limit_error = math.inf
        self.posterior_error = math.inf
        self.leverage: float = USUAL_LEVERAGE if self.space.is_amplitude_fixed else 1.0
        """The relative error of a parameter's limit, per unit of probability that is misplaced."""
        if earlier is None:
            self.grid = self._fresh_grid()
            self._tally_all(points.rough_log_masses.max() - 20)
            return
        self.leverage = earlier.leverage
        self._calibrate(earlier.tally.probabilities)
        if abs(self.tally.probabilities - earlier.tally.probabilities).sum() > 2 * MOVED:
            self._calibrate(self.tally.probabilities)

    @property
    def tolerance(self) -> float:
        """The probability that may be misplaced."""
        return self.request.tolerance / min(max(self.leverage, 1.0), MOST_LEVERAGE)

    def marginal(self, name: str) -> Marginal:
        """The posterior of one free parameter's coordinate u."""
        return self.points.rule.marginal(self.space.names.index(name), self.tally.probabilities)

    @property
    def density(self) -> Array:
        """The posterior of A per unit of t, at the grid's nodes."""
        return np.asarray(self.tally.normalization @ self.tally.density).reshape(self.grid.t.shape)

    def _fresh_grid(self) -> AmplitudeGrid:
        features = self.points.features(self.tolerance, self.calibration_width)
        return AmplitudeGrid.covering(self.request.prior, self.points.bounds, features, self.tolerance)

    def _calibrate(self, masses: Array) -> None:
        """Choose the grid and the average over the calibration on a sample of the points, and apply them to all."""
        assert self.calibration
        drawn, log_factors = thinned(masses.ravel() ** 0.75, PILOT_SHAPES)  # Light shapes may gain by calibration.
        terms = self.points.terms_for(self.space, drawn)
        self.calibration_width = common_width(self.calibration.latent, terms)
        request = replace(self.request, tolerance=self.tolerance)
        pilot = Pilot(terms, self.points.log_weights[drawn] + log_factors, self._fresh_grid(), request)
        likely_shapes = np.count_nonzero(masses > 1e-4 * self.tolerance)
        choice = pilot.cheapest(self.calibration, CALIBRATION_SHARE * self.tolerance, max(int(likely_shapes), 1))
        trial = choice.trial
        while (finer := self._finer_grid(pilot.grid, trial.density, choice.errors.max())) is not pilot.grid:
            pilot = replace(pilot, grid=finer)
            trial = pilot.trial(trial.average)
        self.grid = pilot.grid
        self.average = trial.average
        self.rough_average = choice.rough_average
        self.screen = choice.screen
        self.calibration_errors = choice.errors
        self._tally_all(trial.log_total)

    def _finer_grid(self, grid: AmplitudeGrid, density: Array, noise: float) -> AmplitudeGrid:
        """The grid with those panels halved in which the density is not known between the nodes; or itself."""
        return grid.halved(grid.interpolation_errors(density) > max(GRID_SHARE * self.tolerance, noise / 2))

    def _tallied(self, groups: Array, log_evidence: float) -> list[Tally]:
        """The tallies of some groups of the rule's points, in pieces.

        Mass is left out where even all points together would not change `log_evidence` by their share.
        """
        points = self.points
        rule = points.rule
        floor = log_evidence + math.log(GAP_SHARE * self.tolerance / (4 * len(points)))
        first_average = self.screen.average if self.screen else self.average
        numbers_per_shape = max(self.grid.t.size, 3 * first_average.size, 5 * self.space.sums.bins.channels)
        tallies = []
        for some in chunks(len(groups), 16 * CACHE_SIZE // (numbers_per_shape * rule.group_size)):
            index = points.of_groups(groups[some])
            terms = points.terms_for(self.space, index) if self.calibration else points.terms[index]
            joint = Joint.of(terms, points.log_weights[index], self.grid, first_average, floor)
            if self.screen:
                faint = log_evidence + math.log(GAP_SHARE * self.tolerance / (FAINT_PAIRS * self.screen.error))
                joint = joint.improved(terms, points.log_weights[index], self.grid, self.average, faint)
            tallies.append(Tally.of(joint, rule, self.grid))
            noun = "shapes integrated" + (" over the calibration" if self.calibration else "")
            self.progress(some.stop * rule.group_size, len(groups) * rule.group_size + 1, noun)
        return tallies

    def _tally_all(self, log_evidence: float) -> None:
        """Tally every point, given a guess of ln of the evidence. If that proves too high, do so again."""
        for _ in range(3):
            self.tally = Tally.joined(self._tallied(np.arange(len(self.points.rule)), log_evidence))
            if self.tally.left_out <= GAP_SHARE * self.tolerance:
                return
            log_evidence = self.tally.log_evidence - 2

    def converge(self, demands: Demands, sampler: ImportanceSampler | None) -> None:
        """Refine until the `demands` are met. If the points run out first, the errors that it leaves say so."""
        for _ in range(MOST_ROUNDS):
            finer_grid = self._finer_grid(self.grid, self.density, self.calibration_errors.max())
            if finer_grid is not self.grid:
                self.grid = finer_grid
                self._tally_all(self.tally.log_evidence)
                continue
            needs = self._review(demands)
            if not (needs.any() and (self._refitted(sampler) or self._refined(needs))):
                return

    def _review(self, demands: Demands) -> Array:
        """Set `limit_error` and `posterior_error`. Returns where the rule needs more points, as in `Review`."""
        screen_error = self.screen.error * self.tally.screened if self.screen else 0.0
        # No finer rule can make up for the calibration's error, and the screen's would look like its own.
        noise = max(self.calibration_errors.max(), 4 * screen_error)
        allowed = max(demands.margin * RULE_SHARE * self.request.tolerance, noise)

        amplitude = self._review_amplitude(demands, allowed)
        gaps = self._review_gaps()
        marginals = Review(np.zeros(1), np.zeros(gaps.needs.shape))
        if demands.marginals and not gaps.needs.any():
            marginals = self.points.rule.review_marginals(self.tally.probabilities, allowed)
        unseen = gaps.errors[0] + self.tally.left_out + screen_error

        of_limit = slice(criteria.OF_THE_LIMIT)
        self.limit_error = float((amplitude.errors[of_limit] + self.calibration_errors[of_limit]).max() + unseen)
        self.posterior_error = float(
            max(amplitude.errors.max(), marginals.errors.max())
            + self.calibration_errors.max()
            + self.grid.interpolation_errors(self.density).max()
            + unseen
        )
        needs = np.max([amplitude.needs, gaps.needs, marginals.needs], axis=0)
        if demands.limited:
            parameter = self._review_parameter(demands.limited, allowed, noise)
            error = parameter.errors[0] + self.leverage * (self.calibration_errors[-1] + unseen)
            self.limit_error = max(self.limit_error, float(error))
            needs = needs if gaps.needs.any() else np.maximum(needs, parameter.needs)
        return np.asarray(needs)

    def _review_amplitude(self, demands: Demands, allowed: float) -> Review:
        """The rule's error in each of `criteria.matrix`."""
        tally = self.tally
        matrix = criteria.matrix(self.grid, self.density, self.request.credible_level, demands.density)
        matters = tally.normalization > 1e-6 * self.tolerance / len(tally)
        checks = np.zeros((*tally.checks.shape[:2], matrix.shape[1]))
        checks[matters] = tally.normalization[matters, None, None] * tally.checks[matters] @ matrix
        return self.points.rule.review(checks, allowed)

    def _review_gaps(self) -> Review:
        """The probability of peaks that could stand between the points."""
        best_fit = self.tally.best_fit
        log_heights = self.points.log_prior + self.points.log_room + best_fit.ravel() - self.tally.log_evidence
        return self.points.rule.review_gaps(log_heights.reshape(best_fit.shape), GAP_SHARE * self.tolerance)

    def _review_parameter(self, name: str, allowed: float, noise: float) -> Review:
        """The rule's error in each of `criteria.of_parameter`. It also sets `leverage`."""
        parameter = self.space.background.free[name]
        places, leverages = criteria.of_parameter(parameter, self.marginal(name), self.request.credible_level)
        self.leverage = float(leverages[0])
        axis = self.space.names.index(name)
        allowed = max(allowed, noise * leverages.max())
        return self.points.rule.review_cdf(axis, places, leverages, self.tally.probabilities, allowed)

    def _refitted(self, sampler: ImportanceSampler | None) -> bool:
        """Start again from proposals that fit the posterior better. Returns False if there are none."""
        rule = self.points.rule
        better = sampler.better(rule, self.tally.probabilities) if sampler and isinstance(rule, Scattered) else None
        if better is None:
            return False
        self.points = Points.of(self.points.space, self.points.bounds, better, self.progress)
        self._regrid()
        self._tally_all(self.tally.log_evidence)
        return True

    def _refined(self, needs: Array) -> bool:
        """Add points where `_review` found the rule too coarse. Returns False if there is no room for them."""
        rule, kept, log_factors = self.points.rule.refined(needs)
        if len(rule) == len(kept) or len(rule) * rule.group_size > MOST_POINTS:
            return False
        self.points = self.points.refined(rule, kept, log_factors, self.progress)
        log_evidence = self.tally.log_evidence
        if self._regrid():
            self._tally_all(log_evidence)
            return True
        fresh = self._tallied(np.arange(len(kept), len(rule)), log_evidence)
        self.tally = Tally.joined([self.tally.kept(kept, log_factors), *fresh])
        if not self.tally.left_out <= GAP_SHARE * self.tolerance:
            self._tally_all(self.tally.log_evidence - 2)
        return True

    def _regrid(self) -> bool:
        """Make a new grid if new points have likelihoods too narrow for this one. Returns whether it did."""
        features = self.points.features(self.tolerance, self.calibration_width)
        if self.grid.halved(self.grid.too_wide(features)) is self.grid:
            return False
        self.grid = self._fresh_grid()
        return True
