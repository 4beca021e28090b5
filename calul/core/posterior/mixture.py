"""Quantiles of a mixture of Gaussians, one for each node of a rule whose nodes lie in even steps along lines."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from calul.core.arrays import Array
from calul.core.roots import Iterate, find_root

MOST_COMPONENTS = 1 << 20
WIDEST_GAP = 0.5
"""How many standard deviations apart the means of two neighbours on a line may lie."""


def quantiles(
    line_weight: Array, log_weight: Array, mean: Array, sd: Array, probabilities: Array, start: Array
) -> Array:
    """The mixture's quantile at each of the `probabilities`, for which `start` holds a guess.

    The Gaussians' `log_weight`, `mean` and standard deviation `sd` are (lines, steps). Each weight is also multiplied
    by its line's `line_weight`, which may be negative. The weights need not sum to 1.

    Where neighbours on a line lie further apart than they are wide, the distribution would be a staircase.
    Their parameters vary smoothly, so more Gaussians are interpolated between them.
    """
    weight = line_weight[:, None] * np.exp(log_weight)
    matters = abs(weight[:, 1:]) > 1e-7 * weight.max()
    gaps = abs(np.diff(mean, axis=1)) / sd[:, 1:]
    widest_gap = gaps[matters].max(initial=0.0)
    if widest_gap > WIDEST_GAP:
        wanted_factor = 2 ** math.ceil(math.log2(widest_gap / WIDEST_GAP))
        affordable_factor = max(MOST_COMPONENTS // weight.size, 1)
        to_finer = _interpolation(mean.shape[1], min(wanted_factor, affordable_factor))
        # A floor keeps a cliff in the far tail from ringing through the interpolation.
        log_weight = np.maximum(log_weight, log_weight.max(axis=1, keepdims=True) - 200)
        weight = line_weight[:, None] * np.exp(log_weight @ to_finer)
        mean = mean @ to_finer
        sd = np.exp(np.log(sd) @ to_finer)

    is_kept = abs(weight) > 1e-18 * weight.max()
    normalized = weight[is_kept] / weight[is_kept].sum()
    return _solve_for_quantiles(normalized, mean[is_kept], sd[is_kept], probabilities, start)


@cache
def _interpolation(count: int, factor: int) -> Array:
    """The matrix (count, finer count) that interpolates values at `count` even steps to steps `factor` times finer."""
    from scipy.interpolate import make_interp_spline  # Slow to import, and only loud modes need it.

    spline = make_interp_spline(np.arange(count), np.eye(count), k=7)
    return np.asarray(spline(np.arange((count - 1) * factor + 1) / factor).T)


def _solve_for_quantiles(weight: Array, mean: Array, sd: Array, probabilities: Array, start: Array) -> Array:
    """The same for flat arrays of Gaussians, whose weights sum to 1."""
    # Each quantile is solved for in its nearer tail, where a probability keeps its digits.
    side = np.where(probabilities < 0.5, 1.0, -1.0)
    wanted_tail = np.minimum(probabilities, 1 - probabilities)

    def excess_and_density(x: Array) -> tuple[Array, Array]:
        z = (x[:, None] - mean) / sd
        tail = ndtr(side[:, None] * z) @ weight
        density = np.exp(-0.5 * z**2) @ (weight / sd) / math.sqrt(2 * math.pi)
        return side * (tail - wanted_tail), density

    def is_converged(iterate: Iterate) -> bool:
        return bool((abs(iterate.x - iterate.previous) < 1e-8 * sd.min() + 1e-14 * abs(iterate.x)).all())

    low = np.full(len(start), (mean - 40 * sd).min())
    high = np.full(len(start), (mean + 40 * sd).max())
    return find_root(excess_and_density, np.clip(start, low, high), (low, high), is_converged, most_steps=200).x
