"""A rule for any number of dimensions: lattices in several copies, whose scatter is the error.

Each box has a lattice, and so has each proposal. Where they overlap they share the integrand in proportion to their
densities (the balance heuristic; Veach and Guibas, SIGGRAPH 1995). So each region is an integral of its own, and
its points are doubled as needed.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature import lattice, projection
from calul.core.quadrature.boxes import FINEST, Boxes
from calul.core.quadrature.marginal import Marginal
from calul.core.quadrature.proposals import Proposal, log_logistic_density, logistic, logit
from calul.core.quadrature.review import Review, refinement_needs

COPIES = 8
"""The number of copies of each lattice. Each has a shift of its own, and their scatter gives the error."""
POINTS_PER_COPY = 32
"""The number of points that each copy adds to one group."""
COVERAGE = 3.5
"""The stated error, in standard errors. With eight copies, an integral's true error is larger once in 100 times."""
EVEN_SHARE = 0.1
"""Beside proposals, the boxes count as a distribution of this weight."""
QUANTILES = np.linspace(0, 1, 21)[1:-1]
"""The probabilities at which a marginal's cdf is checked."""


@dataclass(frozen=True)
class Scattered:
    """A `Cubature`. Its regions are the `boxes`, and then the `proposals`. A region is refined by doubling it."""

    boxes: Boxes
    proposals: tuple[Proposal, ...]
    region: Array
    """The region to which each group belongs, (groups,)."""
    block: Array
    """Each group's place among its region's groups, (groups,)."""

    group_size = COPIES * POINTS_PER_COPY

    @classmethod
    def of(cls, boxes: Boxes, proposals: tuple[Proposal, ...], groups: Array) -> Self:
        """The rule with these numbers of `groups` in the regions. They must be powers of two."""
        region, block = lattice.numbered(groups)
        return cls(boxes, proposals, region, block)

    def __len__(self) -> int:
        return len(self.region)

    @cached_property
    def _groups_per_region(self) -> Array:
        return np.bincount(self.region)

    @cached_property
    def _shifts(self) -> Array:
        """The shift of each copy of each region's lattice, (regions, copies, dimension)."""
        count = len(self._groups_per_region)
        return lattice.shifts(count * COPIES, self.boxes.dimension).reshape(count, COPIES, -1)

    def _placed(self, region: Array, fractions: Array) -> tuple[Array, Array]:
        """Move lattice points (points, dimension), each into its `region`.

        Returns their places u in the unit cube, and ln of the weight that each would have as its region's only point.
        """
        if not self.proposals:
            u = self.boxes.lower.take(region, axis=0) + self.boxes.widths.take(region, axis=0) * fractions
            return u, self.boxes.log_volume[region]

        u = np.empty(fractions.shape)
        log_weights = np.zeros(len(u))
        in_box = region < len(self.boxes)
        boxes = self.boxes[region[in_box]]
        u[in_box] = boxes.lower + boxes.widths * fractions[in_box]
        log_weights[in_box] = boxes.log_volume + np.log(EVEN_SHARE)
        z = logit(np.where(in_box[:, None], u, 0.5))
        for index, proposal in enumerate(self.proposals, len(self.boxes)):
            z[region == index] = proposal.z_at(fractions[region == index])
            log_weights[region == index] = np.log(proposal.share)
        u[~in_box] = logistic(z[~in_box])

        # Each weight is divided by the density in z of all regions together. That of the boxes is du / dz.
        log_jacobian = log_logistic_density(z)
        of_proposals = [np.log(proposal.share) + proposal.log_density(z) for proposal in self.proposals]
        log_densities = np.array([*of_proposals, np.log(EVEN_SHARE) + log_jacobian])
        largest = log_densities.max(axis=0)
        log_mixture = largest + np.log(np.exp(log_densities - largest).sum(axis=0))
        return u, log_weights + log_jacobian - log_mixture

    def nodes(self, groups: Array) -> tuple[Array, Array]:
        region = self.region[groups]
        index = self.block[groups, None, None] * POINTS_PER_COPY + np.arange(POINTS_PER_COPY)
        fractions = lattice.points(index, self._shifts[region][:, :, None])
        u, log_weights = self._placed(np.repeat(region, self.group_size), fractions.reshape(-1, self.boxes.dimension))
        log_counts = np.log(self.group_size * self._groups_per_region[region])
        log_weights = log_weights.reshape(len(groups), -1) - log_counts[:, None]
        return u.reshape(len(groups), self.group_size, -1), log_weights

    @cached_property
    def points(self) -> Array:
        """The points of all groups, (groups, group_size, dimension)."""
        return self.nodes(np.arange(len(self)))[0]

    def checks(self, terms: Array) -> Array:
        """One for each copy: its own sum."""
        return np.asarray(terms.reshape(len(terms), COPIES, POINTS_PER_COPY, -1).sum(axis=2))

    def review(self, checks: Array, allowed: float) -> Review:
        order = np.argsort(self.region, kind="stable")
        starts = self._groups_per_region.cumsum() - self._groups_per_region
        sums_by_region = np.add.reduceat(checks[order], starts)
        return _scatter_review(sums_by_region, allowed)

    def review_marginals(self, masses: Array, allowed: float) -> Review:
        """The errors are those of each marginal's cdf."""
        sums = [self._cdf_departures(u, masses) for u in np.moveaxis(self.points, 2, 0)]
        return _scatter_review(np.concatenate(sums, axis=2), allowed)

    def _cdf_departures(self, u: Array, masses: Array) -> Array:
        """How each copy of each region moves the cdf of one coordinate `u`, (regions, copies, quantiles).

        A change in the total alone moves nothing, since the cdf is normalized. The stored marginal is smooth, so the
        cdf is checked smoothly too: a point counts in part where it lies between two of the quantiles.
        """
        edges = projection.rough_quantiles(u.ravel(), masses.ravel(), QUANTILES)
        shape = (len(self._groups_per_region), COPIES, len(edges) + 1)
        copy = np.arange(self.group_size) // POINTS_PER_COPY
        share_above, step = np.modf(np.interp(u, edges, np.arange(len(edges))).ravel())
        slot = ((self.region[:, None] * COPIES + copy) * (len(edges) + 1)).ravel() + step.astype(int)
        histograms = np.bincount(slot, masses.ravel() * (1 - share_above), math.prod(shape))
        histograms += np.bincount(slot + 1, masses.ravel() * share_above, math.prod(shape))
        histograms = histograms.reshape(shape)

        running = histograms.cumsum(axis=2)
        below_edges = running[..., :-1]
        totals = running[..., -1:]
        cdf = below_edges.sum(axis=(0, 1))
        return np.asarray(below_edges - cdf * totals)

    def review_cdf(self, axis: int, places: Array, leverages: Array, masses: Array, allowed: float) -> Review:
        is_below = self.points[:, :, [axis]] < places
        cdf = np.einsum("gp,gpq->q", masses, is_below)
        return self.review(self.checks(masses[:, :, None] * (is_below - cdf)) * leverages, allowed)

    def review_gaps(self, log_heights: Array, allowed: float) -> Review:
        """No error: peaks are found by climbing before this rule is made, and each gets a proposal."""
        return Review(np.zeros(1), np.zeros((len(self._groups_per_region), 1)))

    def refined(self, needs: Array) -> tuple[Self, Array, Array]:
        is_doubled = needs[self.region, 0] > 0
        region = self.region[is_doubled]
        block = self.block[is_doubled] + self._groups_per_region[region]
        finer = replace(self, region=np.r_[self.region, region], block=np.r_[self.block, block])
        return finer, np.arange(len(self)), -np.log(2) * is_doubled

    def marginal(self, axis: int, masses: Array) -> Marginal:
        copy = np.tile(np.arange(self.group_size) // POINTS_PER_COPY, len(self))
        return projection.marginal(self.points[..., axis].ravel(), masses.ravel(), copy)

    def histogram(self, axes: tuple[int, int], edges: tuple[Array, Array], masses: Array) -> Array:
        u = self.points[:, :, list(axes)].reshape(-1, 2)
        return np.asarray(np.histogramdd(u, list(edges), weights=masses.ravel())[0])

    def sample(self, masses: Array, count: int) -> tuple[Array, Array]:
        counts = lattice.shared_out(np.bincount(self.region, masses.sum(axis=1)), count, fewest=8)
        region, fractions = lattice.in_regions(counts, self.boxes.dimension)
        u, log_weights = self._placed(region, fractions)
        return u, log_weights - np.log(counts[region])

    def is_singular(self, groups: Array) -> Array:
        is_finest = np.r_[self.boxes.widths.min(axis=1) < FINEST, np.zeros(len(self.proposals), bool)]
        return np.asarray(is_finest[self.region[groups]])


def _scatter_review(sums: Array, allowed: float) -> Review:
    """The review from what each copy adds to each region's integrals, (regions, copies, integrals)."""
    region_errors = COVERAGE * np.sqrt(COPIES) * sums.std(axis=1, ddof=1)
    errors = np.linalg.norm(region_errors, axis=0)
    return Review(errors, refinement_needs(region_errors[:, None], errors, allowed))
