"""The table's posteriors for a rule's nodes, and their sums. Arrays are (nodes, elements) unless they say otherwise."""

from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.maps.mixture.tails import DEGREE, LOUDEST, Table


class Sums(NamedTuple):
    """Posterior masses in units of exp(`log_scale`), by each of some rules: (rules, elements)."""

    above: Array
    """The mass above the value that was asked for."""
    density: Array
    """Per unit of m = ln mu, at that value."""
    density_slope: Array
    above_min: Array
    above_max: Array
    """The masses above the prior's two bounds."""
    log_scale: Array
    """(elements,)."""
    error: Array
    """The table's error in any of the masses, (elements,)."""


class Components:
    """One posterior for each node and element, from the sums over the baselines s² and s t."""

    def __init__(self, table: Table, s_squared: Array, s_times_t: Array) -> None:
        self.table = table
        kernel = table.kernel
        t = s_times_t / np.sqrt(s_squared)
        self.log_s = 0.5 * np.log(s_squared)
        lowest_t = t.min()
        highest_t = t.max()
        self.is_outside: Array | bool = False
        if not -LOUDEST < lowest_t <= highest_t < LOUDEST - 1e-9:  # NaN fails too.
            is_inside = abs(t) < LOUDEST - 1e-9
            self.is_outside = np.asarray(~is_inside.all(axis=0))
            t[~is_inside] = 0
            self.log_s[~is_inside] = 0
            lowest_t, highest_t = t.min(), t.max()
        table.cover(lowest_t, highest_t + 1e-12)

        place = (t + LOUDEST) * kernel.fineness
        row_start = np.floor(place)
        self.row = row_start.astype(np.intp)
        self.t_in_cell = place - row_start

        log_weight = np.maximum(t, 0, out=t)
        log_weight *= log_weight
        log_weight *= 0.5
        self.log_norm = log_weight
        log_weight = log_weight - kernel.tilt * self.log_s
        self.log_scale = log_weight.max(axis=0)
        log_weight -= self.log_scale
        self.weight = np.exp(log_weight, out=log_weight)

    def _of_row(self, values: Array) -> Array:
        return values.take(self.row, axis=-1, mode="wrap")  # No index is out of range, and this mode is the quickest.

    def _polynomials_in_m(self, m: Array) -> tuple[Array, Array, Array]:
        """Each cell's polynomial at its t, (DEGREE + 1, ...) from power 0 up; m within the cell; and cells per m."""
        table = self.table
        cells_per_m = self._of_row(table.cells_per_m)
        place = self.log_s + m
        place -= self._of_row(table.lowest_m)
        place *= cells_per_m
        np.maximum(place, 0, out=place)
        place += self._of_row(table.first_cell)
        np.fmin(place, self._of_row(table.last_cell), out=place)
        cell = np.floor(place)
        place -= cell

        terms = table.cells.take(cell.astype(np.intp), axis=1, mode="wrap")
        polynomials = terms[:1]
        for count in range(1, DEGREE + 1):  # Horner's rule in t. Each lower power of t has one more power of m.
            start = count * (count + 1) // 2
            polynomials *= self.t_in_cell
            terms[start : start + count] += polynomials
            polynomials = terms[start : start + count + 1]
        return polynomials, place, cells_per_m

    def _below_table(self, m: Array) -> Array:
        """T where the likelihood is still flat."""
        mass, *coefficients = self._of_row(self.table.constants)
        for coefficient in coefficients:
            mass *= self.t_in_cell
            mass += coefficient
        if not np.isneginf(m).all():
            mass -= self.table.kernel.prior_mass_below(m + self.log_s) * np.exp(-self.log_norm)
        return np.asarray(mass)

    def _continued_below(self, m: Array, mass: Array) -> Array:
        """The `mass` from the cells, but for the nodes at which `m` lies below the table."""
        if m.min() + self.log_s.min() > self.table.lowest_m[self.row.min() : self.row.max() + 1].max():
            return mass
        is_below = m + self.log_s < self._of_row(self.table.lowest_m)
        return np.where(is_below, self._below_table(m), mass) if is_below.any() else mass

    def above(self, m: Array) -> Array:
        """The weighted masses above each element's `m`."""
        if np.isneginf(m).all():
            return np.asarray(self.weight * self._below_table(m))
        if m.min() + self.log_s.min() > self.table.highest_m[self.row.min() : self.row.max() + 1].max():
            return np.zeros(self.weight.shape)
        polynomials, m_in_cell, _ = self._polynomials_in_m(m)
        mass = polynomials[-1]
        for coefficient in polynomials[-2::-1]:
            mass *= m_in_cell
            mass += coefficient
        return np.asarray(self.weight * self._continued_below(m, mass))

    def above_and_derivatives(self, m: Array) -> tuple[Array, Array, Array]:
        """The weighted masses above `m`, their derivatives by m, and half of their second derivatives."""
        polynomials, m_in_cell, cells_per_m = self._polynomials_in_m(m)
        for lowest in range(3):  # Horner's rule, three times over, leaves the first three terms of Taylor's series.
            for power in range(DEGREE - 1, lowest - 1, -1):
                polynomials[power] += m_in_cell * polynomials[power + 1]
        mass, slope, half_curvature = polynomials[:3]
        factor = self.weight * cells_per_m
        slope *= factor
        factor *= cells_per_m
        half_curvature *= factor
        return self.weight * self._continued_below(m, mass), slope, half_curvature

    def summed(self, rules: Array, m: Array, lowest: Array, highest: Array) -> Sums:
        """The sums by the weights `rules` (rules, nodes), for each element's `m` and its prior's bounds on m."""
        above, slope, half_curvature = (rules @ values for values in self.above_and_derivatives(m))
        error = abs(rules[0]) @ (self.weight * self._of_row(self.table.error))
        return Sums(
            above=above,
            density=-slope,
            density_slope=-2 * half_curvature,
            above_min=rules @ self.above(lowest),
            above_max=rules @ self.above(highest),
            log_scale=self.log_scale,
            error=np.where(self.is_outside, np.inf, error),
        )
