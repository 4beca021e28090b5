"""What an adaptive rule on the unit cube offers. `cells` and `scattered` each have one.

A rule's points come in groups of equal size, and a finer rule keeps most groups. So an integrand is evaluated once
for each group, and only the group's sum and its `checks` need to be kept.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from calul.core.arrays import Array
from calul.core.quadrature.marginal import Marginal


@dataclass(frozen=True)
class Review:
    """How good a rule is for some integrands, and where it needs more points."""

    errors: Array
    """Of each integral."""
    blame: Array
    """For each region and each way to refine it, how much it needs that; 0 if not at all."""


class Cubature(Protocol):
    @property
    def group_size(self) -> int: ...

    def __len__(self) -> int:
        """The number of groups."""

    def nodes(self, groups: Array) -> tuple[Array, Array]:
        """Those groups' points, (groups, group_size, dimension), and ln of their weights, (groups, group_size)."""

    def checks(self, terms: Array) -> Array:
        """From weights times integrands (groups, group_size, integrals), sums that measure the rule's error.

        They are linear in the `terms`, and have the shape (groups, checks, integrals).
        """

    def review(self, checks: Array, allowed: float) -> Review:
        """From the `checks` of all groups. Only errors above `allowed` are blamed on anything."""

    def review_marginals(self, masses: Array, allowed: float) -> Review:
        """The same for each coordinate's marginal, from each point's probability, (groups, group_size)."""

    def review_gaps(self, log_heights: Array, allowed: float) -> Review:
        """The same for the probability of peaks between the points.

        `log_heights` (groups, group_size) is ln of a smooth upper bound on the probability density at each point.
        """

    def refined(self, blame: Array) -> tuple[Self, Array, Array]:
        """A finer rule; the groups that it keeps, which come first in it; and ln of a factor on each one's weights."""

    def marginal(self, axis: int, masses: Array) -> Marginal:
        """The distribution of one coordinate, from each point's probability."""

    def sample(self, masses: Array, count: int) -> tuple[Array, Array]:
        """Another rule of about `count` points, on no grid, and densest where the `masses` lie.

        Returns its points (points, dimension), and ln of their weights.
        """

    def is_singular(self, groups: Array) -> Array:
        """Which of these groups lie in boxes so narrow that only a singularity can have asked for them."""


def blamed(contributions: Array, errors: Array, allowed: float) -> Array:
    """Each region's blame, from its `contributions` (regions, ways, integrals) to the integrals' `errors`.

    Where an integral misses what is `allowed`, its largest contributions are blamed, and more of them the further
    it misses.
    """
    missed = errors > allowed
    if not missed.any():
        return np.zeros(contributions.shape[:2])
    contributions = abs(contributions[:, :, missed])
    largest = contributions.max(axis=(0, 1))
    threshold = largest * np.maximum(0.5 * allowed / errors[missed], 0.03)
    return np.asarray(np.where(contributions >= threshold, contributions, 0.0).max(axis=2))
