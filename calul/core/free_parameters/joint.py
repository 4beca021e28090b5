"""The joint posterior of A and the free parameters, unnormalized, for weighted shapes on a grid of A."""

from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid
from calul.core.signals.amplitude import STRONGEST
from calul.core.spectra.averages import LOWEST_EXPONENT, Average, Likelihood, Uncalibrated, precision_for
from calul.core.spectra.terms import Terms

MARGIN = 2.0
"""The e-folds by which a calibrated likelihood may exceed its value at the A that `_peaks` finds."""
MOST_CLIMBS = 12
SETTLED = 0.5
"""The climb to a likelihood's peak ends after a step that promises fewer e-folds than this."""


def _evaluated(log_likelihood: Likelihood, terms: Terms, shapes: Array, amplitudes: Array) -> Array:
    """ln of the likelihood ratio of these `shapes` at `amplitudes` (shapes, points), and never NaN."""
    value = log_likelihood(shapes, (amplitudes / terms.sigma[shapes, None]).clip(0, STRONGEST))
    value[np.isnan(value)] = -1e300
    return value


def _peaks(log_likelihood: Likelihood, terms: Terms, bounds: Array, is_calibrated: bool) -> tuple[Array, Array]:
    """Each shape's best A within the `bounds`, roughly, and ln of its likelihood ratio there. Both are (shapes,).

    The peak usually lies near the best A without calibration. But a foreground that misses the data can pull the
    calibration far from 1, and the peak with it. Then the peak is climbed to, by parabolas through three points.
    """
    amplitude = np.clip(terms.snr() * terms.sigma, *bounds)
    height = _evaluated(log_likelihood, terms, np.arange(len(terms)), amplitude[:, None])[:, 0]
    if not (is_calibrated and terms.has_foreground):
        return amplitude, height

    is_heard = terms.foreground_foreground.sum(axis=1) > 1
    climbing = np.flatnonzero(is_heard & np.isfinite(terms.sigma))
    longest_move = 3 + amplitude / terms.sigma / 4  # In sigma. It is cut wherever a move overshoots.
    for _ in range(MOST_CLIMBS):
        if not climbing.size:
            break
        step = terms.sigma[climbing]
        centre = np.maximum(amplitude[climbing], step)
        three_amplitudes = centre[:, None] + step[:, None] * [-1, 0, 1]
        below, middle, above = _evaluated(log_likelihood, terms, climbing, three_amplitudes).T
        curvature = np.maximum(2 * middle - below - above, 0.01)
        slope = (above - below) / 2
        move = np.clip(slope / curvature, -longest_move[climbing], longest_move[climbing])
        new_amplitude = np.clip(centre + step * move, *bounds)
        promised = abs(slope * (new_amplitude - amplitude[climbing]) / step) / 2
        new_height = _evaluated(log_likelihood, terms, climbing, new_amplitude[:, None])[:, 0]

        is_higher = new_height > height[climbing]
        amplitude[climbing[is_higher]] = new_amplitude[is_higher]
        height[climbing[is_higher]] = new_height[is_higher]
        longest_move[climbing[~is_higher]] = abs(move[~is_higher]) / 3
        climbing = climbing[promised > SETTLED]
    return amplitude, height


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
        is_calibrated = not isinstance(average, Uncalibrated)
        best_amplitude, best_fit = _peaks(log_likelihood, terms, edges[[0, -1]], is_calibrated)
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
