"""Many one-dimensional integrals at once, on adaptive Chebyshev panels.

Each integral is a row. Its integrand gives ln f and the relative error of f, at a `level` of effort that the caller
chooses. A panel is halved where interpolation limits the accuracy, and recomputed one level up where the integrand
does. Panels include their ends, so halving homes in on a peak however narrow it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.quadrature import chebyshev
from calul.core.roots import Iterate, find_root

LogFunction = Callable[[Array, Array, int], tuple[Array, Array]]
"""(rows (n,), points (n, m), level) -> ln f and the relative error of f, both (n, m)."""

BASIS = chebyshev.basis(17, ends=True)
"""The nodes of every panel."""
MOST_PANELS = 300
"""A row that has this many panels is not halved further."""
MOST_ROUNDS = 90
LOG_ZERO = -1e300
"""Stands for ln 0, so that differences of logarithms are never NaN."""
NESTED_TOLERANCES = (1e-2, 1e-5, 1e-7, 1e-9, 1e-11)
"""The relative error that `marginalize` aims for at each of its levels."""


@dataclass(frozen=True)
class Panels:
    """The panels of all rows, sorted by row and then by position.

    Arrays are (panels,) unless they say otherwise. Masses and errors are fractions of their row's integral.
    """

    row: Array
    lower: Array
    upper: Array
    level: Array
    """The level at which the integrand was computed."""
    log_f: Array
    """(panels, nodes)."""
    relative_error: Array
    """The error of f, as the integrand states it, (panels, nodes)."""

    @cached_property
    def first(self) -> Array:
        """The index of each row's first panel, (rows,)."""
        return np.flatnonzero(np.diff(self.row, prepend=-1))

    @cached_property
    def count(self) -> Array:
        """How many panels each row has, (rows,)."""
        return np.diff(self.first, append=len(self.row))

    @cached_property
    def half_width(self) -> Array:
        return np.asarray((self.upper - self.lower) / 2)

    @property
    def points(self) -> Array:
        """Where the nodes lie, (panels, nodes)."""
        return chebyshev.nodes_between(BASIS, self.lower, self.upper)

    def per_row(self, values: Array) -> Array:
        """The sum of `values` over each row's panels, (rows,)."""
        return np.asarray(np.add.reduceat(values, self.first))

    def _largest_per_row(self, values: Array) -> Array:
        """The largest of `values` (panels, nodes) in each row, (rows,)."""
        return np.asarray(np.maximum.reduceat(values.max(axis=1), self.first))

    def _integral(self, values: Array) -> Array:
        """Each panel's integral of `values` (panels, nodes)."""
        return np.asarray(self.half_width * (values @ BASIS.weights))

    @cached_property
    def _density_and_log_total(self) -> tuple[Array, Array]:
        log_peak = self._largest_per_row(self.log_f)
        scaled = np.exp(self.log_f - log_peak[self.row, None])
        total = self.per_row(self._integral(scaled))
        return scaled / total[self.row, None], log_peak + np.log(total)

    @property
    def density(self) -> Array:
        """f over its row's integral, (panels, nodes)."""
        return self._density_and_log_total[0]

    @property
    def log_total(self) -> Array:
        """ln of each row's integral, (rows,)."""
        return self._density_and_log_total[1]

    @property
    def density_at_start(self) -> Array:
        """The density at the lower end of each row's range, (rows,)."""
        return np.asarray(self.density[self.first, 0])

    @property
    def density_at_end(self) -> Array:
        """The density at the upper end of each row's range, (rows,)."""
        return np.asarray(self.density[self.first + self.count - 1, -1])

    @cached_property
    def mass(self) -> Array:
        return self._integral(self.density)

    @cached_property
    def mass_before(self) -> Array:
        """The mass of the earlier panels of the same row."""
        # Each row is summed on its own, since one running sum over all rows would lose digits.
        place_in_row = np.arange(len(self.row)) - self.first[self.row]
        table = np.zeros((len(self.first), self.count.max() + 1))
        table[self.row, place_in_row + 1] = self.mass
        return table.cumsum(axis=1)[self.row, place_in_row]

    @cached_property
    def interpolation_error(self) -> Array:
        """Estimated by the last two terms of the density's Chebyshev series."""
        last_terms = self.density @ BASIS.series[-2:].T
        return np.asarray(self.half_width * abs(last_terms).sum(axis=1))

    @cached_property
    def integrand_error(self) -> Array:
        """What the integrand's own errors add up to."""
        return self._integral(self.density * self.relative_error)

    @cached_property
    def rounding_error(self) -> Array:
        """It grows with ln f, whose last digit is a relative error of f."""
        return 4 * EPSILON * self._integral(self.density * (4 + abs(self.log_f)))

    @cached_property
    def error(self) -> Array:
        """The whole error of each panel's mass."""
        return np.asarray(self.interpolation_error + self.integrand_error + self.rounding_error)

    def quantile(self, probability: float | Array) -> tuple[Array, Array]:
        """The point below which that share of each row's integral lies, and the density there.

        Both are (rows,), or (quantiles, rows) if `probability` broadcasts to that.
        """
        probabilities = probability + np.zeros(self.first.shape)
        has_begun = self.mass_before <= probabilities[..., self.row]
        panels_begun = np.add.reduceat(has_begun.astype(int), self.first, axis=-1)
        panel = self.first + np.maximum(panels_begun - 1, 0)
        half_width = self.half_width[panel]
        wanted = (probabilities - self.mass_before[panel]) / half_width
        x, density = _where_integral_reaches(self.density[panel.ravel()], wanted.ravel())
        return self.lower[panel] + half_width * (x.reshape(panel.shape) + 1), density.reshape(panel.shape)

    def support(self, threshold: float) -> tuple[Array, Array]:
        """The two nodes of each row outside which the density stays below `threshold` times its peak; both (rows,)."""
        is_high = self.density > threshold * self._largest_per_row(self.density)[self.row, None]
        is_inside = is_high.copy()  # And the next node on either side.
        is_inside[:, 1:] |= is_high[:, :-1]
        is_inside[:, :-1] |= is_high[:, 1:]
        points = self.points
        lowest = -self._largest_per_row(np.where(is_inside, -points, -np.inf))
        highest = self._largest_per_row(np.where(is_inside, points, -np.inf))
        return lowest, highest

    def curve(self, row: int, points: Array) -> tuple[Array, Array]:
        """One row's normalized density and cumulative integral at rising `points`; both (points,)."""
        row_panels = np.flatnonzero(self.row == row)
        place_in_row = np.searchsorted(self.lower[row_panels[1:]], points)
        panel = row_panels[place_in_row]
        x = np.clip((points - self.lower[panel]) / self.half_width[panel] - 1, -1, 1)

        antiderivatives = BASIS.antiderivative @ self.density[row_panels].T
        mass_within = self.half_width[panel] * chebyshev.evaluate(antiderivatives[:, place_in_row], x)
        cumulative = np.clip(self.mass_before[panel] + mass_within, 0, 1)
        return self._density_between_nodes(row_panels, place_in_row, x), np.maximum.accumulate(cumulative)

    def _density_between_nodes(self, panels: Array, place: Array, x: Array) -> Array:
        """The density at the points `x`, from -1 to 1, in the panels `panels[place]`.

        Interpolating the logarithm keeps the tails positive and right in relative terms. Where a panel's density
        itself is the smoother of the two, that is interpolated instead.
        """
        series = BASIS.series @ self.density[panels].T
        direct = chebyshev.evaluate(series[:, place], x)
        direct_error = abs(series[-2:]).sum(axis=0)[place]

        log_density = np.maximum(self.log_f[panels] - self.log_total[self.row[panels], None], -1e4)
        log_series = BASIS.series @ log_density.T
        ceiling = log_density.max(axis=1)[place] + 1  # Holds a series that overshoots.
        from_logarithm = np.exp(np.minimum(chebyshev.evaluate(log_series[:, place], x), ceiling))
        log_error = abs(log_series[-2:]).sum(axis=0)[place]

        is_direct_better = (direct > 3 * direct_error) & (direct_error < log_error * direct)
        return np.where(is_direct_better, direct, from_logarithm)


