"""The criteria: the quantities of a posterior that must meet the tolerance, each linear in an error of its density.

An error of the cdf at a quantile moves that quantile by the error over the density there. A criterion's leverage is
its own error per unit error of the cdf.
"""

import numpy as np

from calul.core.arrays import Array
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid, FixedAmplitude
from calul.core.posterior.limit import to_mu
from calul.core.quadrature.marginal import Marginal
from calul.core.quadrature.panels import BASIS
from calul.core.spectra.free_parameter import FreeParameter

EVIDENCE_SLACK = 10.0
"""The Bayes factor's allowed relative error, as a multiple of the tolerance."""
OF_THE_LIMIT = 2
"""`numerical_error` covers the first two criteria: the limit and the Bayes factor."""
MOST_LEVERAGE = 30.0
"""The cap on the leverage of a median or of an interval's end, which is ill defined if it falls between two peaks."""
SMALLEST_LIMIT = 0.1
"""A parameter's limit may lie near 0. Its error is then relative to this share of the interval's width."""


def matrix(grid: AmplitudeGrid, density: Array, credible_level: float, with_density: bool) -> Array:
    """The matrix (all nodes, criteria) that turns a change of the density into each criterion's error.

    `density` is the normalized posterior on the grid, (panels, nodes).
    The criteria are the limit's relative error; the Bayes factor's; the errors of the median and of the interval's
    ends, in units of its width; that of the cdf; and, if asked, that of the density against its peak.
    """
    if isinstance(grid, FixedAmplitude):
        return np.array([[0.0, 1 / EVIDENCE_SLACK]])  # Only the Bayes factor is left.
    t = grid.t.ravel()
    weights = grid.weights.ravel()
    values = density.ravel()

    masses = (density * grid.weights).sum(axis=1)
    running = (masses.cumsum() - masses)[:, None] + grid.half_widths[:, None] * (density @ BASIS.running.T)
    levels = [credible_level, (1 - credible_level) / 2, 0.5, (1 + credible_level) / 2]
    quantiles = np.interp(levels, np.maximum.accumulate(running.ravel()), t)

    amplitudes = to_mu(grid.prior, quantiles, grid.unit)
    moves = grid.unit * np.exp(quantiles) / np.maximum(np.interp(quantiles, t, values), 1e-300)  # dA / d cdf.
    width = max(amplitudes[3] - amplitudes[1], 1e-300)
    leverage = np.r_[moves[0] / amplitudes[0], np.minimum(moves[1:] / width, MOST_LEVERAGE)]

    places = np.r_[quantiles, grid.t[:, 4::4].ravel()]
    below = grid.cumulative(places)
    cdf = below - weights[:, None] * (values @ below)  # A change of the total divides out.
    cdf[:, : len(levels)] *= leverage
    columns = [cdf[:, :1], weights[:, None] / EVIDENCE_SLACK, cdf[:, 1:]]
    if with_density:
        nodes = np.arange(len(t)).reshape(density.shape)[:, ::2].ravel()
        pointwise = (np.arange(len(t))[:, None] == nodes) - weights[:, None] * values[nodes]
        columns.append(pointwise / grid.density_scale(density).ravel()[nodes])
    return np.hstack(columns)


def of_parameter(parameter: FreeParameter, marginal: Marginal, credible_level: float) -> tuple[Array, Array]:
    """For a parameter that is limited: the values of u at its limit, its interval's ends and its median.

    Also returns each one's leverage, which turns an error of the cdf there into that of the criterion, as in `matrix`.
    """
    levels = np.array([credible_level, (1 - credible_level) / 2, 0.5, (1 + credible_level) / 2])
    places = marginal.quantiles(levels)
    order = np.argsort(places)
    density = np.empty(len(levels))
    density[order], _ = marginal.at(places[order])

    values, slopes = parameter.at(places)
    moves = slopes / np.maximum(density, 1e-300)  # d value / d cdf.
    width = max(values[3] - values[1], 1e-300)
    size_of_limit = max(abs(values[0]), SMALLEST_LIMIT * width)
    return places, np.r_[moves[0] / size_of_limit, np.minimum(moves[1:] / width, MOST_LEVERAGE)]
