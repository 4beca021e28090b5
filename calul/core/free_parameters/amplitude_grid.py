"""The amplitudes A at which every shape's likelihood is evaluated: Chebyshev panels in the posterior's variable t."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import EPSILON, Array
from calul.core.posterior.limit import require_range, to_mu, to_t
from calul.core.posterior.priors import Prior
from calul.core.quadrature.panels import BASIS, Panels
from calul.core.signals.amplitude import STRONGEST

WIDEST_PANEL = 6.0
"""The widest panel, in t. Far below its sigma a shape's likelihood is nearly 1, and wide panels do."""
WIDEST_FEATURE = 0.3
"""The widest feature, in ln A. Even a weak shape's likelihood falls to nothing within a few such widths."""
MOST_PANELS = 200
FAINTEST = 1e-20
"""Where no shape was worth evaluating, the density is stored as this fraction of its peak."""


@dataclass(frozen=True)
class Features:
    """For each of some shapes: the A at which its likelihood peaks or begins to fall, and the width there in ln A."""

    amplitude: Array
    width: Array

    @classmethod
    def of(cls, snr: Array, sigma: Array, bounds: tuple[float, float], calibration_width: float) -> "Features":
        """The features of shapes with this `snr` and `sigma`, each (shapes,), for A within the `bounds`.

        With x = A / sigma, the likelihood is L = exp(snr x - x² / 2). The feature is the peak of x L, which solves
        x² - snr x - 1 = 0, or else the bound of the prior that cuts that peak off.
        """
        root = np.hypot(snr, 2)
        x = np.where(snr > 0, (snr + root) / 2, 2 / (root - snr))
        inside = np.clip(x, bounds[0] / sigma, bounds[1] / sigma)
        amplitude = inside * sigma
        inside = np.minimum(inside, STRONGEST)
        width = np.hypot(1 / np.hypot(inside, 1), calibration_width)
        e_folds = abs(inside * (inside - snr)) / (1 + (inside * calibration_width) ** 2)  # Per unit of ln A.
        return cls(amplitude, np.minimum(np.minimum(width, 2 / np.maximum(e_folds, 1)), WIDEST_FEATURE))


