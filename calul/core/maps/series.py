"""The unnormalized posterior mass G(f) below the fraction f of an element's range, as one Chebyshev series."""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.maps.grid import Grid
from calul.core.maps.likelihood import SampledLikelihood
from calul.core.quadrature import chebyshev

LAST_TERMS = 3
"""The size of this many last terms stands for all that are left off. One or two can be small by chance."""
ROUNDING_OF_SUMS = 100 * EPSILON
"""What the sums over the nodes lose."""
ROUNDING_PER_E_FOLD = 4 * EPSILON
"""What an exponential loses per unit of its exponent."""


class Series:
    """G for each of some elements, in units of exp(`likelihood.log_scale`).

        under a uniform prior       G(f) = integral from 0 to f of L df
        under a log-uniform prior   G(f) = L(0) ln f + integral from 0 to f of (L - L(0)) df / f

    The second form takes the singularity at 0 out of the series. An argument `fraction` is f, (..., elements).
    """

    def __init__(self, grid: Grid, likelihood: SampledLikelihood, logarithmic: bool) -> None:
        self.grid = grid
        self.likelihood = likelihood
        self.logarithmic = logarithmic
        self._at_zero = np.exp(-likelihood.log_scale) if logarithmic else 0.0  # Without a signal, L is 1.
        self._integrand = likelihood.values - self._at_zero if logarithmic else likelihood.values

        measure = (grid.jacobian(grid.fractions) / (grid.fractions if logarithmic else 1)).T
        self._density_coefficients = (grid.basis.series * measure) @ self._integrand
        self._integral_coefficients = (grid.basis.antiderivative * measure) @ self._integrand
        self._total = self._integral_coefficients.sum(axis=0)
        self._integrate_to_nodes = grid.basis.running * measure

    def _largest_change(self, error_at_nodes: Array | None) -> Array | float:
        """The most that such an error of the likelihood changes each element's G anywhere."""
        if error_at_nodes is None:
            return 0.0
        change = self._integrate_to_nodes @ error_at_nodes
        return np.asarray(np.abs(change, out=change).max(axis=0))

    def rule_error(self) -> Array | float:
        """Each element's absolute error of G from the quadrature rule for the calibration."""
        return self._largest_change(self.likelihood.rule_error)

    def grid_error(self) -> Array:
        """Each element's absolute error of G from the grid: from its samples, the terms left off, and rounding."""
        truncation = abs(self._density_coefficients[-LAST_TERMS:]).sum(axis=0)
        rounding = ROUNDING_OF_SUMS + ROUNDING_PER_E_FOLD * abs(self.likelihood.log_scale)
        return np.asarray(self._largest_change(self.likelihood.grid_error) + truncation + rounding)

    def mass_below(self, fraction: Array) -> Array:
        """G(f), which is constant past the end of the range."""
        if not fraction.any():
            return np.zeros(fraction.shape)
        if (fraction >= 1).all():
            return np.broadcast_to(self._total, fraction.shape)
        fraction = np.minimum(fraction, 1)
        integral = chebyshev.evaluate(self._integral_coefficients, self.grid.chebyshev_coordinate(fraction))
        return np.asarray(integral + self._at_zero * np.log(fraction) if self.logarithmic else integral)

    def mass_per_e_fold(self, fraction: Array) -> Array:
        """dG / d ln f."""
        y = self.grid.chebyshev_coordinate(np.minimum(fraction, 1))
        mass_per_y = chebyshev.evaluate(self._density_coefficients, y)
        return np.where(fraction < 1, mass_per_y * fraction / self.grid.jacobian(fraction) + self._at_zero, 0.0)

    def rough_inverse(self, mass: Array) -> Array:
        """The f at which each element's G reaches its `mass`, if G were linear in ln f between the nodes."""
        log_fractions = np.log(self.grid.fractions[:, 0])
        mass_at_nodes = self._integrate_to_nodes @ self._integrand
        if self.logarithmic:
            mass_at_nodes += self._at_zero * log_fractions[:, None]

        nodes_below = (mass_at_nodes < mass).sum(axis=0, dtype=np.int16)  # The narrow type is for speed.
        node = np.clip(nodes_below - 1, 0, len(log_fractions) - 2)
        element = np.arange(len(mass))
        mass_before = mass_at_nodes[node, element]
        mass_after = mass_at_nodes[node + 1, element]
        share_of_gap = np.minimum((mass - mass_before) / (mass_after - mass_before), 1)
        return np.asarray(np.exp(log_fractions[node] + share_of_gap * np.diff(log_fractions)[node]))
