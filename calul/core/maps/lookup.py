"""A table for one baseline under a flat prior from 0. There, limit / sigma depends on snr = x / sigma alone."""

from collections.abc import Callable

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.limit import Limits
from calul.core.quadrature import chebyshev

LARGEST_TABULATED_SNR = 8
"""Noise stays within this. A wider table would be slower to make, for elements that are rare."""
PANELS = LARGEST_TABULATED_SNR
"""Each panel is two sigma wide."""
NODES = 17
"""Chebyshev nodes per panel. With fewer the table would miss the default tolerance; each costs one exact limit."""
CELLS = 4096
"""Cells per panel. A straight line then errs far below the default tolerance; a larger table would leave the cache."""
LEBESGUE_CONSTANT = 3
"""The most by which interpolation through NODES nodes enlarges their errors."""


def _log_bayes_trend(snr: Array) -> Array:
    """The steep part of ln of the Bayes factor, snr² / 2. The table holds the gentle curve that remains."""
    return np.asarray(0.5 * np.maximum(snr, 0) ** 2)


def _at_cell_edges(at_nodes: Array) -> tuple[Array, Array]:
    """Interpolate values of shape (NODES, PANELS).

    Returns the values at the cells' edges, (PANELS, CELLS + 1), and each panel's error from the terms left off.
    """
    coefficients = chebyshev.basis(NODES, ends=True).series @ at_nodes
    edges = np.tile(np.linspace(-1, 1, CELLS + 1), (PANELS, 1))
    truncation_error = abs(coefficients[-2:]).sum(axis=0)
    return chebyshev.evaluate(coefficients[:, :, None], edges), truncation_error


class _PiecewiseLinear:
    """A straight line in each cell, through the values at its edges."""

    def __init__(self, at_edges: Array) -> None:
        self.start = at_edges[:, :-1].ravel()
        self.rise = np.diff(at_edges).ravel()

    def __call__(self, cell: Array, fraction_of_cell: Array) -> Array:
        return np.asarray(self.start[cell] + fraction_of_cell * self.rise[cell])


class Table:
    """Exact limits at Chebyshev nodes in snr, interpolated to cells so small that a straight line serves in each."""

    def __init__(self, solve: Callable[[Array], Limits]) -> None:
        """`solve` gives the limits for a flat array of estimates whose sigma is 1."""
        panel_centres = np.arange(1 - LARGEST_TABULATED_SNR, LARGEST_TABULATED_SNR, 2)
        snr = panel_centres + chebyshev.basis(NODES, ends=True).nodes[:, None]
        exact = solve(snr.ravel())

        log_limit, limit_error = _at_cell_edges(np.log(exact.upper_limit).reshape(snr.shape))
        log_bayes, bayes_error = _at_cell_edges(exact.log_bayes_factor.reshape(snr.shape) - _log_bayes_trend(snr))
        limit = np.exp(log_limit)
        self.limit = _PiecewiseLinear(limit)
        self.detrended_log_bayes = _PiecewiseLinear(log_bayes)

        node_error = LEBESGUE_CONSTANT * exact.error.reshape(snr.shape).max(axis=0)
        second_difference = abs(np.diff(limit, 2) / limit[:, 1:-1]) + abs(np.diff(log_bayes, 2))
        line_error = second_difference.max(axis=1) / 8  # A chord misses a parabola by an eighth of that.
        self.error = np.repeat(node_error + limit_error + bayes_error + line_error, CELLS)

        rising = snr.ravel().argsort()
        cell_snr = np.linspace(-LARGEST_TABULATED_SNR, LARGEST_TABULATED_SNR, PANELS * CELLS)
        self.max_effect = np.interp(cell_snr, snr.ravel()[rising], exact.max_effect[rising])

    def look_up(self, snr: Array) -> Limits:
        """The limits for sigma = 1 and these estimates. Outside the table, the error is inf."""
        position = np.clip((snr + LARGEST_TABULATED_SNR) * (CELLS / 2), 0, np.nextafter(PANELS * CELLS, 0))
        cell = position.astype(np.intp)
        position -= cell
        error = np.where(abs(snr) < LARGEST_TABULATED_SNR, self.error[cell], np.inf)
        log_bayes_factor = self.detrended_log_bayes(cell, position) + _log_bayes_trend(snr)
        return Limits(self.limit(cell, position), error, log_bayes_factor, self.max_effect[cell])
