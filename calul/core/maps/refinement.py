"""Gives each element a finer grid or a finer rule, whichever its own error asks for, until it meets the tolerance."""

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

COUNTS = np.array([18, 30, 45, 66, 96, 140, 200, 290])
SIGMAS = np.array([5.3, 6.5, 7.2, 8.0, 9.0, 10.0, 11.0, 12.0])
"""Stage by stage, a grid's nodes and how far it reaches. Noise passes the first at 1e-3, and the second at 1e-6.
Each has half as many nodes again as the last: smaller steps mean more tries, and larger ones waste nodes."""
LOOSE = 1e-4
"""From this tolerance up, the first stage and the first level are worth trying."""
LOOSEST = BOUND_MATTERS
"""With a looser tolerance, the bound on a tail that is not there could set off the warning about prior.max."""
FURTHEST_MIN = 5
"""Sigmas from the estimate up to prior.min. Beyond, the posterior is too small a part of a series that starts at 0."""
RULE_SHARE = 0.25
"""Of the error, above which the rule is refined first. It is under half, as a poor rule also roughens the samples."""
SCOUTS = 64
"""Elements that try a stage and level for many. They are enough for a majority, and cost under 1% of a block."""
WORTH_SCOUTING = 8 * SCOUTS
"""For fewer elements, a wasted try costs less than the scouts' own pass."""
NUMBERS_PER_PASS = 4 * CACHE_SIZE
"""Nodes times elements. More only take memory; with fewer, the calls on one number per element take the time."""


def _alike(*keys: Array) -> list[Array]:
    """The indices of each set of entries that agree in all `keys`."""
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


class _Refinement:
    """The elements' limits so far, and the stage and level at which each is to be tried next."""

    def __init__(self, backend: Backend, elements: Elements, request: LimitRequest, response: Response) -> None:
        self.backend, self.elements, self.request, self.response = backend, elements, request, response
        self.likelihood: Likelihood = (
            OnPrior(backend.network, backend.factored) if backend.factored else ClosedForm(backend)
        )
        self.orders = np.array(self.likelihood.orders)
        tight = request.tolerance < LOOSE
        # A series in h0 is one in the root of mu, and takes more terms.
        self.stage = np.full(len(elements), tight + response.power - 1, np.int8)
        self.level = np.full(len(elements), tight and len(self.orders) > 1, np.int8)
        self.limits = Limits.unknown(len(elements))

    def _missed(self, error: Array) -> Array:
        """NaN misses too."""
        return ~(error <= self.request.tolerance)

    def _attempt(self, some: Array, end: Array, grid: Grid, level: int) -> None:
        elements = self.elements[some]
        sampled = self.likelihood(elements, end**grid.power, grid, level)
        series = Series(grid, sampled, self.request.prior.logarithmic)
        found, rule_error = quantile.limits(series, elements, end, self.request, self.response)
        self.limits.put(some, found)
        missed = self._missed(found.error)
        self._promote(some[missed], found.error[missed], rule_error[missed], level)

    def _promote(self, some: Array, error: Array, rule_error: Array, level: int) -> None:
        """A rule's error is about q^order, which tells the order that is enough. Other errors need the next stage."""
        deeper = rule_error > RULE_SHARE * error
        log_q = np.log(np.minimum(rule_error[deeper], WORTHLESS)) / self.orders[level]
        wanted = np.log(self.request.tolerance) / log_q
        enough = np.minimum(np.searchsorted(self.orders, wanted), len(self.orders) - 1)
        self.level[some[deeper]] = np.maximum(enough, level + 1)
        self.stage[some[~deeper]] += 1

    def _try_alike(self, some: Array, end: Array, grid: Grid, level: int) -> None:
        """A few go ahead. If most of them need more, the rest are spared the try."""
        if len(some) > WORTH_SCOUTING:
            ahead = np.arange(len(some)) % (len(some) // SCOUTS) == 0
            scouts, some = some[ahead], some[~ahead]
            self._attempt(scouts, end[ahead], grid, level)
            end = end[~ahead]
            stage = self.stage[some[0]]
            self.stage[some] = min(np.median(self.stage[scouts]), len(COUNTS) - 1)
            self.level[some] = min(np.median(self.level[scouts]), len(self.orders) - 1)
            if (self.stage[some[0]], self.level[some[0]]) != (stage, level):
                return
        for part in chunks(len(some), NUMBERS_PER_PASS // grid.count):
            self._attempt(some[part], end[part], grid, level)

    def _advance(self, todo: Array) -> None:
        """Each element meets the tolerance, or is promoted."""
        guess = ranges.guess(self.backend, self.elements[todo], self.response, SIGMAS[self.stage[todo]])
        stage, level = self.stage[todo], self.level[todo]
        resolved = COUNTS[stage] >= guess.least_count
        for alike in _alike(resolved, guess.cut, guess.stretch, stage, level):
            first = alike[0]
            if resolved[first]:
                count, stretch = int(COUNTS[stage[first]]), float(guess.stretch[first])
                grid = Grid(count, stretch, self.response.power, bool(guess.cut[first]))
                self._try_alike(todo[alike], guess.end[alike], grid, int(level[first]))
            else:
                self.stage[todo[alike]] += 1

    def run(self, todo: Array) -> Limits:
        """The least effort goes first, so that those it promotes join the others at their new one."""
        while todo.size:
            effort = self.stage[todo] + self.level[todo]
            self._advance(todo[effort == effort.min()])
            todo = todo[self._missed(self.limits.error[todo])]
            todo = todo[(self.stage[todo] < len(COUNTS)) & (self.level[todo] < len(self.orders))]
        self.limits.error[self._missed(self.limits.error)] = np.inf
        return self.limits


def solve(backend: Backend, elements: Elements, request: LimitRequest, response: Response) -> Limits:
    """For a power prior. An element that no series serves is left with an infinite error."""
    request = replace(request, tolerance=min(request.tolerance, LOOSEST))
    refinement = _Refinement(backend, elements, request, response)
    in_reach = elements.lower**response.power < np.maximum(elements.estimate, 0) + FURTHEST_MIN
    return refinement.run(np.flatnonzero(refinement.likelihood.suits(elements) & in_reach))
