"""One baseline under a flat prior from 0, where the limit in units of sigma depends on x / sigma alone."""

from collections.abc import Callable

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.limit import Limits
from calul.core.quadrature import chebyshev

REACH = 8
CELLS = 4096
"""Per panel of two sigma."""


class Table:
    """Exact limits at Chebyshev nodes, spread to cells so small that a straight line serves in each."""

    def __init__(self, solve: Callable[[Array], Limits]) -> None:
        basis = chebyshev.basis(17, ends=True)
        snr = (np.arange(1 - REACH, REACH, 2) + basis.nodes[:, None]).ravel()
        exact = solve(snr)
        grid = np.linspace(-1, 1, CELLS + 1)[None]
        self.error = np.repeat(3 * exact.error.reshape(-1, REACH).max(axis=0), CELLS)
        self.max_effect = np.interp(
            np.linspace(-REACH, REACH, REACH * CELLS), np.sort(snr), exact.max_effect[snr.argsort()]
        )
        lines = []
        # Taking snr² / 2 out of the evidence leaves a gentle curve.
        for values in (np.log(exact.upper_limit), exact.log_bayes_factor - 0.5 * np.maximum(snr, 0) ** 2):
            series = basis.series @ values.reshape(-1, REACH)
            lines.append(chebyshev.evaluate(series[:, :, None], np.repeat(grid, REACH, axis=0)))
            self.error += np.repeat(abs(series[-2:]).sum(axis=0), CELLS)
        limit, evidence = np.exp(lines[0]), lines[1]
        bend = abs(np.diff(limit, 2) / limit[:, 1:-1]) + abs(np.diff(evidence, 2))
        self.error += np.repeat(bend.max(axis=1) / 8, CELLS)
        self.limit, self.limit_rise = limit[:, :-1].ravel(), np.diff(limit).ravel()
        self.evidence, self.evidence_rise = evidence[:, :-1].ravel(), np.diff(evidence).ravel()

    def look_up(self, snr: Array) -> Limits:
        place = np.clip((snr + REACH) * (CELLS / 2), 0, REACH * CELLS - 1e-6)
        cell = place.astype(np.intp)
        place -= cell
        return Limits(
            self.limit[cell] + place * self.limit_rise[cell],
            np.where(abs(snr) < REACH, self.error[cell], np.inf),
            self.evidence[cell] + place * self.evidence_rise[cell] + 0.5 * np.maximum(snr, 0) ** 2,
            self.max_effect[cell],
        )
