"""The likelihood of `numerical` for many elements at once, from rules placed on the calibration's prior.

Groups of baselines that share no factor multiply. In each, lambda = exp(common c) shape(z), so

    R(mu) = E_z exp(mu B - mu² A / 2), with A = sum of shape² weight and B = sum of shape pull,
    L(mu) = E_c R(mu exp(common c)).

Only z takes a rule, and it is the narrow part. ln R is nearly a parabola, so it is found at a few even steps of mu
and interpolated. The average over c, which a loud signal pins tightly, is then one matrix for all elements.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Factored
from calul.core.calibration.network import Network
from calul.core.calibration.starts import has_one_peak
from calul.core.maps.elements import PAST_BOUND, Elements
from calul.core.maps.grid import Grid
from calul.core.maps.likelihood import Sampled
from calul.core.quadrature.rules import Ladder, Rule, hermite_ladder
from calul.core.quadrature.stencil import interpolation

ORDERS = (2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 29, 38)
"""Of the rules for z. Two neighbours make a level, so small gaps spare the usual element a rule it does not need."""
MOST_NODES = 20_000
"""A larger rule would cost an element as much as the single run's code does."""
NUMBERS_PER_STEP = CACHE_SIZE // 4
"""Nodes times elements. Each step goes over three such arrays, which must stay in the cache together."""
WIDTHS = (8, 10)
"""Steps that the coarse and the fine interpolation use. Wider ones bring in the roughness of R's far tail."""
STEPS_BELOW_ZERO = 2
"""They cost a tenth more, and spare the interpolation its poorest cells, where most of a weak signal's weight is."""
STEPS_PER_NODE, USUAL_SPREAD = 0.33, 0.1
"""Steps that match the accuracy of the grid, for a shape that spreads no more than this. A wider one needs more."""
MOST_STEPS = 2000
"""Only very wide deltas ask for more, which would cost an element as much as the single run's code does."""
MARGIN = 4.5
"""Sigmas of c by which R is followed past a cut range. Each costs steps; too few leave a kink that fails the check."""
C_RANGE, LONGEST_C_STEP = 8, 0.5
"""In sigmas. With these the trapezoid rule for c is exact to rounding, and more points only slow its making."""
LOUDEST_ON_PRIOR = 35
"""The total signal-to-noise ratio up to which R, at most exp(snr² / 2), fits in floating point."""
SMALLEST = 1e-300
"""Stands in for an R that has underflowed, far from its peak."""


def _in_steps(weights: Array, a: Array, b: Array, sums: Array) -> None:
    """Fills `sums` with `weights` @ exp(j b - j² a / 2), for j from -STEPS_BELOW_ZERO; a and b are (nodes, elements).

    The exponent's second difference is constant, so each step takes two products and no exponential.
    """
    bend, upwards = np.exp(-a), np.exp(b - 0.5 * a)
    below, at_zero, above = np.split(sums, [STEPS_BELOW_ZERO, STEPS_BELOW_ZERO + 1])
    at_zero[:] = 1
    for ratio, rows in ((bend / upwards, below[::-1]), (upwards, above)):
        term = ratio.copy()
        np.matmul(weights, term, out=rows[0])
        for row in rows[1:]:
            ratio *= bend
            term *= ratio
            np.matmul(weights, term, out=row)


@lru_cache(maxsize=64)
def _steps_to_nodes(steps: int, grid: Grid) -> tuple[Array, Array]:
    """The matrices that take values at the steps to the grid's nodes, and to the error of doing so."""
    points = STEPS_BELOW_ZERO + steps * grid.fractions[:, 0] ** grid.power
    coarse, fine = (interpolation(points, STEPS_BELOW_ZERO + steps + 1, width) for width in WIDTHS)
    return fine, fine - coarse


def _normal_rules(means: Array, step: float) -> tuple[Array, Array]:
    """Trapezoid rules for unit normals about a column of `means`: their shared points, and a row of weights each."""
    nearest, side = np.round(means / step), math.ceil(C_RANGE / step)
    offsets = np.arange(-side, side + 1)
    points, columns = np.unique((nearest + offsets).ravel(), return_inverse=True)
    density = np.exp(-0.5 * (step * (nearest - means / step + offsets)) ** 2)
    weights = np.zeros((len(means), len(points)))
    np.add.at(weights, (np.arange(len(means))[:, None], columns.reshape(density.shape)), density)
    return step * points, weights / weights.sum(axis=1, keepdims=True)


@lru_cache(maxsize=64)
def _common_average(grid: Grid, common: float, growth: float) -> tuple[Grid, Array, Array]:
    """A grid for `growth` times the range of mu, and the matrix that takes R on that to L on `grid`.

    Past its end R is held level. The last array is each node's chance that c takes it there.
    """
    spread, length = common / grid.power, growth ** (1 / grid.power)
    longer = grid.lengthened(length)
    # The trapezoid rule is exact for whatever the series resolves, if its step is finer than the series' nodes.
    step = min(LONGEST_C_STEP, longer.stretch / longer.count / spread)
    logs, weights = _normal_rules(np.log(grid.fractions / length) / spread, step)
    fractions = np.exp(spread * logs)
    terms = chebvander(longer.place(np.minimum(fractions, 1)), longer.count - 1)
    return longer, weights @ terms @ longer.basis.series, weights @ (fractions[:, None] > 1)


