"""A small sample of shapes, on which the grid of A and the average over the calibration are tried out."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.calibration.envelopes.average import Linearized, Numerical
from calul.core.free_parameters import criteria
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid
from calul.core.free_parameters.calibration_nodes import NodeRules
from calul.core.free_parameters.joint import Joint
from calul.core.posterior.limit import LimitRequest
from calul.core.spectra.averages import WIDEST_LINEARIZED, Average, Calibration, PairByPair
from calul.core.spectra.terms import Terms

MOST_NODES = 4000
"""With more shared nodes than this, the calibration's own integral for each pair is the cheaper."""
MOST_ENVELOPE_NODES = 20_000
"""The most shared nodes for envelopes under `numerical`, whose own integral costs more."""
MOST_ENVELOPE_TERMS = 1e8
"""With envelopes, the most that the shared nodes times the shapes may be. It takes about half a minute."""
ROUGH = 5e-3
"""The error of an average that only has to serve for curves and plots."""
SCREEN_SAVING = 6
"""A `Screen` is used only if the full average has at least 6 times its nodes."""
FEWEST_SCREENED_NODES = 120
"""An average with fewer nodes than this is cheap enough without a `Screen`."""
SAFETY = 1.5
"""A factor on every estimated error, since the sample and the next finer rule may both understate it."""


def thinned(masses: Array, count: int) -> tuple[Array, Array]:
    """At most `count` indices, at even steps through the running sum of `masses`; and ln of their weights' factors."""
    expected = count * masses / masses.sum()
    if np.count_nonzero(masses) <= count:
        drawn = np.flatnonzero(masses)
        return drawn, np.zeros(len(drawn))
    draws = np.diff(np.round(expected.cumsum()), prepend=0)
    drawn = np.flatnonzero(draws)
    return drawn, np.log(draws[drawn] / expected[drawn])


@dataclass(frozen=True)
class Trial:
    """The sample's posterior under one average."""

    average: Average
    log_total: float
    density: Array
    """The normalized density of A, (panels, nodes)."""
    masses: Array
    """The probability of each shape."""


@dataclass(frozen=True)
class Screen:
    """A far cheaper average, which serves wherever the posterior is faint."""

    average: Average
    error: float
    """The relative error in the mass of a typical shape."""


@dataclass(frozen=True)
class Choice:
    """The average that a pilot sample has settled on."""

    trial: Trial
    errors: Array
    """The error that its average leaves in each of the `criteria`, followed by that in the shapes' masses."""
    rough_average: Average
    """The cheapest that was tried and is good to `ROUGH`."""
    screen: Screen | None = None


@dataclass(frozen=True)
class Pilot:
    """The sample: its shapes' inner products, and ln of their weights."""

    terms: Terms
    log_weights: Array
    grid: AmplitudeGrid
    request: LimitRequest

    def trial(self, average: Average, floor: float = -np.inf) -> Trial:
        """The sample's posterior under this average. Masses below exp(`floor`) are left out."""
        joint = Joint.of(self.terms, self.log_weights, self.grid, average, floor)
        table = joint.table(self.grid, joint.log_peak)
        masses = table @ self.grid.weights.ravel()
        total = masses.sum()
        density = table.sum(axis=0).reshape(self.grid.t.shape) / total
        return Trial(average, joint.log_peak + float(np.log(total)), density, masses / total)

    def cheapest(self, calibration: Calibration, allowed: float, shapes: int) -> Choice:
        """The cheapest average whose errors stay below `allowed`, or else the best that is affordable for `shapes`."""
        choices = []
        if _suits_shared_nodes(calibration):
            rules = NodeRules(calibration.latent, self.terms, self.log_weights, self.grid, self.request.tolerance)
            most = MOST_NODES
            if isinstance(calibration, Numerical):
                most = int(np.clip(MOST_ENVELOPE_TERMS / shapes, MOST_NODES, MOST_ENVELOPE_NODES))
            if rules.holds_posterior and rules.count(1, 0) <= most:
                choices.append(_Comparison(self).on_shared_nodes(rules, allowed, most))
                if choices[0].errors.max() <= allowed or isinstance(calibration, Numerical):
                    return choices[0]
        screen = choices[0].screen if choices else None
        choices.append(replace(_Comparison(self).pair_by_pair(calibration, allowed), screen=screen))
        return min(choices, key=lambda choice: choice.errors.max())


