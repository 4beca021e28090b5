"""A rule over the free parameters, with what is known of its points before any integral over A."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.free_parameters.amplitude_grid import Features
from calul.core.free_parameters.search import Progress
from calul.core.free_parameters.shape_space import ShapeSpace, best_fit
from calul.core.quadrature.cubature import Cubature
from calul.core.spectra.sums import SHAPES_PER_PASS
from calul.core.spectra.terms import Terms

MOST_KEPT_CHANNELS = 3
"""With more channels, only their sum is kept for each point, and a calibrated integral makes its terms again."""


@dataclass(frozen=True)
class Points:
    """Each array has an entry for every point, with the rule's groups one after another."""

    space: ShapeSpace
    bounds: tuple[float, float]
    """The bounds of A."""
    rule: Cubature
    terms: Terms
    """Each shape's inner products. They are summed over the channels if there are more than `MOST_KEPT_CHANNELS`."""
    log_prior: Array
    log_weights: Array
    """ln of the rule's weights times the prior."""

    @classmethod
    def of(
        cls, space: ShapeSpace, bounds: tuple[float, float], rule: Cubature, progress: Progress, first: int = 0
    ) -> "Points":
        """The points of the rule's groups from the `first` on."""
        groups = np.arange(first, len(rule))
        summed = 1 if space.sums.bins.channels > MOST_KEPT_CHANNELS else None
        terms = []
        log_prior = []
        log_weights = []
        for some in chunks(len(groups), 2 * SHAPES_PER_PASS // rule.group_size):
            u, log_rule_weights = rule.nodes(groups[some])
            u = u.reshape(-1, u.shape[2])
            terms.append(space.terms(u, summed))
            log_prior.append(space.log_prior(u))
            log_weights.append(log_rule_weights.ravel() + log_prior[-1])
            progress(some.stop * rule.group_size, len(groups) * rule.group_size + 1, "shapes summed")
        return cls(space, bounds, rule, Terms.joined(terms), np.concatenate(log_prior), np.concatenate(log_weights))

    def refined(self, rule: Cubature, kept: Array, log_factors: Array, progress: Progress) -> "Points":
        """The points of a finer rule, given what `Cubature.refined` returned. Only new ones are evaluated."""
        fresh = Points.of(self.space, self.bounds, rule, progress, first=len(kept))
        index = self.of_groups(kept)
        log_weights = self.log_weights[index] + np.repeat(log_factors, rule.group_size)
        return Points(
            self.space,
            self.bounds,
            rule,
            Terms.joined([self.terms[index], fresh.terms]),
            np.concatenate([self.log_prior[index], fresh.log_prior]),
            np.concatenate([log_weights, fresh.log_weights]),
        )

    def __len__(self) -> int:
        return len(self.log_weights)

    def of_groups(self, groups: Array) -> Array:
        """The indices of these groups' points."""
        size = self.rule.group_size
        return np.asarray(groups[:, None] * size + np.arange(size)).ravel()

    def u(self, index: Array) -> Array:
        """The coordinates of some points in the unit cube, (points, free parameters)."""
        groups, which = np.unique(index // self.rule.group_size, return_inverse=True)
        return np.asarray(self.rule.nodes(groups)[0][which, index % self.rule.group_size])

    def terms_for(self, space: ShapeSpace, index: Array) -> Terms:
        """Some points' terms in every channel. The `space` may add a median calibration to this one's."""
        if space.median is None and self.terms.channels == space.sums.bins.channels:
            return self.terms[index]
        return space.terms(self.u(index))

    @cached_property
    def log_room(self) -> Array:
        """`ShapeSpace.log_room` at each point."""
        return self.space.log_room(self.terms, self.bounds)

    @cached_property
    def rough_log_masses(self) -> Array:
        """ln of each point's mass without calibration, to within a few e-folds."""
        return np.asarray(self.log_weights + best_fit(self.terms, self.bounds) + self.log_room)

    def features(self, tolerance: float, calibration_width: float) -> Features:
        """The features of the likelihoods of those points that could matter."""
        depth = np.log(np.sqrt(len(self)) / tolerance)
        terms = self.terms[self.rough_log_masses > self.rough_log_masses.max() - depth]
        return Features.of(terms.snr(), terms.sigma, self.bounds, calibration_width)
