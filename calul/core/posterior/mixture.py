"""Quantiles of a mixture of Gaussians whose members lie along evenly spaced lines."""

import math
from functools import cache

import numpy as np
from scipy.special import ndtr

from calul.core.arrays import Array

MOST_MEMBERS = 1 << 20


def _quantiles(weight: Array, mean: Array, sd: Array, probabilities: Array, start: Array) -> Array:
    low, high = np.full(len(start), (mean - 40 * sd).min()), np.full(len(start), (mean + 40 * sd).max())
    x, side = np.clip(start, low, high), np.where(probabilities < 0.5, 1.0, -1.0)
    tail = np.minimum(probabilities, 1 - probabilities)  # The nearer tail keeps its digits.
    for _ in range(200):
        z = (x[:, None] - mean) / sd
        excess = side * (ndtr(side[:, None] * z) @ weight - tail)
        density = np.exp(-0.5 * z**2) @ (weight / sd) / math.sqrt(2 * math.pi)
        low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
        newton = x - excess / density
        previous, x = x, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        if (abs(x - previous) < 1e-8 * sd.min() + 1e-14 * abs(x)).all():
            break
    return x


@cache
def _refinement(count: int, factor: int) -> Array:
    """The matrix that interpolates `count` even steps to `factor` times as many."""
    from scipy.interpolate import make_interp_spline  # Slow to import, and only loud modes need it.

    spline = make_interp_spline(np.arange(count), np.eye(count), k=7)
    return np.asarray(spline(np.arange((count - 1) * factor + 1) / factor).T)


def quantiles(
    line_weight: Array, log_weight: Array, mean: Array, sd: Array, probabilities: Array, start: Array
) -> Array:
    """`line_weight` is (lines,), the next three are (lines, steps).

    Where neighbours on a line lie further apart than they are wide, the distribution would be a staircase.
    The members themselves vary smoothly, so more are interpolated between them.
    """
    weight = line_weight[:, None] * np.exp(log_weight)
    matters = abs(weight[:, 1:]) > 1e-7 * weight.max()
    gap = (abs(np.diff(mean, axis=1)) / sd[:, 1:])[matters].max(initial=0.0)
    if gap > 0.5:
        factor = min(2 ** math.ceil(math.log2(gap / 0.5)), max(MOST_MEMBERS // weight.size, 1))
        finer = _refinement(mean.shape[1], factor)
        # A floor keeps a cliff in the far tail from ringing through the interpolation.
        log_weight = np.maximum(log_weight, log_weight.max(axis=1, keepdims=True) - 200)
        weight, mean, sd = (line_weight[:, None] * np.exp(log_weight @ finer), mean @ finer, np.exp(np.log(sd) @ finer))
    kept = abs(weight) > 1e-18 * weight.max()
    return _quantiles(weight[kept] / weight[kept].sum(), mean[kept], sd[kept], probabilities, start)
