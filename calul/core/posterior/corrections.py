"""The finest levels of a costly likelihood, applied as a correction.

In many dimensions a sparse rule converges slowly, but its error is nearly the same for every signal
strength, and a constant factor does not move the limit. So each finer level is computed at a few points only,
and is judged by how far it moves the limit.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev
from calul.core.quadrature.panels import LogFunction, Panels

BASIS = chebyshev.basis(11, ends=True)
BAYES_SLACK = 100
"""The Bayes factor's relative error may be this many times the limit's."""


def corrected(
    function: LogFunction, panels: Panels, levels: range, tolerance: float, limit: Callable[[Panels], Array]
) -> tuple[Panels, Array]:
    """`panels`, all at the first of `levels`, brought to the level that settles each row's `limit`; and its error."""
    rows = np.arange(len(panels.first))
    low, high = panels.support(1e-7)
    nodes = low[:, None] + (high - low)[:, None] * (BASIS.nodes + 1) / 2
    place = np.clip(2 * (panels.points - low[panels.row, None]) / (high - low)[panels.row, None] - 1, -1, 1)

    def shifted(series: Array) -> Panels:
        return replace(panels, log_f=panels.log_f + chebyshev.evaluate(series[:, panels.row, None], place))

    base, limits = function(rows, nodes, levels[0])[0], [limit(panels)]
    for level in levels[1:]:
        values, doubt = function(rows, nodes, level)
        series = BASIS.series @ (values - base).T
        better = shifted(series)
        limits.append(limit(better))
        # Neighbouring sparse rules can agree by symmetry, so the last two moves count.
        others = np.array([*limits[-3:-1], limit(shifted(series[:-2]))])
        mean_doubt = chebyshev.evaluate((BASIS.series @ doubt.T)[:, panels.row, None], place)
        error = 2 * abs(others / limits[-1] - 1).max(axis=0)
        error += abs(better.per_row(replace(better, relative_error=mean_doubt).integrand_error)) / BAYES_SLACK
        if len(limits) > 2 and (error <= tolerance).all():
            break
    return better, error
