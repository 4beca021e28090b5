"""The joint posterior of each pair of quantities, as the probabilities of a grid of cells."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.free_parameters.draws import Draws
from calul.core.free_parameters.integral import Integral
from calul.core.free_parameters.parameter_posterior import ParameterPosterior
from calul.core.posterior.limit import Posterior

CELLS = 48
"""The number of cells along each axis."""
TAIL = 1e-4
"""The probability that the cells leave out at either end of an axis."""
NEAR_END = 0.02
"""Cells that would stop within this share of their range from the end of the prior reach that end."""


@dataclass(frozen=True)
class Pair:
    x_edges: Array
    y_edges: Array
    probability: Array
    """The probability of each cell, with a row for each step in x."""


def _edges(coordinates: Array, cdf: Array) -> Array:
    """The cells' edges for a tabulated cdf.

    They lie halfway between even steps and steps of equal probability, so that a narrow peak on a wide floor shows.
    """
    low, high = np.interp([TAIL, 1 - TAIL], cdf, coordinates)
    margin = NEAR_END * (high - low)
    low = coordinates[0] if low - margin < coordinates[0] else low
    high = coordinates[-1] if high + margin > coordinates[-1] else high
    measure = (coordinates - low) / (high - low) + cdf
    first, last = np.interp([low, high], coordinates, measure)
    return np.asarray(np.interp(np.linspace(first, last, CELLS + 1), measure, coordinates))


def amplitude_edges(posterior: Posterior) -> Array:
    """The cells' edges in A."""
    amplitudes, _, cdf = posterior.curve()
    if posterior.request.prior.logarithmic:
        return np.asarray(np.exp(_edges(np.log(amplitudes), cdf)))
    return _edges(amplitudes, cdf)


class Pairs:
    """Gives every pair's cells. `posteriors` are those of all the free parameters of the `integral`."""

    def __init__(self, integral: Integral, posteriors: Mapping[str, ParameterPosterior]) -> None:
        self.integral = integral
        self.u_edges = {}
        self.edges = {}
        for name, posterior in sorted(posteriors.items()):
            u, _, cdf = posterior.marginal.tabulated()
            self.u_edges[name] = _edges(u, cdf)
            self.edges[name], _ = posterior.parameter.at(self.u_edges[name])
        self.posteriors = posteriors

    def of_parameters(self) -> dict[tuple[str, str], Pair]:
        """The cells for each two parameters, named in alphabetical order. They come from the integral's own rule."""
        names = self.integral.space.names
        pairs = {}
        for x, y in itertools.combinations(self.edges, 2):
            axes = (names.index(x), names.index(y))
            u_edges = (self.u_edges[x], self.u_edges[y])
            probability = self.integral.points.rule.histogram(axes, u_edges, self.integral.tally.probabilities)
            pairs[x, y] = Pair(self.edges[x], self.edges[y], probability)
        return pairs

    def with_amplitude(self, draws: Draws, edges: Array) -> dict[tuple[str, str], Pair]:
        """The cells for A with each parameter. The `draws` must have been made for these `edges` in A."""
        by_shape = np.maximum(np.diff(draws.cdf_at_edges, axis=1), 0)
        pairs = {}
        for name, u_edges in self.u_edges.items():
            u = draws.u[:, self.integral.space.names.index(name)]
            column = np.searchsorted(u_edges, u)  # The first and the last lie outside the edges.
            probability = np.array([np.bincount(column, row, CELLS + 2)[1:-1] for row in by_shape.T], float)
            drawn = np.bincount(column, draws.masses, CELLS + 2)[1:-1]

            # How many draws fall into a column is partly chance, but its probability is known.
            _, cdf = self.posteriors[name].marginal.at(u_edges)
            probability *= np.diff(cdf) / np.maximum(drawn, 1e-300)
            pairs["amplitude", name] = Pair(edges, self.edges[name], probability)
        return pairs