def _where_integral_reaches(density: Array, wanted: Array) -> tuple[Array, Array]:
    """The x at which the integral from -1 of each `density` (n, nodes) is `wanted`; and the density there."""
    integral_at_nodes = density @ BASIS.running.T
    next_node = np.clip((integral_at_nodes <= wanted[:, None]).sum(axis=1), 1, len(BASIS.nodes) - 1)
    low = BASIS.nodes[next_node - 1]
    high = BASIS.nodes[next_node]

    integral_series = density @ BASIS.antiderivative.T
    density_series = density @ BASIS.series.T

    def excess_and_density(x: Array) -> tuple[Array, Array]:
        polynomials = chebyshev.polynomials(x, integral_series.shape[1])
        excess = (integral_series * polynomials).sum(axis=1) - wanted
        return excess, np.maximum((density_series * polynomials[:, :-1]).sum(axis=1), 1e-300)

    def is_converged(iterate: Iterate) -> bool:
        return bool(abs(iterate.x - iterate.previous).max() < 1e-13)

    root = find_root(excess_and_density, (low + high) / 2, (low, high), is_converged, most_steps=60)
    return root.x, root.slope


def integrate(function: LogFunction, edges: Array, levels: int, allowed: Callable[[Panels], Array]) -> Panels:
    """Integrate each row of `edges` (rows, edges) from its least to its greatest entry; the others are first cuts.

    `levels` is the number of levels of accuracy that `function` has. `allowed` gives, for each panel, the error in its
    mass that would use up its row's whole tolerance. Refinement stops once each row is within that, or where it cannot
    help. The `error` of the panels that come back tells which.
    """
    edges = np.sort(edges, axis=1)
    row, column = np.nonzero(np.diff(edges, axis=1) > 0)
    panels = _evaluate(function, row, edges[row, column], edges[row, column + 1], level=np.zeros_like(row))
    for _ in range(MOST_ROUNDS):
        is_poor = _need_work(panels, panels.error / allowed(panels))
        is_halved = is_poor & _gain_by_halving(panels)
        can_go_up = (panels.integrand_error > panels.rounding_error) & (panels.level < levels - 1)
        goes_up = is_poor & ~is_halved & can_go_up
        if not (is_halved | goes_up).any():
            break
        panels = _refine(function, panels, is_halved, goes_up)
    return panels


