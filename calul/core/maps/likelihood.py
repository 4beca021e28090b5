"""The likelihood ratio L(mu) of many elements, averaged over the calibration, each on its own range of mu."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.maps.elements import Elements
from calul.core.maps.grid import Grid

TAIL_PROBES = np.array([[3.0], [10.0], [40.0]])
"""Multiples of the last mu at which a long tail would show. A tail is smooth in ln mu, so few are needed."""


@dataclass(frozen=True)
class SampledLikelihood:
    """L = exp(log_scale) values, at the nodes of a grid.

    The errors are absolute errors of `values`. They keep their signs where those are known, since much of an error
    cancels in the integral over mu.
    """

    values: Array
    """(nodes, elements)."""
    log_scale: Array
    """(elements,)."""
    rule_error: Array | None = None
    """The error that a finer quadrature rule for the calibration would remove."""
    grid_error: Array | None = None
    """The error that a finer grid would remove."""
    tail_bound: Array | float = 0.0
    """The most that `values` times v / end may reach in a long tail past the grid."""


class Likelihood(Protocol):
    """A way to average the likelihood over the calibration, at one or more levels of effort."""

    @property
    def orders(self) -> tuple[int, ...]:
        """For each level, the order of the quadrature rule whose error that level measures."""

    def applies_to(self, elements: Elements) -> Array:
        """A flag for each element: whether this way may be used for it."""

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> SampledLikelihood:
        """L at the grid's nodes, where each element's range ends at its entry of `last_mu`."""


@dataclass(frozen=True)
class ClosedForm:
    """The likelihood of a single run, evaluated node by node."""

    backend: Backend

    @property
    def orders(self) -> tuple[int, ...]:
        return (1,)

    def applies_to(self, elements: Elements) -> Array:
        """All elements, unless each node takes a quadrature. A single run's panels then spend their nodes better."""
        return np.full(len(elements), self.backend.levels == 1 and not self.backend.is_costly)

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> SampledLikelihood:
        mu = last_mu * np.vstack([grid.fractions**grid.power, TAIL_PROBES])
        log_likelihood = np.empty(mu.shape)
        numbers_per_element = len(mu) * len(elements.weight)
        for chunk in chunks(len(elements), 2 * CACHE_SIZE // numbers_per_element):
            chunk_mu = mu[:, chunk].copy()
            a = elements.weight[:, None, chunk] * chunk_mu**2
            b = elements.weighted_estimate[:, None, chunk] * chunk_mu
            log_likelihood[:, chunk], _ = self.backend.log_likelihood(a, b, level)

        log_peak = log_likelihood[: grid.count].max(axis=0)
        at_nodes, at_probes = np.split(np.exp(log_likelihood - log_peak), [grid.count])
        tail_bound = (at_probes * TAIL_PROBES ** (1 / grid.power)).max(axis=0)
        return SampledLikelihood(at_nodes, log_peak, tail_bound=tail_bound)
