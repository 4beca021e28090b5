"""The finest levels of a costly likelihood, applied as a correction.

In many dimensions a sparse rule converges slowly, but its error is nearly the same for every signal
strength, and a constant factor does not move the limit. So each finer level is computed at a few points only,
and is judged by how far it moves the limit and any other quantile that is wanted.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev
from calul.core.quadrature.panels import LogFunction, Panels

BASIS = chebyshev.basis(11, ends=True)
"""The points at which the finer levels are computed."""
NEGLIGIBLE = 1e-7
"""They span the range in which the density is above this share of its peak."""
BAYES_SLACK = 100
"""The Bayes factor's relative error may be this many times the limit's."""


def apply_corrections(
    function: LogFunction,
    panels: Panels,
    levels: range,
    tolerance: float,
    quantiles: Callable[[Panels], Array],
    scales: Callable[[Array], Array],
) -> tuple[Panels, Array]:
    """Bring `panels`, which hold `function` at the first of `levels`, to the level at which all `quantiles` settle.

    Those are (quantiles, rows), and `scales` gives the size that each one's error is relative to. Returns the corrected
    panels, and the relative errors that are left, in that shape.
    """
    rows = np.arange(len(panels.first))
    low, high = panels.support(NEGLIGIBLE)
    nodes = chebyshev.nodes_between(BASIS, low, high)
    # Where the panels' own points lie between those nodes, from -1 to 1. The correction is constant beyond.
    x = np.clip(2 * (panels.points - low[panels.row, None]) / (high - low)[panels.row, None] - 1, -1, 1)

    def at_panel_points(series: Array) -> Array:
        return chebyshev.evaluate(series[:, panels.row, None], x)

    def corrected_by(series: Array) -> Panels:
        return replace(panels, log_f=panels.log_f + at_panel_points(series))

    first_log_f, _ = function(rows, nodes, levels[0])
    by_level = [quantiles(panels)]
    for level in levels[1:]:
        log_f, relative_error = function(rows, nodes, level)
        series = BASIS.series @ (log_f - first_log_f).T
        corrected = corrected_by(series)
        by_level.append(quantiles(corrected))

        # Neighbouring sparse rules can agree by symmetry, so both of the last two levels are compared.
        # A series without its last two terms shows the error of interpolating the correction.
        rougher = np.array([*by_level[-3:-1], quantiles(corrected_by(series[:-2]))])
        quantile_error = 2 * abs(rougher - by_level[-1]).max(axis=0) / scales(by_level[-1])
        with_errors = replace(corrected, relative_error=at_panel_points(BASIS.series @ relative_error.T))
        evidence_error = abs(corrected.per_row(with_errors.integrand_error))
        error = quantile_error + evidence_error / BAYES_SLACK
        if len(by_level) > 2 and (error <= tolerance).all():
            break
    return corrected, error
