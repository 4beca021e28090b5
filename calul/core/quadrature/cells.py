"""A rule for up to three dimensions: a product of Clenshaw-Curtis rules in each box, which is halved as needed.

The nodes include the boxes' faces, so halving homes in on a peak however near to a face it lies.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev, lattice
from calul.core.quadrature.boxes import FINEST, Boxes
from calul.core.quadrature.marginal import Marginal
from calul.core.quadrature.review import Review, refinement_needs

RESOLVED = 1.5
"""A peak that rises no more e-folds than this above its nearest node shows in the checks."""
CURVATURE_SAFETY = 3.0
"""A peak may be this many times as sharp as its neighbouring nodes suggest."""
BEST_GAIN = 0.1
"""A rule is never taken to be better than this times the coarser one, since a small kink may hide in the series."""
MOST_COLUMNS = 300
"""Places along an axis at which a marginal's error is added up."""


@dataclass(frozen=True)
class Cells:
    """A `Cubature` whose groups are its `boxes`, with an odd `order` of nodes along each axis.

    A box with its nodes is a cell. The ways to refine a cell are to halve it across one of the axes.
    """

    boxes: Boxes
    order: int

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def group_size(self) -> int:
        return int(self.order**self.boxes.dimension)

    @property
    def _basis(self) -> chebyshev.Basis:
        return chebyshev.basis(self.order, ends=True)

    @cached_property
    def _node_index(self) -> Array:
        """Each point's node along each axis, (group_size, dimension)."""
        dimension = self.boxes.dimension
        return np.indices((self.order,) * dimension).reshape(dimension, -1).T

    @cached_property
    def _log_weights(self) -> Array:
        """ln of each point's weight in a box of volume 1, (group_size,)."""
        return np.asarray(np.log(self._basis.weights[self._node_index] / 2).sum(axis=1))

    @cached_property
    def _coarser_change(self) -> Array:
        """The share of each node's term by which the sum exceeds that of the rule on every other node."""
        coarser = np.zeros(self.order)
        coarser[::2] = chebyshev.basis(self.order // 2 + 1, ends=True).weights
        return np.asarray(1 - coarser / self._basis.weights)

    def _as_grids(self, values: Array) -> Array:
        """`values` (cells, group_size), with an axis for each dimension."""
        return values.reshape(len(values), *(self.order,) * self.boxes.dimension)

    def nodes(self, groups: Array) -> tuple[Array, Array]:
        boxes = self.boxes[groups]
        fractions = (self._basis.nodes[self._node_index] + 1) / 2
        return boxes.at(fractions), boxes.log_volume[:, None] + self._log_weights

    def checks(self, terms: Array) -> Array:
        """One for each axis: the error of the rule that has only every other node along it.

        Where the Chebyshev coefficients fall fast, this rule is far better than that one, and the check is scaled down.
        """
        coarser_errors = self._coarser_change[self._node_index.T] @ terms
        gain = np.clip(2 * self._decay(terms) ** 2, BEST_GAIN, 1)
        return np.asarray(gain[:, :, None] * coarser_errors)

    def _decay(self, terms: Array) -> Array:
        """The size of the last two Chebyshev coefficients over that of the two before, (cells, dimension)."""
        to_last_four = (self._basis.series[-4:] / self._basis.weights)[:, self._node_index.T]
        coefficients = to_last_four.reshape(-1, self.group_size) @ terms[:, :, ::3]  # Every third integral will do.
        sizes = np.linalg.norm(coefficients, axis=2).reshape(len(terms), 4, -1)
        earlier_two = sizes[:, :2].sum(axis=1)
        last_two = sizes[:, 2:].sum(axis=1)
        return np.asarray(last_two / np.maximum(earlier_two, 1e-300))

    def review(self, checks: Array, allowed: float) -> Review:
        # A sharp break has a kink at every bin, and hundreds of cells whose errors mostly cancel.
        if_cancelling = abs(checks.sum(axis=0)) + np.linalg.norm(checks, axis=0)
        if_adding_up = abs(checks).sum(axis=0)
        errors = np.minimum(if_cancelling, if_adding_up).sum(axis=0)
        return Review(errors, refinement_needs(checks, errors, allowed))

    def _profiles(self, axis: int, masses: Array) -> Array:
        """What each cell adds to the marginal's density at its own nodes along `axis`, (cells, order)."""
        by_node = masses @ np.eye(self.order)[self._node_index[:, axis]]
        return np.asarray(2 * by_node / (self._basis.weights * self.boxes.widths[:, [axis]]))

    def review_marginals(self, masses: Array, allowed: float) -> Review:
        """The errors are those of each marginal's density, against its peak."""
        reviews = [self._review_marginal(axis, masses, allowed) for axis in range(self.boxes.dimension)]
        errors = np.array([review.errors.max() for review in reviews])
        return Review(errors, np.max([review.needs for review in reviews], axis=0))

    def _review_marginal(self, axis: int, masses: Array, allowed: float) -> Review:
        """A cell errs by interpolating along `axis`, and by integrating along the others."""
        profiles = self._profiles(axis, masses)
        cell_errors = np.empty(self.boxes.lower.shape)
        for other in range(self.boxes.dimension):
            if other == axis:
                cell_errors[:, other] = abs(profiles @ self._basis.series[-2:].T).mean(axis=1)
            else:
                change = self._coarser_change[self._node_index[:, other]]
                cell_errors[:, other] = abs(self._profiles(axis, masses * change)).mean(axis=1)

        # The marginal is summed over the cells that cross a few places on the axis, called columns. Those run
        # through the cells that are highest or err most. They lie just off the middle, where halved cells meet.
        lower = self.boxes.lower[:, [axis]]
        upper = self.boxes.upper[:, [axis]]
        tallest = np.argsort(-profiles.max(axis=1), kind="stable")[:MOST_COLUMNS]
        worst = np.argsort(-cell_errors.max(axis=1), kind="stable")[:MOST_COLUMNS]
        columns = np.unique((0.51 * lower + 0.49 * upper)[np.r_[tallest, worst]])
        is_crossed = (lower <= columns) & (columns < upper)
        peak = (profiles.max(axis=1) @ is_crossed).max()
        contributions = cell_errors[:, :, None] / peak * is_crossed[:, None]
        errors = contributions.sum(axis=(0, 1))
        return Review(errors, refinement_needs(contributions, errors, allowed))

    def review_cdf(self, axis: int, places: Array, leverages: Array, masses: Array, allowed: float) -> Review:
        """A cell errs by its mass. One that a place cuts through errs by interpolating along `axis` too."""
        lower = self.boxes.lower[:, [axis]]
        upper = self.boxes.upper[:, [axis]]
        share_below = np.clip((places - lower) / (upper - lower), 0, 1)
        is_cut = (share_below > 0) & (share_below < 1)
        cdf = masses.sum(axis=1) @ share_below
        cdf_change = np.where(is_cut, 1.0, share_below - cdf)  # A change of the total divides out.
        checks = self.checks(masses[:, :, None]) * cdf_change[:, None]

        # The integral of the nth Chebyshev polynomial stays below about 1 / n.
        last_terms = abs(self._profiles(axis, masses) @ self._basis.series[-2:].T).sum(axis=1, keepdims=True)
        interpolation_errors = last_terms * (upper - lower) / self.order
        checks[:, axis] = np.where(is_cut, abs(checks[:, axis]) + interpolation_errors, checks[:, axis])
        return self.review(checks * leverages, allowed)

    def review_gaps(self, log_heights: Array, allowed: float) -> Review:
        """Where the heights curve too sharply for the nodes, a peak may stand between them."""
        grids = self._as_grids(log_heights)
        rises = np.array([self._rise_beside_nodes(grids, axis) for axis in range(self.boxes.dimension)])
        rises = rises.reshape(len(rises), *log_heights.shape)
        rise = np.sqrt(rises).sum(axis=0) ** 2  # At worst, a peak lies half a step away along every axis at once.
        log_peak_mass = log_heights + CURVATURE_SAFETY * rise + self._log_weights
        log_hidden = np.where(rise > RESOLVED, log_peak_mass, -np.inf)

        worst_node = log_hidden.argmax(axis=1)
        cells = np.arange(len(self))
        hidden = np.exp(np.minimum(log_hidden[cells, worst_node] + self.boxes.log_volume, 0))
        needs = np.zeros(self.boxes.lower.shape)
        if hidden.sum() > allowed:
            sharpest_axis = rises[:, cells, worst_node].argmax(axis=0)
            # The cells that hide least are spared, up to half of what is allowed.
            ascending = np.sort(hidden)
            least_refined = ascending[np.searchsorted(ascending.cumsum(), allowed / 2)]
            needs[cells, sharpest_axis] = np.where(hidden >= least_refined, hidden, 0.0)
        return Review(np.array([hidden.sum()]), needs)

    def _rise_beside_nodes(self, grids: Array, axis: int) -> Array:
        """By how many e-folds a parabola of the local curvature rises over half a step along `axis`."""
        along = np.moveaxis(grids, 1 + axis, -1)
        steps = np.diff(self._basis.nodes)
        slopes = np.diff(along) / steps
        curvature = np.maximum(-2 * np.diff(slopes) / (steps[1:] + steps[:-1]), 0)
        rise = curvature * np.maximum(steps[1:], steps[:-1]) ** 2 / 8
        rise = np.concatenate([rise[..., :1], rise, rise[..., -1:]], axis=-1)  # An end node takes its neighbour's.
        return np.moveaxis(rise, -1, 1 + axis)

    def refined(self, needs: Array) -> tuple[Self, Array, Array]:
        needs = np.where(self.boxes.widths < FINEST, 0.0, needs)
        is_halved = np.asarray(needs.any(axis=1))
        halves = self.boxes[is_halved].halved(needs[is_halved].argmax(axis=1))
        kept = np.flatnonzero(~is_halved)
        finer = replace(self, boxes=Boxes.joined([self.boxes[kept], halves]))
        return finer, kept, np.zeros(len(kept))

    def marginal(self, axis: int, masses: Array) -> Marginal:
        ends = np.column_stack([self.boxes.lower[:, axis], self.boxes.upper[:, axis]])
        intervals, interval_of_cell = np.unique(ends, axis=0, return_inverse=True)
        profiles = np.zeros((len(intervals), self.order))
        np.add.at(profiles, interval_of_cell.ravel(), self._profiles(axis, masses))
        lower, upper = intervals.T
        return Marginal(lower, upper, profiles @ self._basis.series.T)

    def histogram(self, axes: tuple[int, int], edges: tuple[Array, Array], masses: Array) -> Array:
        """Each cell's interpolating polynomial is integrated between the edges."""
        on_plane = np.einsum(self._as_grids(masses), [..., *range(self.boxes.dimension)], [..., *axes])
        rows, columns = (self._shares(axis, axis_edges) for axis, axis_edges in zip(axes, edges, strict=True))
        return np.asarray(np.tensordot(rows @ on_plane, columns, axes=([0, 2], [0, 2])).clip(min=0))

    def _shares(self, axis: int, edges: Array) -> Array:
        """The share of each node's mass that falls between each two `edges` along `axis`, (cells, steps, order)."""
        fractions = (edges - self.boxes.lower[:, [axis]]) / self.boxes.widths[:, [axis]]
        below = chebvander(2 * fractions.clip(0, 1) - 1, self.order) @ self._basis.antiderivative
        return np.asarray(np.diff(below, axis=1) / self._basis.weights)

    def sample(self, masses: Array, count: int) -> tuple[Array, Array]:
        counts = lattice.shared_out(masses.sum(axis=1), count, fewest=8)
        cell, fractions = lattice.in_regions(counts, self.boxes.dimension)
        boxes = self.boxes[cell]
        return boxes.lower + boxes.widths * fractions, boxes.log_volume - np.log(counts[cell])

    def is_singular(self, groups: Array) -> Array:
        return np.asarray(self.boxes[groups].widths.min(axis=1) < FINEST)
