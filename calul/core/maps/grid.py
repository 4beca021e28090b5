"""Where an element's likelihood is sampled, in fractions of the end of its range."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev


@dataclass(frozen=True)
class Grid:
    """Chebyshev nodes y in [-1, 1], mapped to the range from 0 to `end` of the quantity v that is limited:

        v / end = sinh(stretch (1 + y) / 2) / sinh(stretch)

    The map is linear near 0 and logarithmic far out. Elements that share a grid differ only in their end, so one
    matrix acts on the nodes of them all.
    """

    count: int
    stretch: float
    power: int
    """mu = v^power: 1 for an amplitude, and 2 for a strain."""
    is_cut: bool = False
    """Whether the prior ends the range, before the likelihood has died away."""

    @property
    def basis(self) -> chebyshev.Basis:
        return chebyshev.basis(self.count, ends=False)

    @cached_property
    def fractions(self) -> Array:
        """v / end at the nodes, (nodes, 1)."""
        return np.asarray(np.sinh(self.stretch * (1 + self.basis.nodes[:, None]) / 2) / np.sinh(self.stretch))

    def lengthened(self, factor: float) -> "Grid":
        """A grid as fine as this one, for a range `factor` times as long."""
        stretch = math.asinh(factor * math.sinh(self.stretch))
        return replace(self, count=round(self.count * stretch / self.stretch), stretch=stretch)

    def chebyshev_coordinate(self, fraction: Array) -> Array:
        """Invert the map: the y in [-1, 1] of each `fraction` v / end in [0, 1]."""
        sinh = fraction * math.sinh(self.stretch)
        arcsinh = np.log(sinh + np.sqrt(1 + sinh**2))  # Three times as fast as NumPy's.
        return np.asarray(arcsinh * (2 / self.stretch) - 1)

    def jacobian(self, fraction: Array) -> Array:
        """d(v / end) / dy at each `fraction` v / end."""
        return np.asarray(np.sqrt(fraction**2 + np.sinh(self.stretch) ** -2) * (self.stretch / 2))
