"""The knots: the few frequencies between which a calibration is as good as linear in ln f."""

from collections.abc import Iterable

import numpy as np

from calul.core.arrays import Array

GRID_POINTS = 4096
MOST_KNOTS = 1000
SPLIT = 0.3
"""Each round splits the intervals whose error is at least this share of the worst one's."""


def grid(log_f: Array, rows: Iterable[Array]) -> Array:
    """The candidates for knots, in rising ln f: even steps over the band of the bins at `log_f`, and those of the
    envelopes' `rows` that lie in it, since an envelope has a kink at each."""
    low = log_f[0]
    high = max(log_f[-1], low + 1e-6)  # One bin still needs an interval.
    candidates = np.concatenate([np.linspace(low, high, GRID_POINTS), *rows])
    return np.unique(candidates[(candidates >= low) & (candidates <= high)])


def between(log_f: Array, knots: Array) -> tuple[Array, Array]:
    """The index of the knot below each frequency, and how far that frequency lies towards the next, from 0 to 1."""
    below = np.clip(np.searchsorted(knots, log_f, "right") - 1, 0, len(knots) - 2)
    share = (log_f - knots[below]) / (knots[below + 1] - knots[below])
    return below, np.clip(share, 0, 1)


def onto(knots: Array, log_f: Array, values: Array) -> Array:
    """The `values` at `log_f`, each shared between the two knots beside it, (knots,).

    For any lambda that is linear between the knots, the sum of lambda times the values is then a sum over the knots.
    """
    below, share = between(log_f, knots)
    from_above = np.bincount(below, values * (1 - share), len(knots))
    from_below = np.bincount(below + 1, values * share, len(knots))
    return from_above + from_below


def _squared_misfit(log_f: Array, curves: Array, knots: Array) -> Array:
    """How far `curves` (frequencies, baselines, curves) lie from straight lines between the indices `knots`: the sum
    of the squares over the curves, (frequencies, baselines)."""
    below, share = between(log_f, log_f[knots])
    residual = np.diff(curves[knots], axis=0)[below] * share[:, None, None]
    residual += curves[knots[below]] - curves
    return np.asarray(np.einsum("fbd,fbd->fb", residual, residual))


def chosen(log_f: Array, samples: Array, weight: Array | None, allowed: float) -> tuple[Array, float]:
    """The indices in `log_f` of knots that describe `samples` of lambda (frequencies, baselines, samples) to within
    the `allowed` error, if `MOST_KNOTS` can; and the error that is left.

    The error is the root mean square under `weight` (frequencies, baselines), or without one the largest anywhere.
    """
    curves = np.concatenate([samples, samples**2 / 2], axis=2)  # b has lambda, and a / 2 has half its square.
    knots = np.array([0, len(log_f) - 1])
    while True:
        misfit = _squared_misfit(log_f, curves, knots) / samples.shape[2]
        largest_misfit = misfit.max(axis=1)
        if weight is None:
            of_intervals = np.maximum.reduceat(largest_misfit, knots[:-1])
            error = float(np.sqrt(of_intervals.max()))
        else:
            of_intervals = np.add.reduceat((misfit * weight).sum(axis=1), knots[:-1])
            error = float(np.sqrt(of_intervals.sum()))
        if error <= allowed or len(knots) >= MOST_KNOTS:
            return knots, error

        worst = np.argsort(-of_intervals, kind="stable")[: MOST_KNOTS - len(knots)]
        worst = worst[of_intervals[worst] >= SPLIT**2 * of_intervals.max()]
        added = [knots[k] + largest_misfit[knots[k] : knots[k + 1]].argmax() for k in worst]
        knots = np.union1d(knots, added)
