"""One baseline under a flat prior from 0, where the limit in units of sigma depends on x / sigma alone."""

from collections.abc import Callable

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.limit import Limits
from calul.core.quadrature import chebyshev

REACH = 8
"""The largest |x / sigma| in the table, and its number of panels. Noise stays within it; a wider table would be slower
to make, for elements that are rare."""
NODES = 17
"""Per panel of two sigma. With fewer the table would miss the default tolerance; each costs one exact limit."""
CELLS = 4096
"""Per panel. A straight line then errs far below the default tolerance; a larger table would leave the cache."""
AMPLIFICATION = 3
"""The most by which interpolation through NODES nodes enlarges their errors (Lebesgue's constant)."""


def _evidence_trend(snr: Array) -> Array:
    """Taking this out of ln of the evidence leaves a gentle curve."""
    return np.asarray(0.5 * np.maximum(snr, 0) ** 2)


def _spread(values: Array) -> tuple[Array, Array]:
    """From the nodes to the cells' edges, (panels, edges), and each panel's error from the terms left off."""
    series = chebyshev.basis(NODES, ends=True).series @ values
    edges = np.tile(np.linspace(-1, 1, CELLS + 1), (REACH, 1))
    return chebyshev.evaluate(series[:, :, None], edges), abs(series[-2:]).sum(axis=0)


class _Lines:
    """A straight line in each cell."""

    def __init__(self, at_edges: Array) -> None:
        self.start, self.rise = at_edges[:, :-1].ravel(), np.diff(at_edges).ravel()

    def __call__(self, cell: Array, within: Array) -> Array:
        return np.asarray(self.start[cell] + within * self.rise[cell])


class Table:
    """Exact limits at Chebyshev nodes, spread to cells so small that a straight line serves in each."""

    def __init__(self, solve: Callable[[Array], Limits]) -> None:
        centres = np.arange(1 - REACH, REACH, 2)
        snr = centres + chebyshev.basis(NODES, ends=True).nodes[:, None]
        exact = solve(snr.ravel())
        log_limit, limit_error = _spread(np.log(exact.upper_limit).reshape(snr.shape))
        evidence, evidence_error = _spread(exact.log_bayes_factor.reshape(snr.shape) - _evidence_trend(snr))
        limit = np.exp(log_limit)
        self.limit, self.evidence = _Lines(limit), _Lines(evidence)

        node_error = AMPLIFICATION * exact.error.reshape(snr.shape).max(axis=0)
        bend = abs(np.diff(limit, 2) / limit[:, 1:-1]) + abs(np.diff(evidence, 2))
        line_error = bend.max(axis=1) / 8  # A chord misses a parabola by an eighth of its second difference.
        self.error = np.repeat(node_error + limit_error + evidence_error + line_error, CELLS)

        rising = snr.ravel().argsort()
        cells = np.linspace(-REACH, REACH, REACH * CELLS)
        self.max_effect = np.interp(cells, snr.ravel()[rising], exact.max_effect[rising])

    def look_up(self, snr: Array) -> Limits:
        place = np.clip((snr + REACH) * (CELLS / 2), 0, np.nextafter(REACH * CELLS, 0))
        cell = place.astype(np.intp)
        place -= cell
        error = np.where(abs(snr) < REACH, self.error[cell], np.inf)
        evidence = self.evidence(cell, place) + _evidence_trend(snr)
        return Limits(self.limit(cell, place), error, evidence, self.max_effect[cell])
