"""The joint posterior of A and the free parameters, unnormalized, for weighted shapes on a grid of A."""

from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid
from calul.core.signals.amplitude import STRONGEST
from calul.core.spectra.averages import LOWEST_EXPONENT, Average, Likelihood, precision_for
from calul.core.spectra.terms import Terms

MARGIN = 2.0
"""The e-folds by which a calibrated likelihood may exceed its value at the best uncalibrated A."""


def _evaluated(log_likelihood: Likelihood, terms: Terms, shapes: Array, amplitudes: Array) -> Array:
    """ln of the likelihood ratio of these `shapes` at `amplitudes` (shapes, points), and never NaN."""
    value = log_likelihood(shapes, (amplitudes / terms.sigma[shapes, None]).clip(0, STRONGEST))
    value[np.isnan(value)] = -1e300
    return value


@dataclass(frozen=True)
class Joint:
    """The posterior for those pairs of a shape and a panel of the grid that could matter. The others are left out."""

    best_fit: Array
    """ln of each shape's likelihood ratio at its best A."""
    shape: Array
    panel: Array
    """The indices of each pair's shape and panel."""
    log_density: Array
    """ln of each pair's density, per unit of t, (pairs, nodes)."""
    log_left_out: Array
    """For each shape, an upper bound on ln of its mass in the other panels."""
    log_screened: Array
    """For each shape, ln of the mass that `improved` left as it was."""

    @classmethod
    def of(cls, terms: Terms, log_weights: Array, grid: AmplitudeGrid, average: Average, floor: float) -> "Joint":
        """The posterior of these weighted shapes. Pairs whose mass cannot reach exp(`floor`) are left out."""
        log_likelihood = average.of(terms)

        def at(shapes: Array, amplitudes: Array) -> Array:
            return _evaluated(log_likelihood, terms, shapes, amplitudes)

        edges = grid.edge_amplitudes
        best_amplitude = np.clip(terms.snr() * terms.sigma, edges[0], edges[-1])
        best_fit = at(np.arange(len(terms)), best_amplitude[:, None])[:, 0]
        log_left_out = log_weights + best_fit + np.logaddexp.reduce(grid.log_prior_masses) + MARGIN
        shapes = np.flatnonzero(log_left_out > floor)

        # A likelihood has one peak in A, so in any other panel it is highest at an edge.
        at_edges = at(shapes, edges)
        bounds = np.maximum(at_edges[:, 1:], at_edges[:, :-1])
        at_peak = np.arange(len(shapes)), np.searchsorted(edges[1:-1], best_amplitude[shapes])
        bounds[at_peak] = np.maximum(bounds[at_peak], best_fit[shapes])
        bounds += log_weights[shapes, None] + grid.log_prior_masses + MARGIN
        matters = bounds > floor
        log_left_out[shapes] = np.where(matters, -np.inf, bounds).max(axis=1) + np.log(2)

        row, panel = np.nonzero(matters)
        shape = shapes[row]
        log_density = at(shape, grid.amplitudes[panel]) + grid.log_prior[panel] + log_weights[shape, None]
        return cls(best_fit, shape, panel, log_density, log_left_out, np.full(len(terms), -np.inf))

    def improved(
        self, terms: Terms, log_weights: Array, grid: AmplitudeGrid, average: Average, floor: float
    ) -> "Joint":
        """The same posterior, with a better `average` for those pairs whose mass exceeds exp(`floor`)."""
        log_masses = np.logaddexp.reduce(self.log_density + np.log(grid.weights[self.panel]), axis=1)
        is_heavy = log_masses > floor
        log_screened = self.log_screened.copy()
        np.logaddexp.at(log_screened, self.shape[~is_heavy], log_masses[~is_heavy])

        log_density = self.log_density.copy()
        heavy = np.flatnonzero(is_heavy)
        for some in chunks(len(heavy), 16 * CACHE_SIZE // (3 * average.size)):
            pairs = heavy[some]
            panel = self.panel[pairs]
            shapes, shape_of_pair = np.unique(self.shape[pairs], return_inverse=True)
            own_terms = terms[shapes]
            values = _evaluated(average.of(own_terms), own_terms, shape_of_pair, grid.amplitudes[panel])
            log_density[pairs] = values + grid.log_prior[panel] + log_weights[self.shape[pairs], None]
        return replace(self, log_density=log_density, log_screened=log_screened)

    @property
    def log_peak(self) -> float:
        return float(self.log_density.max(initial=-1e300))

    def table(self, grid: AmplitudeGrid, log_unit: Array | float) -> Array:
        """The density in units of exp(`log_unit`), (shapes, all nodes of the grid)."""
        table = np.zeros((len(self.best_fit), *grid.t.shape))
        precision = precision_for(grid.tolerance)
        exponents = (self.log_density - log_unit).clip(LOWEST_EXPONENT[precision], 50).astype(precision)
        table[self.shape, self.panel] = np.exp(exponents)
        return table.reshape(len(table), -1)
