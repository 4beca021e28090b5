"""Many one-dimensional integrals at once, on adaptive Chebyshev panels.

An integrand gives ln f and its own relative error, at an effort `level` of the caller's choice. A panel
is halved where interpolation limits the accuracy, and recomputed one level up where the integrand does.
Panels include their ends, so halving homes in on a peak however narrow it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.quadrature import chebyshev

LogFunction = Callable[[Array, Array, int], tuple[Array, Array]]
"""(rows (n,), points (n, m), level) -> ln f and its relative error, both (n, m)."""

BASIS = chebyshev.basis(17, ends=True)
MOST_PANELS = 300
MOST_ROUNDS = 90
LOG_ZERO = -1e300


@dataclass(frozen=True)
class Panels:
    """Sorted by row, then position. Masses and errors are fractions of their row's integral."""

    row: Array
    lower: Array
    upper: Array
    level: Array
    log_f: Array
    relative_error: Array

    @cached_property
    def first(self) -> Array:
        """Index of each row's first panel."""
        return np.flatnonzero(np.diff(self.row, prepend=-1))

    @cached_property
    def count(self) -> Array:
        return np.diff(self.first, append=len(self.row))

    @cached_property
    def half(self) -> Array:
        return np.asarray((self.upper - self.lower) / 2)

    @property
    def points(self) -> Array:
        return _points(self.lower, self.upper)

    def per_row(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self.first))

    @cached_property
    def _normalized(self) -> tuple[Array, Array]:
        peak = np.maximum.reduceat(self.log_f.max(axis=1), self.first)
        values = np.exp(self.log_f - peak[self.row, None])
        total = self.per_row(self.half * (values @ BASIS.weights))
        return values / total[self.row, None], peak + np.log(total)

    @property
    def density(self) -> Array:
        return self._normalized[0]

    @property
    def log_total(self) -> Array:
        return self._normalized[1]

    def _integral(self, values: Array) -> Array:
        return np.asarray(self.half * (values @ BASIS.weights))

    @cached_property
    def mass(self) -> Array:
        return self._integral(self.density)

    @cached_property
    def mass_before(self) -> Array:
        place = np.arange(len(self.row)) - self.first[self.row]
        table = np.zeros((len(self.first), self.count.max() + 1))
        table[self.row, place + 1] = self.mass
        return table.cumsum(axis=1)[self.row, place]

    @cached_property
    def interpolation_error(self) -> Array:
        return np.asarray(self.half * abs(self.density @ BASIS.series[-2:].T).sum(axis=1))

    @cached_property
    def integrand_error(self) -> Array:
        return self._integral(self.density * self.relative_error)

    @cached_property
    def rounding_error(self) -> Array:
        return 4 * EPSILON * self._integral(self.density * (4 + abs(self.log_f)))

    @cached_property
    def error(self) -> Array:
        return np.asarray(self.interpolation_error + self.integrand_error + self.rounding_error)

    def quantile(self, probability: float | Array) -> tuple[Array, Array]:
        """Per row, the point below which that share of the integral lies, and the density there."""
        target = np.broadcast_to(probability, self.first.shape)
        passed = self.per_row((self.mass_before <= target[self.row]).astype(int))
        panel = self.first + np.maximum(passed - 1, 0)
        values = self.density[panel]
        wanted = (target - self.mass_before[panel]) / self.half[panel]
        running = values @ BASIS.running.T
        node = np.clip((running <= wanted[:, None]).sum(axis=1), 1, len(BASIS.nodes) - 1)
        low, high = BASIS.nodes[node - 1], BASIS.nodes[node]
        integral, series = values @ BASIS.antiderivative.T, values @ BASIS.series.T
        x = (low + high) / 2
        for _ in range(60):
            terms = np.cos(np.arccos(x)[:, None] * np.arange(integral.shape[1]))
            excess = (integral * terms).sum(axis=1) - wanted
            density = np.maximum((series * terms[:, :-1]).sum(axis=1), 1e-300)
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            newton = x - excess / density
            previous, x = x, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            if abs(x - previous).max() < 1e-13:
                break
        return self.lower[panel] + self.half[panel] * (x + 1), density

    def support(self, threshold: float) -> tuple[Array, Array]:
        """Per row, nodes outside which the density stays below `threshold` times its peak."""
        peak = np.maximum.reduceat(self.density.max(axis=1), self.first)
        high = self.density > threshold * peak[self.row, None]
        near = high.copy()
        near[:, 1:] |= high[:, :-1]
        near[:, :-1] |= high[:, 1:]
        return (
            np.minimum.reduceat(np.where(near, self.points, np.inf).min(axis=1), self.first),
            np.maximum.reduceat(np.where(near, self.points, -np.inf).max(axis=1), self.first),
        )

    def curve(self, row: int, points: Array) -> tuple[Array, Array]:
        """One row's normalized density and cumulative integral at rising `points`."""
        own = np.flatnonzero(self.row == row)
        place = np.searchsorted(self.lower[own[1:]], points)
        panel = own[place]
        x = np.clip((points - self.lower[panel]) / self.half[panel] - 1, -1, 1)
        inside = chebyshev.evaluate((BASIS.antiderivative @ self.density[own].T)[:, place], x)
        cumulative = np.clip(self.mass_before[panel] + self.half[panel] * inside, 0, 1)
        return self._density_between_nodes(own, place, x), np.maximum.accumulate(cumulative)

    def _density_between_nodes(self, panels: Array, place: Array, x: Array) -> Array:
        """At the points `x`, from -1 to 1, in the panels `panels[place]`.

        Interpolating the logarithm keeps the tails positive and right in relative terms. Where a panel's density
        itself is the smoother of the two, that is interpolated instead.
        """
        density = self.density[panels]
        logs = np.maximum(self.log_f[panels] - self.log_total[self.row[panels], None], -1e4)
        series, log_series = BASIS.series @ density.T, BASIS.series @ logs.T
        from_logs = np.exp(np.minimum(chebyshev.evaluate(log_series[:, place], x), logs.max(axis=1)[place] + 1))
        direct = chebyshev.evaluate(series[:, place], x)
        error, log_error = abs(series[-2:]).sum(axis=0)[place], abs(log_series[-2:]).sum(axis=0)[place]
        return np.where((direct > 3 * error) & (error < log_error * direct), direct, from_logs)


