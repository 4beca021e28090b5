"""The likelihood of the method `numerical` for many elements at once, from rules placed on the calibration's prior.

The likelihoods of groups of baselines that share no factor multiply. Within a group, each baseline's calibration is
lambda = exp(common c) shape(z), for independent standard normal c and z. So the average takes two stages:

    R(mu) = E_z exp(mu B - mu² A / 2),  with A = sum of shape² / sigma² and B = sum of shape x / sigma²,
    L(mu) = E_c R(mu exp(common c)).

Only z takes a Gauss-Hermite rule, and it is the narrow part. ln R is nearly a parabola, so it is computed at a few even
steps of mu and interpolated. The average over c, which a loud signal pins tightly, is then one matrix for all elements.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Factored
from calul.core.calibration.best_fit import has_one_peak
from calul.core.calibration.network import Network
from calul.core.maps.elements import PAST_BOUND, Elements
from calul.core.maps.grid import Grid
from calul.core.maps.likelihood import SampledLikelihood
from calul.core.quadrature.rules import Rule
from calul.core.quadrature.sequences import hermite_rules
from calul.core.quadrature.stencil import interpolation

ORDERS = (2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 38)
"""The orders of the rules for z. A level compares two neighbours; small gaps spare an element a needless large rule."""
MOST_NODES = 20_000
"""A larger rule would cost an element as much as a single run does."""
NUMBERS_PER_STEP = CACHE_SIZE // 4
"""Nodes times elements. Each step goes over three such arrays, which must stay in the cache together."""
STENCIL_WIDTHS = (8, 10)
"""How many steps the coarse and the fine interpolation use. Wider ones bring in the roughness of R's far tail."""
STEPS_BELOW_ZERO = 2
"""Steps at negative mu. They cost a tenth more, but interpolation is poorest at an end, and a weak signal is at 0."""
STEPS_PER_NODE = 0.33
"""This many steps per node match the accuracy of the grid, if ln shape spreads by no more than USUAL_SPREAD."""
USUAL_SPREAD = 0.1
MOST_STEPS = 2000
"""Only very wide deltas ask for more, which would cost an element as much as a single run does."""
C_MARGIN = 4.5
"""R is followed this many sigmas of c past a cut range. Each costs steps; too few leave a kink that fails the check."""
C_RANGE = 8
LONGEST_C_STEP = 0.5
"""With this range and step, in sigmas, the trapezoid rule for c is exact to rounding."""
LOUDEST_ON_PRIOR = 35
"""The total signal-to-noise ratio up to which R, at most exp(snr² / 2), fits in floating point."""
SMALLEST_R = 1e-300
"""Stands in for an R that has underflowed, far from its peak."""


def _sum_at_steps(weights: Array, a: Array, b: Array, out: Array) -> None:
    """Fill the rows of `out` with `weights` @ exp(j b - j² a / 2), for j = -STEPS_BELOW_ZERO, ..., 0, 1, ....

    a and b are (nodes, elements). The ratio of one term to the last changes by the constant factor exp(-a), so each
    step takes two products and no exponential.
    """
    ratio_change = np.exp(-a)
    first_ratio_up = np.exp(b - 0.5 * a)
    first_ratio_down = ratio_change / first_ratio_up
    below_zero, at_zero, above_zero = np.split(out, [STEPS_BELOW_ZERO, STEPS_BELOW_ZERO + 1])
    at_zero[:] = 1
    for ratio, rows in ((first_ratio_down, below_zero[::-1]), (first_ratio_up, above_zero)):
        term = ratio.copy()
        np.matmul(weights, term, out=rows[0])
        for row in rows[1:]:
            ratio *= ratio_change
            term *= ratio
            np.matmul(weights, term, out=row)


@lru_cache(maxsize=64)
def _steps_to_nodes(steps: int, grid: Grid) -> tuple[Array, Array]:
    """Two matrices of shape (nodes, all steps): one interpolates to the grid's nodes, and one gives its error."""
    positions = STEPS_BELOW_ZERO + steps * grid.fractions[:, 0] ** grid.power
    coarse, fine = (interpolation(positions, STEPS_BELOW_ZERO + steps + 1, width) for width in STENCIL_WIDTHS)
    return fine, fine - coarse