def _evaluate(function: LogFunction, row: Array, lower: Array, upper: Array, level: Array) -> Panels:
    """New panels, each at its own level. A value that is NaN counts as 0, and as wholly uncertain."""
    points = chebyshev.nodes_between(BASIS, lower, upper)
    log_f = np.empty(points.shape)
    error = np.empty(points.shape)
    for this_level in sorted(set(level.tolist())):
        chosen = level == this_level
        log_f[chosen], error[chosen] = function(row[chosen], points[chosen], this_level)
    error[np.isnan(log_f) | ~(error <= 1)] = 1.0
    return Panels(row, lower, upper, level, np.fmax(log_f, LOG_ZERO), error)


def _need_work(panels: Panels, tolerance_used: Array) -> Array:
    """Which panels matter in a row that misses its target, from the share of the tolerance that each uses."""
    row_misses = (panels.per_row(tolerance_used) > 1)[panels.row]
    notable_count = panels.per_row((tolerance_used > 0.01).astype(int))[panels.row]
    is_above_its_share = tolerance_used > 0.7 / np.maximum(notable_count, 1)
    # A row can also miss by many small errors, of which none is notable.
    is_among_many_small = (notable_count == 0) & (tolerance_used * panels.count[panels.row] > 1)
    return np.asarray(row_misses & (is_above_its_share | is_among_many_small))


def _gain_by_halving(panels: Panels) -> Array:
    """Which panels are limited by interpolation, and may still be halved."""
    is_limited = panels.interpolation_error > 0.5 * panels.integrand_error + panels.rounding_error
    row_has_room = (panels.count < MOST_PANELS)[panels.row]
    is_wide_enough = panels.half_width > 64 * EPSILON * np.maximum(abs(panels.lower), abs(panels.upper))
    return np.asarray(is_limited & row_has_room & is_wide_enough)


def _refine(function: LogFunction, panels: Panels, is_halved: Array, goes_up: Array) -> Panels:
    """The same panels, except that some are halved and others are computed one level up."""
    middle = (panels.lower + panels.half_width)[is_halved]
    new = _evaluate(  # First the lower halves, then the upper halves, then those that go up.
        function,
        row=np.concatenate([panels.row[is_halved], panels.row[is_halved], panels.row[goes_up]]),
        lower=np.concatenate([panels.lower[is_halved], middle, panels.lower[goes_up]]),
        upper=np.concatenate([middle, panels.upper[is_halved], panels.upper[goes_up]]),
        level=np.concatenate([panels.level[is_halved], panels.level[is_halved], panels.level[goes_up] + 1]),
    )
    is_kept = ~(is_halved | goes_up)
    names = [field.name for field in fields(Panels)]
    joined = {name: np.concatenate([getattr(panels, name)[is_kept], getattr(new, name)]) for name in names}
    order = np.lexsort((joined["lower"], joined["row"]))
    return Panels(**{name: values[order] for name, values in joined.items()})


def to_within(tolerance: float) -> Callable[[Panels], Array]:
    """The argument `allowed` of `integrate` that asks for this relative error in each row's integral."""
    return lambda panels: np.full(len(panels.row), tolerance)


def marginalize(
    function: Callable[[Array, Array, Array, int], tuple[Array, Array]], edges: Array, levels: int
) -> LogFunction:
    """The integral of `function(rows, point, nuisance, level)` over the nuisance parameter, as an integrand itself.

    `levels` is the number of levels that `function` has, and the result has those of `NESTED_TOLERANCES`. Every point
    adapts its own panels, starting from `edges`.
    """

    def marginal(rows: Array, points: Array, level: int) -> tuple[Array, Array]:
        row_of_point = np.repeat(rows, points.shape[1])
        flat_points = points.reshape(-1, 1)

        def integrand(which: Array, nuisance: Array, inner_level: int) -> tuple[Array, Array]:
            return function(row_of_point[which], flat_points[which], nuisance, inner_level)

        panels = integrate(
            integrand,
            edges=np.tile(edges, (points.size, 1)),
            levels=levels if level else 1,  # Most points of the first look turn out not to matter.
            allowed=to_within(NESTED_TOLERANCES[level]),
        )
        return panels.log_total.reshape(points.shape), panels.per_row(panels.error).reshape(points.shape)

    return marginal