def _points(lower: Array, upper: Array) -> Array:
    return np.asarray(lower[:, None] + (upper - lower)[:, None] * ((BASIS.nodes + 1) / 2))


def _evaluate(function: LogFunction, row: Array, lower: Array, upper: Array, level: Array) -> Panels:
    points = _points(lower, upper)
    log_f, error = np.empty(points.shape), np.empty(points.shape)
    for effort in sorted(set(level.tolist())):
        some = level == effort
        log_f[some], error[some] = function(row[some], points[some], effort)
    error[np.isnan(log_f) | ~(error <= 1)] = 1.0
    return Panels(row, lower, upper, level, np.fmax(log_f, LOG_ZERO), error)


def integrate(function: LogFunction, edges: Array, levels: int, allowed: Callable[[Panels], Array]) -> Panels:
    """Integrate each row from its least to its greatest edge; the edges between are first guesses.

    `allowed` says, for each panel, what error its whole row may have if all panels count as this one.
    Refinement stops there, or where it cannot help; the panels' `error` tells which.
    """
    edges = np.sort(edges, axis=1)
    row, column = np.nonzero(np.diff(edges, axis=1) > 0)
    panels = _evaluate(function, row, edges[row, column], edges[row, column + 1], np.zeros_like(row))
    for _ in range(MOST_ROUNDS):
        row, used = panels.row, panels.error / allowed(panels)
        # Of a row that misses its target, only the panels that matter are worked on.
        counted = panels.per_row((used > 0.01).astype(int))
        poor = (panels.per_row(used) > 1)[row] & (used > 0.7 / np.maximum(counted, 1)[row])
        poor |= (counted == 0)[row] & (panels.per_row(used) > 1)[row] & (used * panels.count[row] > 1)
        split = (
            poor
            & (panels.interpolation_error > 0.5 * panels.integrand_error + panels.rounding_error)
            & (panels.count < MOST_PANELS)[row]
            & (panels.half > 64 * EPSILON * np.maximum(abs(panels.lower), abs(panels.upper)))
        )
        deepen = poor & ~split & (panels.integrand_error > panels.rounding_error) & (panels.level < levels - 1)
        if not (split | deepen).any():
            break
        middle = (panels.lower + panels.half)[split]
        fresh = _evaluate(
            function,
            np.concatenate([row[split], row[split], row[deepen]]),
            np.concatenate([panels.lower[split], middle, panels.lower[deepen]]),
            np.concatenate([middle, panels.upper[split], panels.upper[deepen]]),
            np.concatenate([panels.level[split], panels.level[split], panels.level[deepen] + 1]),
        )
        keep = ~(split | deepen)
        columns = [np.concatenate([getattr(panels, f.name)[keep], getattr(fresh, f.name)]) for f in fields(Panels)]
        order = np.lexsort((columns[1], columns[0]))
        panels = Panels(*(column[order] for column in columns))
    return panels


def to_within(tolerance: float) -> Callable[[Panels], Array]:
    """The target of a relative error in each row's integral."""
    return lambda panels: np.full(len(panels.row), tolerance)


NESTED_TOLERANCES = (1e-2, 1e-5, 1e-7, 1e-9, 1e-11)


def marginalize(
    function: Callable[[Array, Array, Array, int], tuple[Array, Array]], edges: Array, levels: int
) -> LogFunction:
    """The integral of `function(rows, point, nuisance, level)` over the nuisance, as an integrand itself.

    Its levels are those of `NESTED_TOLERANCES`. Every point adapts its own panels from `edges`.
    """

    def marginal(rows: Array, points: Array, level: int) -> tuple[Array, Array]:
        row, point = np.repeat(rows, points.shape[1]), points.ravel()
        panels = integrate(
            lambda which, nuisance, effort: function(row[which], point[which, None], nuisance, effort),
            np.tile(edges, (point.size, 1)),
            levels if level else 1,  # Most points of the first look turn out not to matter.
            to_within(NESTED_TOLERANCES[level]),
        )
        return panels.log_total.reshape(points.shape), panels.per_row(panels.error).reshape(points.shape)

    return marginal
