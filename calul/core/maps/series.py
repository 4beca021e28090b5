"""G(f), the weight of an element's posterior below the fraction f of its range, as one Chebyshev series."""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.maps.grid import Grid
from calul.core.maps.likelihood import Sampled
from calul.core.quadrature import chebyshev

LAST_TERMS = 3
"""Whose size stands for that of all terms left off. One or two can be small by chance; more would overstate it."""
ROUNDING, ROUNDING_PER_LOG = 100 * EPSILON, 4 * EPSILON
"""What the sums over the nodes lose, and what an exponential loses per unit of its exponent."""


class Series:
    """G is the integral of L df; under a logarithmic prior, L(0) ln f plus that of (L - L(0)) df / f."""

    def __init__(self, grid: Grid, sampled: Sampled, logarithmic: bool) -> None:
        self.grid, self.sampled, self.logarithmic = grid, sampled, logarithmic
        self.at_zero = np.exp(-sampled.log_unit) if logarithmic else 0.0
        self.values = sampled.values - self.at_zero if logarithmic else sampled.values
        measure = (grid.slope(grid.fractions) / (grid.fractions if logarithmic else 1)).T
        self.density = (grid.basis.series * measure) @ self.values
        self.integral = (grid.basis.antiderivative * measure) @ self.values
        self._total = self.integral.sum(axis=0)
        self._running = grid.basis.running * measure

    def _largest_change(self, error: Array | None) -> Array | float:
        if error is None:
            return 0.0
        change = self._running @ error
        return np.asarray(np.abs(change, out=change).max(axis=0))

    def rule_error(self) -> Array | float:
        """The most that the calibration's rule may change G anywhere."""
        return self._largest_change(self.sampled.rule_error)

    def grid_error(self) -> Array:
        """The same for the grid: from the samples, from the terms left off, and from rounding."""
        truncation = abs(self.density[-LAST_TERMS:]).sum(axis=0)
        rounding = ROUNDING + ROUNDING_PER_LOG * abs(self.sampled.log_unit)
        return np.asarray(self._largest_change(self.sampled.grid_error) + truncation + rounding)

    def below(self, f: Array) -> Array:
        """G, which is level past the end of the range."""
        if not f.any():
            return np.zeros(f.shape)
        if (f >= 1).all():
            return np.broadcast_to(self._total, f.shape)
        f = np.minimum(f, 1)
        value = chebyshev.evaluate(self.integral, self.grid.place(f))
        return np.asarray(value + self.at_zero * np.log(f) if self.logarithmic else value)

    def per_e_fold(self, f: Array) -> Array:
        """dG / d ln f."""
        per_place = chebyshev.evaluate(self.density, self.grid.place(np.minimum(f, 1)))
        return np.where(f < 1, per_place * f / self.grid.slope(f) + self.at_zero, 0.0)

    def roughly_where(self, target: Array) -> Array:
        """The f at which G meets `target`, if G were straight in ln f between the nodes."""
        logs = np.log(self.grid.fractions[:, 0])
        running = self._running @ self.values
        if self.logarithmic:
            running += self.at_zero * logs[:, None]
        nodes_below = (running < target).sum(axis=0, dtype=np.int16)  # The narrow type is for speed.
        cell = np.clip(nodes_below - 1, 0, len(logs) - 2)
        each = np.arange(len(target))
        before, after = running[cell, each], running[cell + 1, each]
        part = np.minimum((target - before) / (after - before), 1)
        return np.asarray(np.exp(logs[cell] + part * np.diff(logs)[cell]))