def _trapezoid_rules(means: Array, step: float) -> tuple[Array, Array]:
    """Rules that average over unit normal distributions about `means`, which is (rules, 1).

    Returns the points that the rules share, which are multiples of `step`, and the weights, (rules, points).
    """
    nearest_multiple = np.round(means / step)
    half_width = math.ceil(C_RANGE / step)
    offsets = np.arange(-half_width, half_width + 1)
    multiples, columns = np.unique((nearest_multiple + offsets).ravel(), return_inverse=True)
    density = np.exp(-0.5 * (step * (nearest_multiple - means / step + offsets)) ** 2)
    weights = np.zeros((len(means), len(multiples)))
    np.add.at(weights, (np.arange(len(means))[:, None], columns.reshape(density.shape)), density)
    return step * multiples, weights / weights.sum(axis=1, keepdims=True)


class _AverageOverC(NamedTuple):
    """L(mu) = E_c R(mu exp(common c)) as a matrix. Past the end of its grid, R is taken as constant."""

    grid_of_r: Grid
    matrix: Array
    """It turns R at the nodes of `grid_of_r` into L at the nodes of its own grid."""
    chance_past_end: Array
    """For each node of L, the probability that c carries mu past the end of `grid_of_r`, (nodes, 1)."""


@lru_cache(maxsize=64)
def _average_over_c(grid: Grid, common: float, growth: float) -> _AverageOverC:
    """The average for L on `grid`, from R on a range of mu that is `growth` times as long."""
    spread_of_log_v = common / grid.power
    growth_of_v = growth ** (1 / grid.power)
    longer = grid.lengthened(growth_of_v)
    # The trapezoid rule is exact for whatever the series resolves, if its step is finer than the series' nodes.
    step = min(LONGEST_C_STEP, longer.stretch / longer.count / spread_of_log_v)
    points, weights = _trapezoid_rules(np.log(grid.fractions / growth_of_v) / spread_of_log_v, step)
    fractions = np.exp(spread_of_log_v * points)
    polynomials = chebvander(longer.chebyshev_coordinate(np.minimum(fractions, 1)), longer.count - 1)
    return _AverageOverC(longer, weights @ polynomials @ longer.basis.series, weights @ (fractions[:, None] > 1))


@dataclass(frozen=True)
class _GroupLikelihood(SampledLikelihood):
    """One group's likelihood, or the product of several. It always has both errors."""

    rule_error: Array
    grid_error: Array

    def __mul__(self, other: "_GroupLikelihood") -> "_GroupLikelihood":
        return _GroupLikelihood(
            values=self.values * other.values,
            log_scale=self.log_scale + other.log_scale,
            rule_error=self.rule_error * other.values + other.rule_error * self.values,
            grid_error=abs(self.grid_error * other.values) + abs(other.grid_error * self.values),
        )


