"""Each element's limit from its mixture, by one step of Halley's method at each level of the ladder that it needs.

The unknown is m = ln mu, in units of the element's combined sigma. Masses are those of `sums.Sums`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.maps.elements import Elements
from calul.core.maps.mixture import ladder, tails
from calul.core.maps.mixture.gains import Gains
from calul.core.maps.mixture.sums import Components, Sums
from calul.core.posterior.limit import LimitRequest, Limits
from calul.core.roots import Iterate, find_root
from calul.core.signals import orientation
from calul.core.signals.response import Response

NUMBERS_PER_PASS = 6000
"""Nodes times elements. About thirty arrays of this size are in use, and with fewer Python's calls take the time."""
USUAL_FINENESS = 10
FINEST = 25
"""Cells per sigma, for the tolerance 1e-6 and for 1e-8 or less."""
MOST_FIRST_STEPS = 30
FIRST_ACCURACY = 0.03
"""The search by the coarsest rule ends after a step in m that is this small. It leaves about the square of that."""
LONGEST_STEP = 0.5
"""The longest step in m that is trusted. A longer one at a finer level is a sign of a rule that is far too coarse."""
PILOT_SIZE = 64
"""A sample of this size finds the level that most elements need, and the others then go to it at once."""
MOST_NODES = 150_000
MOST_NODES_BEFORE_A_SERIES = 250
"""With more nodes than these two, an element takes as long as by the code of a single run, or as by a series."""
FIRST_JUDGED = 2
"""The first level that has three rules to compare."""
BLIND_MARGIN = 2.0
"""Some levels add no node along the axes, so their change from the last level can be 0 by construction. A change
therefore counts as at least this multiple of what a geometric series of changes would give."""
TAIL_E_FOLDS = 100
"""The mass in a missed tail, in multiples of its likelihood: it is wide, and reaches to the prior's upper bound."""