def _suits_shared_nodes(calibration: Calibration) -> bool:
    """Whether shared nodes can stand in for the calibration's own integral, and would be cheaper."""
    if isinstance(calibration, Backend):
        return calibration.levels > 1 and calibration.prior_nodes_suffice
    if isinstance(calibration, Linearized):  # Envelopes have many channels, so even its closed form is dear.
        return bool(0 < np.linalg.norm(calibration.loadings, axis=1).max(initial=0) < WIDEST_LINEARIZED)
    return True


class _Comparison:
    """Tries ever finer averages. The error of each is its distance from the next."""

    def __init__(self, pilot: Pilot) -> None:
        self.pilot = pilot
        self.trials: list[Trial] = []

    def _trial(self, average: Average) -> Trial:
        floor = self.trials[0].log_total + math.log(self.pilot.request.tolerance) - 10 if self.trials else -np.inf
        self.trials.append(self.pilot.trial(average, floor))
        return self.trials[-1]

    def _chosen(self, trial: Trial, errors: Array) -> Choice:
        """The `trial` as a choice, with the cheapest one so far that will do for rough work."""
        rough = next(
            other for other in self.trials if self._distance(other, trial).max() <= SAFETY * ROUGH or other is trial
        )
        return Choice(trial, errors, rough.average)

    @cached_property
    def _criteria(self) -> Array:
        return criteria.matrix(
            self.pilot.grid, self.trials[0].density, self.pilot.request.credible_level, with_density=True
        )

    def _distance(self, coarse: Trial, fine: Trial) -> Array:
        """The errors of the `coarse` trial, as in `Choice.errors`."""
        errors = abs((coarse.density - fine.density).ravel() @ self._criteria)
        errors[1] = abs(coarse.log_total - fine.log_total) / criteria.EVIDENCE_SLACK
        moved = abs(coarse.masses - fine.masses).sum() / 2  # The probability that goes to other shapes.
        return np.asarray(np.fmin(SAFETY * np.r_[errors, moved], 1.0))

    def _screen(self, coarse: Trial, fine: Trial) -> Screen | None:
        """The `coarse` average, if it saves much and still tells where the mass lies."""
        error = SAFETY * abs(coarse.masses - fine.masses).sum() + abs(coarse.log_total - fine.log_total)
        saves_much = fine.average.size >= max(SCREEN_SAVING * coarse.average.size, FEWEST_SCREENED_NODES)
        return Screen(coarse.average, max(error, ROUGH)) if saves_much and error < 1 else None

    def on_shared_nodes(self, rules: NodeRules, allowed: float, most_nodes: int) -> Choice:
        """Refine the `rules` along the common scale, and then across it, until their errors are `allowed`."""
        trials: dict[tuple[int, int], Trial] = {}

        def trial(along: int, across: int) -> Trial:
            if (along, across) not in trials:
                trials[along, across] = self._trial(rules.nodes(along, across))
            return trials[along, across]

        along = 0
        across = 0
        last_along, last_across = (size - 1 for size in rules.sizes)
        while True:
            # The two errors hardly depend on each other, so the first is measured on the cheapest rule across.
            error_along = self._distance(trial(along, 0), trial(along + 1, 0))
            if (
                error_along.max() > allowed / 2
                and along + 1 < last_along
                and rules.count(along + 1, across) <= most_nodes
            ):
                along += 1
                continue
            error_across = 0 * error_along
            if last_across:
                error_across = self._distance(trial(along, across), trial(along, across + 1))
            errors = error_along + error_across
            if errors.max() <= allowed or across + 1 >= last_across or rules.count(along, across + 1) > most_nodes:
                screen = self._screen(trial(along, 0), trial(along, across))
                return replace(self._chosen(trial(along, across), errors), screen=screen)
            across += 1

    def pair_by_pair(self, calibration: Calibration, allowed: float) -> Choice:
        """The lowest level of the calibration's own integral whose errors are `allowed`, or else its highest."""
        trial = self._trial(PairByPair(calibration, 0))
        errors = self._distance(trial, trial)
        for level in range(1, calibration.levels):
            finer = self._trial(PairByPair(calibration, level))
            errors = self._distance(trial, finer)
            if errors.max() <= allowed:
                break
            trial = finer
        return self._chosen(trial, errors)