@dataclass(frozen=True)
class AmplitudeGrid:
    """Panels in the t of `to_t`, for this `prior` and `unit`."""

    prior: Prior
    unit: float
    edges: Array
    """The panels' edges in t, from the prior's lower bound to its upper one."""
    tolerance: float

    @classmethod
    def covering(
        cls, prior: Prior, bounds: tuple[float, float], features: Features, tolerance: float
    ) -> "AmplitudeGrid":
        """A grid between the `bounds` of A whose panels resolve the `features`."""
        if prior.lower == prior.upper:
            return FixedAmplitude(prior, prior.lower, np.zeros(2), tolerance)
        unit = float(features.amplitude.min())
        low, high = to_t(prior, np.array(bounds), unit)
        require_range(np.array([low, high]), bounds, unit)
        count = min(math.ceil((high - low) / WIDEST_PANEL), MOST_PANELS // 2)
        landmarks = to_t(prior, prior.landmarks, unit).clip(low, high)
        grid = cls(prior, unit, np.union1d(np.linspace(low, high, count + 1), landmarks), tolerance)
        while True:
            finer = grid.halved(grid.too_wide(features))
            if finer is grid:
                return grid
            grid = finer

    def __len__(self) -> int:
        return len(self.edges) - 1

    def too_wide(self, features: Features) -> Array:
        """For each panel, whether it is too wide for a feature that lies within three widths of it."""
        # A panel resolves a Gaussian to 1e-12 if it spans 2 of its widths, and to 1e-3 if it spans 9.
        widths_per_panel = np.interp(math.log10(self.tolerance), [-12, -6, -3], [2.0, 5.5, 9.0])
        log_amplitude = np.log(features.amplitude)
        log_edges = np.log(np.maximum(self.edge_amplitudes, self.unit * 1e-300))
        narrowest = np.full(len(self), np.inf)
        for offset in (-3.0, 0.0, 3.0):
            place = log_amplitude + offset * features.width
            panel = np.searchsorted(log_edges[1:-1], place)
            slope = 1.0 if self.prior.logarithmic else 1 / (1 + self.unit * np.exp(-place))  # dt / d ln A.
            np.minimum.at(narrowest, panel, features.width * np.maximum(slope, 0.5))
        return np.asarray(np.diff(self.edges) > widths_per_panel * narrowest)

    def halved(self, which: Array) -> "AmplitudeGrid":
        """The grid with those panels halved, as far as there is room. It is the same object if none is."""
        which = which & (np.diff(self.edges) > 1000 * EPSILON * abs(self.edges).max())
        if not which.any() or len(self) >= MOST_PANELS:
            return self
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        return replace(self, edges=np.union1d(self.edges, middles[which]))

    @cached_property
    def half_widths(self) -> Array:
        return np.asarray(np.diff(self.edges) / 2)

    @cached_property
    def t(self) -> Array:
        """The nodes, (panels, nodes)."""
        return np.asarray(self.edges[:-1, None] + self.half_widths[:, None] * (BASIS.nodes + 1))

    @cached_property
    def amplitudes(self) -> Array:
        return to_mu(self.prior, self.t, self.unit)

    @cached_property
    def edge_amplitudes(self) -> Array:
        return to_mu(self.prior, self.edges, self.unit)

    @cached_property
    def weights(self) -> Array:
        """The nodes' weights in an integral over t."""
        return np.asarray(self.half_widths[:, None] * BASIS.weights)

    @cached_property
    def log_prior(self) -> Array:
        """ln of the prior at the nodes, per unit of t."""
        return np.asarray(self.prior.log_density(self.amplitudes) + self.t + math.log(self.unit))

    @cached_property
    def log_prior_masses(self) -> Array:
        """ln of the prior's probability in each panel."""
        return np.asarray(np.logaddexp.reduce(self.log_prior + np.log(self.weights), axis=1))

    def cumulative(self, t: Array) -> Array:
        """The matrix (all nodes, len(t)) that integrates a density from the lower bound to each of `t`."""
        panel = np.searchsorted(self.edges[1:-1], t)
        place = np.clip((t - self.edges[panel]) / self.half_widths[panel] - 1, -1, 1)
        matrix = self.weights[:, :, None] * (np.arange(len(self))[:, None, None] < panel)
        partial = chebvander(place, len(BASIS.nodes)) @ BASIS.antiderivative
        matrix[panel, :, np.arange(len(t))] = self.half_widths[panel, None] * partial
        return matrix.reshape(-1, len(t))

    def density_scale(self, density: Array) -> Array:
        """At each node, the peak against which an error in the `density` in t, (panels, nodes), is measured.

        Under a flat prior the stored density is that of A, whose peak may lie elsewhere. Then both count.
        """
        peak = np.full(density.shape, density.max())
        if self.prior.logarithmic:
            return peak
        return np.asarray(np.minimum(peak, (density * np.exp(-self.t)).max() * np.exp(self.t)))

    def interpolation_errors(self, density: Array) -> Array:
        """In each panel, the error of the density between its nodes, against its peak."""
        last_terms = abs(density @ BASIS.series[-2:].T).sum(axis=1)
        return np.asarray(last_terms / self.density_scale(density)[:, len(BASIS.nodes) // 2])

    def panels(self, density: Array, log_total: float) -> Panels:
        """The panels that `Posterior` takes, from the normalized density in t and ln of the evidence."""
        log_f = np.log(np.maximum(density, FAINTEST * density.max())) + log_total
        zeros = np.zeros(len(self), int)
        return Panels(zeros, self.edges[:-1], self.edges[1:], zeros, log_f, np.zeros(log_f.shape))


class FixedAmplitude(AmplitudeGrid):
    """One panel of no width, whose one node holds all of the prior. It never needs refining."""

    @cached_property
    def t(self) -> Array:
        return np.zeros((1, 1))

    @cached_property
    def weights(self) -> Array:
        return np.ones((1, 1))

    @cached_property
    def log_prior(self) -> Array:
        return np.zeros((1, 1))

    def too_wide(self, features: Features) -> Array:
        return np.zeros(1, bool)

    def interpolation_errors(self, density: Array) -> Array:
        return np.zeros(1)
