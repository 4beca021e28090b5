"""Where an element's likelihood is sampled, in fractions of the end of its range."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev


@dataclass(frozen=True)
class Grid:
    """`count` Chebyshev nodes y, at v / end = sinh(`stretch` (1 + y) / 2) / sinh(`stretch`), where mu = v^`power`.

    Elements differ only in their end, so whatever acts on the nodes is one matrix for all.
    """

    count: int
    stretch: float
    power: int
    cut: bool = False
    """Whether the prior ends the range, before the likelihood has died away."""

    @property
    def basis(self) -> chebyshev.Basis:
        return chebyshev.basis(self.count, ends=False)

    @cached_property
    def fractions(self) -> Array:
        """v / end at the nodes, as a column."""
        return np.asarray(np.sinh(self.stretch * (1 + self.basis.nodes[:, None]) / 2) / np.sinh(self.stretch))

    def lengthened(self, factor: float) -> "Grid":
        """A grid as fine as this one, for a range `factor` times as long."""
        stretch = math.asinh(factor * math.sinh(self.stretch))
        return replace(self, count=round(self.count * stretch / self.stretch), stretch=stretch)

    def place(self, fraction: Array) -> Array:
        """y."""
        sinh = fraction * math.sinh(self.stretch)
        arcsinh = np.log(sinh + np.sqrt(1 + sinh**2))  # Three times as fast as NumPy's.
        return np.asarray(arcsinh * (2 / self.stretch) - 1)

    def slope(self, fraction: Array) -> Array:
        """d(v / end) / dy."""
        return np.asarray(np.sqrt(fraction**2 + np.sinh(self.stretch) ** -2) * (self.stretch / 2))
