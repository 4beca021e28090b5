"""A costly integrand of one variable, replaced by Chebyshev series that are built where they are asked for."""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.quadrature import chebyshev
from calul.core.quadrature.panels import BASIS, LOG_ZERO, LogFunction

DEEPEST = 12
"""A cell is halved fewer times than this."""
_CELLS_PER_ROW = 1 << 32
"""A cell's key is its row times this, plus its place among the cells of its depth."""


class Interpolant:
    """A `LogFunction` of x >= 0, on cells in t = ln(1 + x / unit) that are at first 1 wide. `unit` is (rows,).

    A cell is halved until its series is as good as the values that it is made from. Where that never
    happens, as at a kink, the function itself is called.
    """

    def __init__(self, function: LogFunction, unit: Array) -> None:
        self.function = function
        self.unit = unit
        self._cells: dict[tuple[int, int, int], tuple[Array, float]] = {}
        """By level, depth and key: the series and its error, which is NaN for a cell that was halved."""

    def __call__(self, rows: Array, points: Array, level: int) -> tuple[Array, Array]:
        """ln f and the relative error of f, which includes that of interpolating; both of the shape of `points`."""
        row = np.repeat(rows, points.shape[1])
        t = np.log1p(points.ravel() / self.unit[row])
        log_f = np.full(len(t), np.nan)
        error = np.ones(len(t))

        pending = np.flatnonzero(np.isfinite(t))
        for depth in range(DEEPEST):
            if not pending.size:
                break
            fraction, place = np.modf(t[pending] * 2**depth)
            keys, cell = np.unique(row[pending] * _CELLS_PER_ROW + place.astype(np.int64), return_inverse=True)
            series, cell_errors = self._look_up(keys, level, depth)
            is_final = ~np.isnan(cell_errors[cell])
            done = pending[is_final]
            log_f[done] = chebyshev.evaluate(series.take(cell[is_final], axis=1), 2 * fraction[is_final] - 1)
            error[done] = cell_errors[cell[is_final]]
            pending = pending[~is_final]

        if pending.size:
            leftover_points = points.reshape(-1, 1)[pending]
            log_f[pending, None], error[pending, None] = self.function(row[pending], leftover_points, level)
        return log_f.reshape(points.shape), error.reshape(points.shape)

    def _look_up(self, keys: Array, level: int, depth: int) -> tuple[Array, Array]:
        """These cells' series (terms, cells) and errors (cells,). Each cell is built on first use."""
        new_keys = [key for key in keys.tolist() if (level, depth, key) not in self._cells]
        if new_keys:
            new_series, new_errors = self._build(np.array(new_keys), level, depth)
            for key, cell_series, cell_error in zip(new_keys, new_series, new_errors, strict=True):
                self._cells[level, depth, key] = (cell_series, cell_error)
        series, errors = zip(*(self._cells[level, depth, key] for key in keys.tolist()), strict=True)
        return np.array(series).T, np.array(errors)

    def _build(self, keys: Array, level: int, depth: int) -> tuple[Array, Array]:
        """New cells' series (cells, terms), and their errors (cells,): NaN where a cell must be halved."""
        rows, place = np.divmod(keys, _CELLS_PER_ROW)
        t = chebyshev.nodes_between(BASIS, place, place + 1) / 2**depth
        log_f, errors = self.function(rows, np.expm1(t) * self.unit[rows, None], level)
        errors = np.where(np.isfinite(log_f), np.fmin(errors, 1.0), 1.0)
        worst_error = errors.max(axis=1)

        series = np.fmax(log_f, LOG_ZERO) @ BASIS.series.T
        truncation = abs(series[:, -2:]).sum(axis=1)
        rounding = 1e-12 + 20 * EPSILON * abs(series).sum(axis=1)
        is_unresolved = truncation > 0.3 * worst_error + rounding
        is_uneven = worst_error > 100 * errors.min(axis=1) + 1e-6  # One poor value must not discredit its neighbours.
        return series, np.where(is_unresolved | is_uneven, np.nan, worst_error + truncation)
