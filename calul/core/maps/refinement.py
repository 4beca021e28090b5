"""Solves elements by Chebyshev series, and refines each until it meets the tolerance.

An element's effort has two parts. Its stage sets the grid in mu, and its level sets the quadrature rule for the
calibration. After a miss, whichever of the two made the error is raised.
"""

from dataclasses import replace

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.maps import quantile, ranges
from calul.core.maps.elements import Elements
from calul.core.maps.grid import Grid
from calul.core.maps.likelihood import ClosedForm, Likelihood
from calul.core.maps.on_prior import OnPrior
from calul.core.maps.series import Series
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, LimitRequest, Limits
from calul.core.signals.response import Response

NODES_AT_STAGE = np.array([18, 30, 45, 66, 96, 140, 200, 290])
"""Each grid has half as many nodes again as the last. Smaller steps mean more tries, and larger ones waste nodes."""
SIGMAS_AT_STAGE = np.array([5.3, 6.5, 7.2, 8.0, 9.0, 10.0, 11.0, 12.0])
"""How far each grid reaches. Noise meets a tolerance of 1e-3 at the first stage, and 1e-6 at the second."""
STAGES = len(NODES_AT_STAGE)
LOOSE_TOLERANCE = 1e-4
"""From this tolerance up, the first stage and the first level are worth trying."""
LOOSEST_TOLERANCE = BOUND_MATTERS
"""With a looser one, the bound on a tail that is not there could set off the warning about prior.max."""
FURTHEST_MIN = 5
"""Sigmas from the estimate up to prior.min. Beyond, the posterior is too small a part of a series that starts at 0."""
RULE_SHARE = 0.25
"""The level is raised if the rule makes more than this share of the error. A poor rule adds to the grid's error too."""
PILOT_SIZE = 64
"""A pilot sample tries a stage and level for many elements. This shows the majority, at under 1% of a block's cost."""
FEWEST_FOR_A_PILOT = 8 * PILOT_SIZE
"""For fewer elements, a wasted try costs less than the pilot sample's own pass."""
NUMBERS_PER_PASS = 4 * CACHE_SIZE
"""Nodes times elements. More only take memory; with fewer, the calls on one number per element take the time."""


def _grouped_by(*keys: Array) -> list[Array]:
    """The indices of each set of entries that agree in all `keys`."""
    order = np.lexsort(keys)
    is_boundary = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(is_boundary) + 1)