class _Group:
    """Baselines that are connected by shared calibration factors."""

    def __init__(self, baselines: Array, network: Network, factored: Factored) -> None:
        """`baselines` are their indices in the whole network, and `network` is the group's own."""
        self.baselines = baselines
        self.factored = factored
        self.rules = hermite_rules(factored.dimension, MOST_NODES, ORDERS, factored.extra_nodes)
        self.log_shape_variance = np.maximum(network.epsilon**2 - factored.common**2, 0)

    def _r_at_steps(self, rule: Rule, elements: Elements, step: Array, steps: int) -> Array:
        """R at mu = j `step`, for j from -STEPS_BELOW_ZERO to `steps`. It has a row for each j."""
        a = elements.weight[self.baselines] * step**2
        b = elements.weighted_estimate[self.baselines] * step
        shape = self.factored.shape(rule.nodes).T
        shape_squared = shape**2
        r = np.empty((STEPS_BELOW_ZERO + steps + 1, len(elements)))
        for chunk in chunks(len(elements), NUMBERS_PER_STEP // len(shape)):
            _sum_at_steps(rule.weights, shape_squared @ a[:, chunk], shape @ b[:, chunk], out=r[:, chunk])
        return np.maximum(r, SMALLEST_R, out=r)

    def _r_at_nodes(self, elements: Elements, last_mu: Array, grid: Grid, level: int, steps: int) -> _GroupLikelihood:
        """R at the grid's nodes. Its rule error is the change from this level's rule to the next, which is used."""
        step = last_mu / steps
        coarse, fine = (self._r_at_steps(rule(), elements, step, steps) for rule in self.rules[level : level + 2])
        relative_change = (fine - coarse) / np.maximum(fine, coarse)
        log_r = np.log(fine)
        log_peak = log_r[STEPS_BELOW_ZERO:].max(axis=0)
        log_r -= log_peak
        to_nodes, to_error = _steps_to_nodes(steps, grid)
        r = np.exp(to_nodes @ log_r)
        return _GroupLikelihood(
            r, log_peak, rule_error=r * (to_nodes @ relative_change), grid_error=r * (to_error @ log_r)
        )

    def _step_count(self, grid: Grid, growth: float) -> int:
        """How many even steps of mu keep up with the grid where that is finest."""
        stretch = grid.stretch * grid.power
        even_nodes = grid.count * growth * math.sinh(stretch) / stretch / math.sqrt(grid.power)
        roughness = max(math.sqrt(self.log_shape_variance.max()) / USUAL_SPREAD, 1)
        return min(round(STEPS_PER_NODE * even_nodes * roughness), MOST_STEPS)

    def _log_gain_past_cut(self, elements: Elements, grid: Grid) -> Array:
        """ln of the most that L can gain, below prior.max, from values of c that carry mu past the range of R."""
        sigmas_of_c = C_MARGIN + grid.power * math.log(PAST_BOUND) / self.factored.common
        return np.asarray(0.5 * (elements.positive_snr_squared(self.baselines) - sigmas_of_c**2))

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> _GroupLikelihood:
        """The group's L at the grid's nodes."""
        growth = math.exp(C_MARGIN * self.factored.common) if grid.is_cut else 1.0
        steps = self._step_count(grid, growth)
        if not self.factored.common:
            return self._r_at_nodes(elements, last_mu, grid, level, steps)

        average = _average_over_c(grid, self.factored.common, growth)
        r = self._r_at_nodes(elements, last_mu * growth, average.grid_of_r, level, steps)
        truncation_error = abs(average.grid_of_r.basis.series[-2:] @ r.values).sum(axis=0)
        grid_error = abs(average.matrix @ r.grid_error) + truncation_error
        if grid.is_cut:
            grid_error += np.exp(self._log_gain_past_cut(elements, grid) - r.log_scale)
        else:
            grid_error += average.chance_past_end * r.values[-1]
        return _GroupLikelihood(average.matrix @ r.values, r.log_scale, average.matrix @ r.rule_error, grid_error)


class OnPrior:
    """The `Likelihood` of a whole network: the product over its groups."""

    def __init__(self, network: Network, factored: Callable[[Network], Factored]) -> None:
        self.groups = [_Group(baselines, group, factored(group)) for baselines, group in network.connected()]
        self.orders = ORDERS[: min(len(group.rules) for group in self.groups) - 1]

    def applies_to(self, elements: Elements) -> Array:
        """The elements whose R does not overflow, and has one peak in z. Both of a level's rules could miss another."""
        one_peak = [has_one_peak(group.log_shape_variance, elements.snr[group.baselines]) for group in self.groups]
        return np.asarray(np.all(one_peak, axis=0) & (elements.positive_snr_squared() < LOUDEST_ON_PRIOR**2))

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> SampledLikelihood:
        product = reduce(_GroupLikelihood.__mul__, (group(elements, last_mu, grid, level) for group in self.groups))
        return replace(product, tail_bound=max(group.factored.missed_tail for group in self.groups))
