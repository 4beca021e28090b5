"""The credible level's quantile of Omega(f) = A shape(f), where the shape is uncertain too."""

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.free_parameters.draws import Draws, WeightedShapes
from calul.core.spectra import curves
from calul.core.spectra.background import Component, picked

FIRST_STRIDE = 32
"""The quantile is first solved for at every 32nd frequency, and between those only where it bends."""
PREDICTED = 3e-3
"""A gap is not halved again if its solved middle lies this near, in ln Omega, to the cubic through its neighbours."""
WATCHED_SHAPES = 256
"""The number of shapes that are evaluated at every frequency, to find where they bend."""
SHAPE_BEND = 1.0
"""A gap is halved if a watched shape bends by more e-folds than this within it, since a peak could lie there."""
LAST_STEP = 0.02
"""Newton's method stops after a step in ln Omega that is shorter than this. The error is about its square."""
NOISE = 1e-4
"""The relative accuracy with which the draws give the probability beyond the quantile."""
LOG_ZERO = -400.0
"""What stands in for the logarithm of a shape that is zero."""


def _log_shapes(signal: Component, f: Array, draws: Draws, which: slice) -> Array:
    """ln of some of the drawn shapes, (frequencies, shapes)."""
    shapes = curves.shapes(signal, f, picked(draws.parameters, which))
    return np.asarray(np.maximum(np.log(shapes.T, order="C"), LOG_ZERO))


def _solved(draws: Draws, log_shapes: Array, level: float, guess: Array) -> Array:
    """ln Omega at each frequency, such that the shapes' cdfs at A = Omega / shape add up to `level`."""
    steps = draws.log_amplitudes
    step = steps[1] - steps[0]
    offsets = (log_shapes + steps[0]) / step
    starts = len(steps) * np.arange(len(draws.cdf))
    cdf = draws.cdf.ravel()

    # Newton's method within a bracket, on the frequencies that are not yet done.
    low = log_shapes.min(axis=1) + steps[0]
    high = log_shapes.max(axis=1) + steps[-1]
    log_omega = np.clip(guess, low, high)
    last_move = np.full(len(low), np.inf)
    rows = np.arange(len(low))
    while rows.size:
        now = log_omega[rows]
        place = np.clip(now[:, None] / step - offsets[rows], 0, len(steps) - 1.000001)
        index = place.astype(np.intp)
        place -= index
        index += starts
        below = cdf.take(index)
        rise = cdf[1:].take(index) - below
        excess = below.sum(axis=1, dtype=float) + np.einsum("fs,fs->f", place, rise) - level

        low[rows] = np.where(excess < 0, now, low[rows])
        high[rows] = np.where(excess < 0, high[rows], now)
        move = -excess * step / np.maximum(rise.sum(axis=1), 1e-30)
        is_newton = (low[rows] <= now + move) & (now + move <= high[rows]) & (abs(move) < last_move[rows] / 2)
        log_omega[rows] = np.where(is_newton, now + move, (low[rows] + high[rows]) / 2)
        last_move[rows] = np.where(is_newton, abs(move), high[rows] - low[rows])
        is_done = is_newton & ((abs(move) < min(LAST_STEP, 3 * step)) | (abs(excess) < NOISE * min(level, 1 - level)))
        rows = rows[~is_done & (high[rows] - low[rows] > min(PREDICTED, step) / 3)]
    return np.asarray(log_omega)


def _interpolated(known: Array, values: Array, wanted: Array) -> Array:
    """The values at `wanted`, by the cubic through the four nearest `known` places, held near the straight line."""
    width = min(4, len(known))
    after = np.searchsorted(known, wanted).clip(1, len(known) - 1)
    neighbours = np.clip(after - 2, 0, len(known) - width)[:, None] + np.arange(width)
    x = known[neighbours]
    total = np.zeros(len(wanted))
    for own in range(width):  # Lagrange's formula.
        others = np.delete(x, own, axis=1)
        total += values[neighbours[:, own]] * ((wanted[:, None] - others) / (x[:, [own]] - others)).prod(axis=1)
    line = np.interp(wanted, known, values)
    return np.asarray(np.clip(total, line - SHAPE_BEND, line + SHAPE_BEND))