@dataclass(frozen=True)
class _Part(Sampled):
    """One group's likelihood, or the product of several."""

    rule_error: Array
    grid_error: Array

    def __mul__(self, other: "_Part") -> "_Part":
        return _Part(
            self.values * other.values,
            self.log_unit + other.log_unit,
            self.rule_error * other.values + other.rule_error * self.values,
            abs(self.grid_error * other.values) + abs(other.grid_error * self.values),
        )


@dataclass(frozen=True)
class _Group:
    members: Array
    factored: Factored
    ladder: Ladder
    variance: Array
    """Of each baseline's ln shape."""

    @classmethod
    def of(cls, members: Array, network: Network, factored: Factored) -> "_Group":
        variance = np.maximum(network.epsilon**2 - factored.common**2, 0)
        return cls(members, factored, hermite_ladder(factored.dimension, MOST_NODES, ORDERS, factored.lead), variance)

    def _at_steps(self, rule: Rule, elements: Elements, step: Array, steps: int) -> Array:
        """R at multiples of `step`."""
        a = elements.weight[self.members] * step**2
        b = elements.pull[self.members] * step
        shape = self.factored.shape(rule.nodes).T
        square = shape**2
        sums = np.empty((STEPS_BELOW_ZERO + steps + 1, len(elements)))
        for part in chunks(len(elements), NUMBERS_PER_STEP // len(shape)):
            _in_steps(rule.weights, square @ a[:, part], shape @ b[:, part], sums[:, part])
        return np.maximum(sums, SMALLEST, out=sums)

    def _over_shape(self, elements: Elements, last_mu: Array, grid: Grid, level: int, steps: int) -> _Part:
        """R at the nodes."""
        step = last_mu / steps
        coarse, fine = (self._at_steps(rule(), elements, step, steps) for rule in self.ladder[level : level + 2])
        change = (fine - coarse) / np.maximum(fine, coarse)
        logs = np.log(fine)
        peak = logs[STEPS_BELOW_ZERO:].max(axis=0)
        logs -= peak
        to_nodes, to_error = _steps_to_nodes(steps, grid)
        values = np.exp(to_nodes @ logs)
        return _Part(values, peak, values * (to_nodes @ change), values * (to_error @ logs))

    def _steps(self, grid: Grid, growth: float) -> int:
        """Even steps must everywhere keep up with the grid where that is finest."""
        stretch = grid.stretch * grid.power
        even_nodes = grid.count * growth * math.sinh(stretch) / stretch / math.sqrt(grid.power)
        roughness = max(math.sqrt(self.variance.max()) / USUAL_SPREAD, 1)
        return min(round(STEPS_PER_NODE * even_nodes * roughness), MOST_STEPS)

    def _log_far_fit(self, elements: Elements, grid: Grid) -> Array:
        """ln of the most that L gains, within the prior's bound, where c carries mu past all that R was found for."""
        sigmas = MARGIN + grid.power * math.log(PAST_BOUND) / self.factored.common
        return np.asarray(0.5 * (elements.power(self.members) - sigmas**2))

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> _Part:
        """L at the nodes."""
        growth = math.exp(MARGIN * self.factored.common) if grid.cut else 1.0
        steps = self._steps(grid, growth)
        if not self.factored.common:
            return self._over_shape(elements, last_mu, grid, level, steps)
        longer, average, overrun = _common_average(grid, self.factored.common, growth)
        inner = self._over_shape(elements, last_mu * growth, longer, level, steps)
        truncation = abs(longer.basis.series[-2:] @ inner.values).sum(axis=0)
        grid_error = abs(average @ inner.grid_error) + truncation
        if grid.cut:
            grid_error += np.exp(self._log_far_fit(elements, grid) - inner.log_unit)
        else:
            grid_error += overrun * inner.values[-1]
        return _Part(average @ inner.values, inner.log_unit, average @ inner.rule_error, grid_error)


class OnPrior:
    def __init__(self, network: Network, factored: Callable[[Network], Factored]) -> None:
        self.groups = [_Group.of(members, part, factored(part)) for members, part in network.connected()]
        self.orders = ORDERS[: min(len(group.ladder) for group in self.groups) - 1]

    def suits(self, elements: Elements) -> Array:
        """Those whose shape has one peak, since both rules could miss a second one."""
        one_peak = [has_one_peak(group.variance, elements.snr[group.members]) for group in self.groups]
        return np.asarray(np.all(one_peak, axis=0) & (elements.power() < LOUDEST_ON_PRIOR**2))

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> Sampled:
        product = reduce(_Part.__mul__, (group(elements, last_mu, grid, level) for group in self.groups))
        return replace(product, beyond=max(group.factored.unseen for group in self.groups))
