"""The posterior of one free parameter, in its own units, with everything else integrated out."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calul.core.arrays import Array
from calul.core.free_parameters.integral import Integral
from calul.core.quadrature.marginal import POINTS, Marginal
from calul.core.spectra.free_parameter import FreeParameter


@dataclass(frozen=True)
class ParameterPosterior:
    parameter: FreeParameter
    marginal: Marginal
    """The same posterior, of the parameter's coordinate u."""

    @classmethod
    def of(cls, integral: Integral, name: str) -> Self:
        return cls(integral.space.background.free[name], integral.marginal(name))

    def quantiles(self, *probabilities: float) -> Array:
        """The value below which each of these probabilities lies."""
        values, _ = self.parameter.at(self.marginal.quantiles(np.array(probabilities)))
        return values

    def curve(self, points: int = POINTS) -> tuple[Array, Array, Array]:
        """The values, the density per unit of the value, and the cdf. Narrow peaks add to the `points`."""
        u, density, cdf = self.marginal.tabulated(points)
        values, slopes = self.parameter.at(u)
        return values, density / slopes, cdf

    def even_curve(self, points: int) -> tuple[Array, Array, Array]:
        """The three arrays of `curve`, at exactly `points` evenly spaced values."""
        u = self.parameter.even_steps(*self.marginal.span(), points)
        density, cdf = self.marginal.at(u)
        values, slopes = self.parameter.at(u)
        return values, density / slopes, cdf
