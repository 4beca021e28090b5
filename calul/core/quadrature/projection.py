"""A smooth density from weighted points that come in independent copies.

The points are projected onto Legendre polynomials. Only those terms are kept that stand out from the copies'
scatter, so a flat density comes out flat. An interval whose series does not end is halved.
"""

import numpy as np
from numpy.polynomial.legendre import legvander

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev
from calul.core.quadrature.marginal import Marginal

TERMS = 17
STEPS = 1 << 15
"""The points are first gathered at this many even steps."""
SIGNIFICANT = 4.0
"""A term is kept if it exceeds this many standard errors."""
FEWEST_POINTS = 200
"""An interval in which fewer steps than this hold a point is not halved."""


def rough_quantiles(u: Array, masses: Array, probabilities: Array) -> Array:
    """The values of u, in the unit interval, below which these shares of the `masses` lie; to one step."""
    running = np.bincount((u * STEPS).astype(int), masses, STEPS + 1).cumsum()
    return np.asarray(np.searchsorted(running, probabilities * running[-1]) / STEPS)


def marginal(u: Array, masses: Array, copy: Array) -> Marginal:
    """The density of points `u` with probabilities `masses`. `copy` says to which copy each belongs."""
    low, high = _occupied_range(u, masses)
    is_inside = (low <= u) & (u <= high)
    step = np.minimum((u[is_inside] - low) / (high - low) * STEPS, STEPS - 1).astype(int)
    copies = int(copy.max()) + 1
    histograms = np.bincount(copy[is_inside] * STEPS + step, masses[is_inside], copies * STEPS).reshape(copies, STEPS)
    histograms = histograms / histograms.sum()

    basis = chebyshev.basis(TERMS, ends=True)
    to_chebyshev = basis.series @ legvander(basis.nodes, TERMS - 1)
    pending = [(0, STEPS)]
    ends = []
    series = []
    while pending:
        start, stop = pending.pop()
        coefficients, has_ended = _significant_terms(histograms[:, start:stop])
        is_sparse = np.count_nonzero(histograms[:, start:stop].any(axis=0)) < FEWEST_POINTS
        if has_ended or is_sparse:
            ends.append((start, stop))
            series.append(to_chebyshev @ coefficients * STEPS / ((stop - start) * (high - low)))
        else:
            middle = (start + stop) // 2
            pending += [(start, middle), (middle, stop)]
    lower, upper = low + (high - low) * np.array(ends).T / STEPS
    return Marginal(lower, upper, np.array(series))


def _occupied_range(u: Array, masses: Array) -> tuple[float, float]:
    """The range that holds nearly all the mass; the whole unit interval if that is not much wider."""
    low, high = rough_quantiles(u, masses, np.array([1e-7, 1 - 1e-7]))
    if high - low > 0.9:
        return 0.0, 1.0
    return low, min(high + 1 / STEPS, 1.0)


def _significant_terms(histograms: Array) -> tuple[Array, bool]:
    """The Legendre series (TERMS,) of the density behind `histograms` (copies, steps), on an interval of width 1.

    Also returns whether the series has ended: whether its last four terms are all insignificant.
    """
    copies, steps = histograms.shape
    degrees = np.arange(TERMS)
    midpoints = (2 * np.arange(steps) + 1) / steps - 1
    normalization = np.sqrt(2 * degrees + 1)
    orthonormal = legvander(midpoints, TERMS - 1) * normalization
    by_copy = histograms @ orthonormal
    terms = by_copy.sum(axis=0)
    errors = np.sqrt(copies) * by_copy.std(axis=0, ddof=1)

    is_significant = abs(terms) > SIGNIFICANT * np.maximum(errors, np.median(errors))
    is_significant[0] = True
    last = int(np.flatnonzero(is_significant)[-1])
    kept = last + 2 if last else 1  # The next term is mostly right too, though too small to prove it.
    return np.where(degrees < kept, terms * normalization, 0.0), last < TERMS - 4
