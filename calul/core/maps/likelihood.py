"""The marginalized likelihood L of many elements, each on its own range of mu."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.maps.elements import Elements
from calul.core.maps.grid import Grid

PROBES = np.array([[3.0], [10.0], [40.0]])
"""Multiples of the last mu at which a long tail would show. It is smooth in ln mu, so few are needed."""


@dataclass(frozen=True)
class Sampled:
    """L = exp(`log_unit`) `values` at a grid's nodes, (nodes, elements). The errors are those of `values`.

    An error keeps its sign where that is known, since much of it cancels in the integral over mu.
    """

    values: Array
    log_unit: Array
    rule_error: Array | None = None
    """What a finer rule for the calibration would cure."""
    grid_error: Array | None = None
    """What a finer grid would cure."""
    beyond: Array | float = 0.0
    """The most that `values` times v / end may reach in a long tail past the grid."""


class Likelihood(Protocol):
    @property
    def orders(self) -> tuple[int, ...]:
        """For each level of effort, the order of the rule whose error it measures."""

    def suits(self, elements: Elements) -> Array:
        """Which elements it may be asked for."""

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> Sampled: ...


@dataclass(frozen=True)
class ClosedForm:
    """The single run's likelihood, node by node."""

    backend: Backend

    @property
    def orders(self) -> tuple[int, ...]:
        return (1,)

    def suits(self, elements: Elements) -> Array:
        """None, if each node takes a quadrature: the single run's panels then spend their nodes better."""
        return np.full(len(elements), self.backend.levels == 1 and not self.backend.is_costly)

    def __call__(self, elements: Elements, last_mu: Array, grid: Grid, level: int) -> Sampled:
        mu = last_mu * np.vstack([grid.fractions**grid.power, PROBES])
        logs = np.empty(mu.shape)
        for part in chunks(len(elements), 2 * CACHE_SIZE // (len(mu) * len(elements.weight))):
            some = mu[:, part].copy()
            a, b = elements.weight[:, None, part] * some**2, elements.pull[:, None, part] * some
            logs[:, part], _ = self.backend.log_likelihood(a, b, level)
        peak = logs[: grid.count].max(axis=0)
        values, probed = np.split(np.exp(logs - peak), [grid.count])
        return Sampled(values, peak, beyond=(probed * PROBES ** (1 / grid.power)).max(axis=0))