class _Refinement:
    """The elements' limits so far, and the stage and level at which each is to be tried next.

    An argument `indices` picks out some of the elements, and `end` has the end of the range of each of those.
    """

    def __init__(self, backend: Backend, elements: Elements, request: LimitRequest, response: Response) -> None:
        self.backend = backend
        self.elements = elements
        self.request = request
        self.response = response
        self.likelihood: Likelihood = (
            OnPrior(backend.network, backend.factored) if backend.factored else ClosedForm(backend)
        )
        self.orders = np.array(self.likelihood.orders)
        self.limits = Limits.unknown(len(elements))

        is_tight = request.tolerance < LOOSE_TOLERANCE
        first_stage = int(is_tight) + response.power - 1  # A series in h0, the root of mu, takes more terms.
        first_level = int(is_tight and len(self.orders) > 1)
        self.stage = np.full(len(elements), first_stage, np.int8)
        self.level = np.full(len(elements), first_level, np.int8)

    def _misses_tolerance(self, error: Array) -> Array:
        """A flag for each error. NaN misses too."""
        return ~(error <= self.request.tolerance)

    def _solve(self, indices: Array, end: Array, grid: Grid, level: int) -> None:
        """Store these elements' limits, and raise the effort of those that miss the tolerance."""
        elements = self.elements[indices]
        likelihood = self.likelihood(elements, end**grid.power, grid, level)
        series = Series(grid, likelihood, self.request.prior.logarithmic)
        limits, rule_error = quantile.limits(series, elements, end, self.request, self.response)
        self.limits.put(indices, limits)
        missed = self._misses_tolerance(limits.error)
        self._raise_effort(indices[missed], limits.error[missed], rule_error[missed], level)

    def _raise_effort(self, indices: Array, error: Array, rule_error: Array, level: int) -> None:
        """A rule's error is about q^order, which tells the order that is enough. Other errors need the next stage."""
        needs_finer_rule = rule_error > RULE_SHARE * error
        log_q = np.log(np.minimum(rule_error[needs_finer_rule], WORTHLESS)) / self.orders[level]
        needed_order = np.log(self.request.tolerance) / log_q
        needed_level = np.minimum(np.searchsorted(self.orders, needed_order), len(self.orders) - 1)
        self.level[indices[needs_finer_rule]] = np.maximum(needed_level, level + 1)
        self.stage[indices[~needs_finer_rule]] += 1

    def _solve_after_pilot(self, indices: Array, end: Array, grid: Grid, level: int) -> None:
        """Solve elements that share a grid and a level. If most of a pilot sample need more, the rest skip this try."""
        if len(indices) > FEWEST_FOR_A_PILOT:
            stage = self.stage[indices[0]]
            is_pilot = np.arange(len(indices)) % (len(indices) // PILOT_SIZE) == 0
            pilot = indices[is_pilot]
            self._solve(pilot, end[is_pilot], grid, level)

            indices = indices[~is_pilot]
            end = end[~is_pilot]
            usual_stage = min(int(np.median(self.stage[pilot])), STAGES - 1)
            usual_level = min(int(np.median(self.level[pilot])), len(self.orders) - 1)
            if usual_stage != stage or usual_level != level:
                self.stage[indices] = usual_stage
                self.level[indices] = usual_level
                return
        for chunk in chunks(len(indices), NUMBERS_PER_PASS // grid.count):
            self._solve(indices[chunk], end[chunk], grid, level)

    def _try_once(self, indices: Array) -> None:
        """Each of these elements either meets the tolerance, or has its effort raised."""
        stage = self.stage[indices]
        level = self.level[indices]
        guess = ranges.guess(self.backend, self.elements[indices], self.response, SIGMAS_AT_STAGE[stage])
        has_enough_nodes = NODES_AT_STAGE[stage] >= guess.fewest_nodes
        for group in _grouped_by(has_enough_nodes, guess.is_cut, guess.stretch, stage, level):
            first = group[0]
            if not has_enough_nodes[first]:
                self.stage[indices[group]] += 1
                continue
            grid = Grid(
                count=int(NODES_AT_STAGE[stage[first]]),
                stretch=float(guess.stretch[first]),
                power=self.response.power,
                is_cut=bool(guess.is_cut[first]),
            )
            self._solve_after_pilot(indices[group], guess.end[group], grid, int(level[first]))

    def run(self, unsolved: Array) -> Limits:
        """Refine the elements with these indices. The least effort goes first, so that its misses join the next."""
        while unsolved.size:
            effort = self.stage[unsolved] + self.level[unsolved]
            self._try_once(unsolved[effort == effort.min()])
            unsolved = unsolved[self._misses_tolerance(self.limits.error[unsolved])]
            can_refine = (self.stage[unsolved] < STAGES) & (self.level[unsolved] < len(self.orders))
            unsolved = unsolved[can_refine]
        self.limits.error[self._misses_tolerance(self.limits.error)] = np.inf
        return self.limits


def solve(backend: Backend, elements: Elements, request: LimitRequest, response: Response) -> Limits:
    """The limits under a uniform or log-uniform prior, in the elements' units. Where no series serves, error is inf."""
    request = replace(request, tolerance=min(request.tolerance, LOOSEST_TOLERANCE))
    refinement = _Refinement(backend, elements, request, response)
    is_min_near = elements.prior_min**response.power < np.maximum(elements.estimate, 0) + FURTHEST_MIN
    return refinement.run(np.flatnonzero(refinement.likelihood.applies_to(elements) & is_min_near))
