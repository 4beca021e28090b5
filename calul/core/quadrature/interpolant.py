"""A costly integrand of one variable, replaced by Chebyshev series that are built where they are asked for."""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.quadrature import chebyshev
from calul.core.quadrature.panels import BASIS, LOG_ZERO, LogFunction

DEEPEST = 12
_CELLS_PER_ROW = 1 << 32


class Interpolant:
    """A `LogFunction` of x >= 0, on cells in ln(1 + x / unit), at first 1 wide. `unit` has one entry per row.

    A cell is halved until its series is as good as the values that it is made from. Where that never
    happens, as at a kink, the function itself is called.
    """

    def __init__(self, function: LogFunction, unit: Array) -> None:
        self.function, self.unit = function, unit
        self.cells: dict[tuple[int, int, int], Array] = {}
        """By level, depth and place: the series, then its error, which is NaN for a cell that was halved."""

    def _build(self, keys: Array, level: int, depth: int) -> Array:
        rows, place = np.divmod(keys, _CELLS_PER_ROW)
        t = (place[:, None] + (BASIS.nodes + 1) / 2) / 2**depth
        values, doubts = self.function(rows, np.expm1(t) * self.unit[rows, None], level)
        doubts = np.where(np.isfinite(values), np.fmin(doubts, 1.0), 1.0)
        doubt = doubts.max(axis=1)
        series = np.fmax(values, LOG_ZERO) @ BASIS.series.T
        tail = abs(series[:, -2:]).sum(axis=1)
        halve = tail > 0.3 * doubt + 1e-12 + 20 * EPSILON * abs(series).sum(axis=1)
        halve |= doubt > 100 * doubts.min(axis=1) + 1e-6  # One poor value must not discredit its neighbours.
        return np.column_stack([series, np.where(halve, np.nan, doubt + tail)])

    def _look_up(self, keys: Array, level: int, depth: int) -> Array:
        if new := [key for key in keys.tolist() if (level, depth, key) not in self.cells]:
            for key, cell in zip(new, self._build(np.array(new), level, depth), strict=True):
                self.cells[level, depth, key] = cell
        return np.array([self.cells[level, depth, key] for key in keys.tolist()])

    def __call__(self, rows: Array, points: Array, level: int) -> tuple[Array, Array]:
        row = np.repeat(rows, points.shape[1])
        t = np.log1p(points.ravel() / self.unit[row])
        value, error = np.full(len(t), np.nan), np.ones(len(t))
        todo = np.flatnonzero(np.isfinite(t))
        for depth in range(DEEPEST):
            if not todo.size:
                break
            within, place = np.modf(t[todo] * 2**depth)
            keys, which = np.unique(row[todo] * _CELLS_PER_ROW + place.astype(np.int64), return_inverse=True)
            cells = self._look_up(keys, level, depth).T
            here = ~np.isnan(cells[-1, which])
            value[todo[here]] = chebyshev.evaluate(cells[:-1].take(which[here], axis=1), 2 * within[here] - 1)
            error[todo[here]] = cells[-1, which[here]]
            todo = todo[~here]
        if todo.size:
            value[todo, None], error[todo, None] = self.function(row[todo], points.reshape(-1, 1)[todo], level)
        return value.reshape(points.shape), error.reshape(points.shape)