class _Mixture:
    """The elements' current values of m, and their limits so far. An argument `indices` picks some elements."""

    def __init__(self, gains: Gains, elements: Elements, request: LimitRequest, response: Response) -> None:
        self.gains = gains
        self.elements = elements
        self.request = request
        self.response = response
        self.terms = response.polarization_terms
        fineness = min(round(USUAL_FINENESS * max(1e-6 / request.tolerance, 1) ** 0.2), FINEST)
        blurs_inclination = response.isotropic and self.terms is None
        logarithmic = request.prior.logarithmic
        self.table = tails.table(tails.Kernel(response.power, logarithmic, blurs_inclination, gains.common, fineness))

        self.lowest = response.power * np.log(elements.prior_min)
        self.highest = response.power * np.log(elements.prior_max)
        loudness = np.maximum(elements.estimate, 0)
        self.width = np.hypot(1 / (loudness + 2), gains.common)
        """The width in m of each posterior's narrowest feature."""
        self.m = np.log((loudness + 1.3) * (3 if response.isotropic else 1))
        self.limits = Limits.unknown(len(elements))
        self.limits.error[:] = np.inf
        self.last_level = np.zeros(len(elements), int)
        self.is_hopeless = np.zeros(len(elements), bool)
        # In a tail where gains reach 0 or turn negative, each baseline may be fitted, whatever its estimate's sign.
        tail_gain = np.exp(0.5 * ((elements.snr**2).sum(axis=0) - loudness**2))
        self.tail_error = np.where(gains.missed_tail, TAIL_E_FOLDS * gains.missed_tail * tail_gain, 0.0)

    def _level(self, index: int) -> ladder.Level:
        return ladder.level(self.gains.dimension, self.terms is not None, index)

    def _components(self, indices: Array, level: ladder.Level) -> Iterator[tuple[Array, Components]]:
        """Some of the `indices` at a time, and their components."""
        shapes = self.gains.at(level.z)
        seen = None if self.terms is None else orientation.responses(self.terms, *level.orientations)
        for chunk in chunks(len(indices), NUMBERS_PER_PASS // level.z.shape[1]):
            some = indices[chunk]
            weight = self.elements.weight.take(some, axis=1)
            weighted_estimate = self.elements.weighted_estimate.take(some, axis=1)
            gains = shapes(some)
            if gains.ndim == 2:
                gains = gains if seen is None else gains * seen
                products = (gains**2).T @ weight, gains.T @ weighted_estimate
            else:
                gains = gains if seen is None else gains * seen[..., None]
                s_times_t = np.einsum("kne,ke->ne", gains, weighted_estimate)
                products = np.einsum("kne,ke->ne", np.square(gains, out=gains), weight), s_times_t
            yield some, Components(self.table, *products)

    def _start_some(self, indices: Array, components: Components, weights: Array) -> None:
        above_min = weights @ components.above(self.lowest[indices])
        above_max = weights @ components.above(self.highest[indices])
        target = above_max + (1 - self.request.credible_level) * (above_min - above_max)

        def shortfall_and_density(m: Array) -> tuple[Array, Array]:
            above, slope, _ = components.above_and_derivatives(m)
            return target - weights @ above, -weights @ slope

        def is_converged(iterate: Iterate) -> bool:
            return not (abs(iterate.x - iterate.previous) > FIRST_ACCURACY * self.width[indices]).any()

        low = np.maximum(self.lowest[indices], np.minimum(self.highest[indices], 0) - 200)
        high = np.minimum(self.highest[indices], np.maximum(self.m[indices], low) + 3)
        start = np.clip(self.m[indices], low, high)
        self.m[indices] = find_root(shortfall_and_density, start, (low, high), is_converged, MOST_FIRST_STEPS).x

    def start(self, indices: Array) -> None:
        """Find m by the coarsest rule."""
        level = self._level(0)
        for some, components in self._components(indices, level):
            self._start_some(some, components, level.weights[0])

    def _sums(self, indices: Array, level: ladder.Level) -> Sums:
        parts = [
            components.summed(level.weights, self.m[some], self.lowest[some], self.highest[some])
            for some, components in self._components(indices, level)
        ]
        return Sums(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))

    def _rule_error(self, sums: Sums, newton_steps: Array, totals: Array, width: Array, index: int) -> Array:
        """The finest rule's error in m. Several numbers are compared, since two rules may agree on one by chance."""
        changes = abs(np.diff(newton_steps, axis=0)) + abs(np.diff(totals, axis=0) / totals[0])
        shape_changes = abs(np.diff(sums.density, axis=0)) + width / 2 * abs(np.diff(sums.density_slope, axis=0))
        last_change, earlier_change = changes + width / 2 * shape_changes / sums.density[0]
        geometric_change = earlier_change ** (index / (index - 1))
        return np.asarray(np.maximum(last_change, BLIND_MARGIN * geometric_change))

    def step(self, indices: Array, index: int) -> None:
        """Move m by the level with this `index`, and store the limits."""
        sums = self._sums(indices, self._level(index))
        level = self.request.credible_level
        totals = sums.above_min - sums.above_max
        newton_steps = (sums.above - sums.above_max - (1 - level) * totals) / sums.density
        total = totals[0]
        density = sums.density[0]
        step = newton_steps[0] / (1 + 0.5 * newton_steps[0] * sums.density_slope[0] / density)
        is_sound = (density > 0) & (total > 0) & (abs(step) < LONGEST_STEP)
        m = np.clip(self.m[indices] + np.where(is_sound, step, 0), self.lowest[indices], self.highest[indices])
        self.m[indices] = m

        width = self.width[indices]
        power = self.response.power
        step_error = abs(step) * ((step / width) ** 2 + 100 * sums.error / density)
        table_error = sums.error * np.maximum(2 / (power * density), 2 / total) + self.tail_error[indices]
        error = step_error + table_error
        if self.gains.dimension or self.terms is not None:
            error += self._rule_error(sums, newton_steps, totals, width, index) if index >= FIRST_JUDGED else np.inf
        self.is_hopeless[indices] = ~(abs(table_error) < self.request.tolerance) & (is_sound | (index >= FIRST_JUDGED))

        max_effect = level * np.maximum(sums.above_max[0], 0) / (power * density)
        limits = Limits(
            np.exp(m / power), np.where(is_sound, error, np.inf), sums.log_scale + np.log(total), max_effect
        )
        self.limits.put(indices, limits)

    def is_solved(self, indices: Array) -> Array:
        return np.asarray(self.limits.error[indices] <= self.request.tolerance)

    def climb(self, indices: Array, levels: Sequence[int]) -> None:
        """Start these elements, and take them up the `levels` until they meet the tolerance."""
        self.start(indices)
        for index in levels:
            indices = indices[~self.is_solved(indices) & ~self.is_hopeless[indices]]
            if indices.size:
                self.step(indices, index)
                self.last_level[indices] = index


def solve(gains: Gains, elements: Elements, request: LimitRequest, response: Response, is_last_resort: bool) -> Limits:
    """The limits under a uniform or log-uniform prior, in the elements' units. Where this does not serve, error is inf.

    The Bayes factors still lack the prior's normalization. If this `is_last_resort` before the code of a single run,
    it tries much harder.
    """
    mixture = _Mixture(gains, elements, request, response)
    most_nodes = MOST_NODES if is_last_resort else MOST_NODES_BEFORE_A_SERIES
    level_count = ladder.level_count(gains.dimension, response.polarization_terms is not None, most_nodes)
    # In ln lambda a baseline's ln L curves upwards by at most snr² / 8. Rules on the prior could miss a second peak.
    has_one_peak = (gains.variance * elements.snr**2).sum(axis=0) <= 8
    indices = np.flatnonzero(has_one_peak & (mixture.tail_error < request.tolerance))
    if level_count > FIRST_JUDGED:
        is_pilot = np.arange(len(indices)) % max(len(indices) // PILOT_SIZE, 1) == 0
        pilot = indices[is_pilot]
        mixture.climb(pilot, range(1, level_count))
        needed_levels = np.sort(mixture.last_level[pilot[mixture.is_solved(pilot)]])
        usual_level = max(needed_levels[len(needed_levels) // 2], FIRST_JUDGED) if needed_levels.size else FIRST_JUDGED
        if is_last_resort or 2 * len(needed_levels) > len(pilot):
            mixture.climb(indices[~is_pilot], [1, *range(usual_level, level_count)])
    mixture.limits.error[~(mixture.limits.error <= request.tolerance)] = np.inf
    return mixture.limits
