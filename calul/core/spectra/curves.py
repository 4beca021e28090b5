"""Limits as curves over frequency."""

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.spectra.background import Background, Members, Part, picked, size
from calul.core.spectra.marginalizing import Marginalizer
from calul.core.spectra.mixture import Mixture

POINTS = 400
MOST_MEMBERS, LOUD_MEMBERS = 1 << 13, 1 << 10
"""A loud signal's members cost far more, and its posterior is narrow."""
AMPLITUDES = 256
"""Steps in ln A at which each member's cdf is tabulated."""
TAIL = 1e-4
"""The share of the posterior outside that table, as a fraction of the credible level's distance from 0 or 1."""
PRECISION = 0.02
"""The width in ln Omega at which halving gives way to interpolation."""


def shapes(part: Part, f: Array, members: Members) -> Array:
    """A shape may be undefined where no bin has weight. It is 0 there."""
    values = part.unchecked(f, members)
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def highest(background: Background, points: Array, amplitudes: Array, f: Array) -> Array:
    """At each f, the largest of amplitude times shape over those `points` of the scan that have an amplitude."""
    known = np.isfinite(amplitudes)
    points, amplitudes, curve = points[known], amplitudes[known], np.zeros(len(f))
    for some in chunks(len(points), CACHE_SIZE // len(f)):
        each = amplitudes[some, None] * shapes(background.signal, f, background.members(points[some]))
        curve = np.maximum(curve, each.max(axis=0))
    return curve


def upper_limits(marginalizer: Marginalizer, mixture: Mixture, f: Array) -> Array:
    """The credible level's quantile of Omega(f); of several scan points, the largest."""
    background, points, rule = marginalizer.background, marginalizer.points, marginalizer.rule
    if rule is None or not background.free.keys() & background.signal.varying.values():
        return highest(background, points, mixture.posterior.upper_limit, f)
    mixture, free = marginalizer.thinned(mixture, LOUD_MEMBERS if mixture.likelihoods.is_loud.all() else MOST_MEMBERS)
    level, posterior = mixture.goal.credible_level, mixture.posterior
    low, high = (np.log(posterior.quantile(share)) for share in (TAIL * level, 1 - TAIL * (1 - level)))
    curve = np.zeros(len(f))
    for row in range(len(points)):
        grid = np.linspace(low[row], high[row], AMPLITUDES)
        cdf = mixture.shares(np.exp(grid)[None], row)[0]
        members = background.members(points[[row]], free)
        counts = cdf[:, -1] > TAIL * (1 - level) * cdf[:, -1].mean()
        cdf, members = cdf[counts] / cdf[:, -1].sum(), picked(members, counts)
        for some in chunks(len(f), 4 * CACHE_SIZE // size(members)):
            log_shapes = np.log(np.maximum(shapes(background.signal, f[some], members), 1e-200))
            curve[some] = np.maximum(curve[some], _quantiles(cdf, grid, log_shapes, level))
    return np.where(curve > 1e-180 * np.exp(high.max()), curve, 0.0)


def _quantiles(cdf: Array, grid: Array, log_shapes: Array, level: float) -> Array:
    """Solves for y at each frequency: the sum over members of cdf(ln y - ln shape) is `level`."""
    step, last = grid[1] - grid[0], len(grid) - 1
    offsets, rises = (log_shapes + grid[0]) / step, np.diff(cdf, axis=1, append=cdf[:, -1:]).ravel()
    starts, flat = len(grid) * np.arange(len(cdf))[:, None], cdf.ravel()

    def probability(log_y: Array) -> Array:
        place = np.clip(log_y / step - offsets, 0, last)
        index = place.astype(np.intp)
        place -= index
        index += starts
        return np.asarray((flat.take(index) + place * rises.take(index)).sum(axis=0))

    low, high = log_shapes.min(axis=0) + grid[0], log_shapes.max(axis=0) + grid[-1]
    below, above = np.zeros(len(low)), np.ones(len(low))
    while (high - low).max() > min(PRECISION, step):
        middle = (low + high) / 2
        found = probability(middle)
        short = found < level
        low, below = np.where(short, middle, low), np.where(short, found, below)
        high, above = np.where(short, high, middle), np.where(short, above, found)
    return np.asarray(np.exp(low + (high - low) * (level - below) / (above - below)))