def curve(signal: Component, draws: Draws, f: Array, level: float) -> Array:
    """The `level` quantile of the signal's Omega, at frequencies `f` that are evenly spaced in ln f."""
    log_curve = np.zeros(len(f))

    def solve_at(index: Array, guess: Array) -> None:
        for some in chunks(len(index), CACHE_SIZE // len(draws.cdf)):
            log_shapes = _log_shapes(signal, f[index[some]], draws, slice(None))
            log_curve[index[some]] = _solved(draws, log_shapes, level, guess[some])

    stride = -(-len(draws.cdf) // WATCHED_SHAPES)
    watched = _log_shapes(signal, f, draws, slice(None, None, stride))
    bends = np.r_[0, abs(np.diff(watched, 2, axis=0)).max(axis=1).cumsum()]
    known = np.unique(np.r_[0 : len(f) : FIRST_STRIDE, len(f) - 1])
    cdf = draws.cdf[::stride]
    own_limits = draws.log_amplitudes[(cdf < level * cdf[:, -1:]).sum(axis=1)]
    solve_at(known, np.median(watched[known] + own_limits, axis=1))

    left = known[:-1]
    right = known[1:]
    while (right - left > 1).any():
        has_gap = right - left > 1
        left = left[has_gap]
        right = right[has_gap]
        middle = (left + right) // 2
        predicted = _interpolated(known, log_curve[known], middle)
        solve_at(middle, predicted)
        known = np.union1d(known, middle)
        shapes_bend = (bends[right - 1] - bends[left]) * (right - left) / 8 > SHAPE_BEND
        is_bent = (abs(log_curve[middle] - predicted) > PREDICTED) | shapes_bend
        left = np.r_[left[is_bent], middle[is_bent]]
        right = np.r_[middle[is_bent], right[is_bent]]

    log_curve = _interpolated(known, log_curve[known], np.arange(len(f)))
    return _omega(draws, log_curve)


def at(signal: Component, draws: Draws, frequency: float, level: float) -> float:
    """The `level` quantile of the signal's Omega at one frequency."""
    log_shapes = _log_shapes(signal, np.array([frequency]), draws, slice(None))
    log_omega = np.median(log_shapes, axis=1) + draws.log_amplitudes[-1]
    for _ in range(2):  # The second solution starts so near that it is good to the square of the first one's error.
        log_omega = _solved(draws, log_shapes, level, log_omega)
    return float(_omega(draws, log_omega)[0])


def _omega(draws: Draws, log_omega: Array) -> Array:
    """The exponential, or 0 where only `LOG_ZERO` stood in for the shapes."""
    return np.where(log_omega > LOG_ZERO + 20 + draws.log_amplitudes[-1], np.exp(log_omega), 0.0)


def of_predictions(component: Component, shapes: WeightedShapes, f: Array, level: float) -> Array:
    """The `level` quantile of Omega at each of `f`, for a component whose parameters set its amplitude too."""
    amplitude = component.amplitude
    amplitudes = shapes.parameters[amplitude] if isinstance(amplitude, str) else np.full(len(shapes.masses), amplitude)
    quantiles = np.empty(len(f))
    for some in chunks(len(f), CACHE_SIZE // len(amplitudes)):
        omegas = amplitudes * curves.shapes(component, f[some], shapes.parameters).T
        for index, omega in zip(range(len(f))[some], omegas, strict=True):
            order = np.argsort(omega)
            masses = shapes.masses[order]
            quantiles[index] = np.interp(level, masses.cumsum() - masses / 2, omega[order])
    return quantiles
