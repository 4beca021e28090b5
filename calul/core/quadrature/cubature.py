"""What an adaptive rule on the unit cube offers. `cells` and `scattered` each have one.

A rule's points come in groups of equal size, and a finer rule keeps most groups. So an integrand is evaluated once
for each group, and only the group's sum and its `checks` need to be kept.
"""

from typing import Protocol, Self

from calul.core.arrays import Array
from calul.core.quadrature.marginal import Marginal
from calul.core.quadrature.review import Review


class Cubature(Protocol):
    @property
    def group_size(self) -> int:
        """The number of points in each group."""

    def __len__(self) -> int:
        """The number of groups."""

    def nodes(self, groups: Array) -> tuple[Array, Array]:
        """Those groups' points, (groups, group_size, dimension), and ln of their weights, (groups, group_size)."""

    def checks(self, terms: Array) -> Array:
        """Sums that measure the rule's error, (groups, checks, integrals).

        The `terms` are weights times integrands, (groups, group_size, integrals), and the sums are linear in them. For
        example, a check may be a group's sum by its own rule, less its sum by a coarser rule on the same points.
        """

    def review(self, checks: Array, allowed: float) -> Review:
        """Each integral's error, from the `checks` of all groups. Only errors above `allowed` lead to any needs."""

    def review_marginals(self, masses: Array, allowed: float) -> Review:
        """The same for each coordinate's marginal, from each point's probability, (groups, group_size)."""

    def review_cdf(self, axis: int, places: Array, leverages: Array, masses: Array, allowed: float) -> Review:
        """The same for one coordinate's cdf at some `places`. Each error is multiplied by its leverage."""

    def review_gaps(self, log_heights: Array, allowed: float) -> Review:
        """The same for the probability of peaks between the points.

        `log_heights` (groups, group_size) is ln of a smooth upper bound on the probability density at each point.
        """

    def refined(self, needs: Array) -> tuple[Self, Array, Array]:
        """Add points where a review has found `needs`.

        Returns the finer rule; the indices of the groups that it keeps, which come first in it; and for each of those,
        ln of the factor by which its weights have changed.
        """

    def marginal(self, axis: int, masses: Array) -> Marginal:
        """The distribution of one coordinate, from each point's probability."""

    def histogram(self, axes: tuple[int, int], edges: tuple[Array, Array], masses: Array) -> Array:
        """The probability between the `edges` of two coordinates, with a row for each step of the first."""

    def sample(self, masses: Array, count: int) -> tuple[Array, Array]:
        """Another rule of about `count` points, on no grid, and densest where the `masses` lie.

        Returns its points (points, dimension), and ln of their weights.
        """

    def is_singular(self, groups: Array) -> Array:
        """Which of these groups lie in boxes so narrow that only a singularity can have asked for them."""
