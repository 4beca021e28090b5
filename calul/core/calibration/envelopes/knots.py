"""The few frequencies between which a calibration is as good as linear in ln f."""

from collections.abc import Iterable

import numpy as np

from calul.core.arrays import Array

GRID_POINTS = 4096
MOST_KNOTS = 1000
SPLIT = 0.3
"""Each round splits the intervals whose error is at least this share of the worst one's."""


def grid(log_f: Array, rows: Iterable[Array]) -> Array:
    """The candidates: even steps over the data's band, and the envelopes' `rows`, where they have kinks."""
    low, high = log_f[0], max(log_f[-1], log_f[0] + 1e-6)  # One bin still needs an interval.
    every = np.concatenate([np.linspace(low, high, GRID_POINTS), *rows])
    return np.unique(every[(every >= low) & (every <= high)])


def _between(log_f: Array, knots: Array) -> tuple[Array, Array]:
    """The knot below each frequency, and how far it lies towards the next."""
    below = np.clip(np.searchsorted(knots, log_f, "right") - 1, 0, len(knots) - 2)
    return below, np.clip((log_f - knots[below]) / (knots[below + 1] - knots[below]), 0, 1)


def onto(knots: Array, log_f: Array, values: Array) -> Array:
    """Each value shared between the two knots beside it."""
    below, share = _between(log_f, knots)
    return np.bincount(below, values * (1 - share), len(knots)) + np.bincount(below + 1, values * share, len(knots))


def chosen(log_f: Array, samples: Array, weight: Array | None, allowed: float) -> tuple[Array, float]:
    """The indices of knots in `log_f` that describe `samples` (frequencies, baselines, draws); and their error.

    That is the root mean square under `weight` (frequencies, baselines), or without one the largest anywhere.
    """
    knots = np.array([0, len(log_f) - 1])
    powers = np.concatenate([samples, samples**2 / 2], axis=2)  # b has lambda, and a / 2 half its square.
    while True:
        below, share = _between(log_f, log_f[knots])
        residual = np.diff(powers[knots], axis=0)[below] * share[:, None, None]
        residual += powers[knots[below]] - powers
        squares = np.einsum("fbd,fbd->fb", residual, residual) / samples.shape[2]
        scores = squares.max(axis=1) if weight is None else (squares * weight).sum(axis=1)
        combine = np.maximum if weight is None else np.add
        of_intervals = combine.reduceat(scores, knots[:-1])
        error = float(np.sqrt(combine.reduce(of_intervals)))
        if error <= allowed or len(knots) >= MOST_KNOTS:
            return knots, error
        worst = np.argsort(-of_intervals, kind="stable")[: MOST_KNOTS - len(knots)]
        worst = worst[of_intervals[worst] >= SPLIT**2 * of_intervals.max()]
        misfit = squares.max(axis=1)
        knots = np.union1d(knots, [knots[k] + misfit[knots[k] : knots[k + 1]].argmax() for k in worst])
