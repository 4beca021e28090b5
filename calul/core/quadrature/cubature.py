"""Rules on the unit cube that adapt to an integrand: cells in one or two dimensions, Sobol points in more.

Both judge themselves from `shares` (points, integrals): each point's weight times each integrand there.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import Array
from calul.core.quadrature import chebyshev

BASIS = chebyshev.basis(17, ends=True)
"""With the ends, so that halving homes in on a peak however near to a cell's edge it is."""
_COARSE = np.zeros(17)
_COARSE[::2] = chebyshev.basis(9, ends=True).weights
NEGLIGIBLE = 1e-9
"""A share of a marginal that may lie outside its grid."""
MARGINAL_POINTS = 401
FINEST = 1e-9


@dataclass(frozen=True)
class Cells:
    """Boxes (cells, dimension) with a Clenshaw-Curtis rule in each, checked against every other node."""

    lower: Array
    upper: Array

    @classmethod
    def regular(cls, counts: list[int]) -> Self:
        index = np.indices(counts).reshape(len(counts), -1).T
        return cls(index / counts, (index + 1) / counts)

    @property
    def dimension(self) -> int:
        return int(self.lower.shape[1])

    @property
    def _box(self) -> tuple[int, ...]:
        return (len(BASIS.nodes),) * self.dimension

    @cached_property
    def _nodes(self) -> Array:
        return np.indices(self._box).reshape(self.dimension, -1).T

    @cached_property
    def points(self) -> Array:
        inside = (self.upper - self.lower)[:, None] * (BASIS.nodes[self._nodes] + 1) / 2
        return np.asarray(self.lower[:, None] + inside).reshape(-1, self.dimension)

    @cached_property
    def log_weights(self) -> Array:
        volume = np.log((self.upper - self.lower) / 2).sum(axis=1)
        return np.asarray(volume[:, None] + np.log(BASIS.weights[self._nodes]).sum(axis=1)).ravel()

    @property
    def is_singular(self) -> Array:
        """Which points lie in cells so narrow that only a singularity can have asked for them."""
        return np.repeat((self.upper - self.lower).min(axis=1) < FINEST, len(self._nodes))

    def _along(self, axis: int, shares: Array) -> Array:
        """Summed over each cell's other axes: (cells, nodes, integrals)."""
        boxes = np.moveaxis(shares.reshape(len(self.lower), *self._box, -1), 1 + axis, 1)
        return np.asarray(boxes.sum(axis=tuple(range(2, 1 + self.dimension))))

    def _errors(self, shares: Array) -> Array:
        """Of the coarser rule, with their signs: (cells, axes, integrals)."""
        change = 1 - _COARSE / BASIS.weights
        return np.stack([change @ self._along(axis, shares) for axis in range(self.dimension)], axis=1)

    def error(self, shares: Array) -> Array:
        """A sharp break has a kink at every bin, and hundreds of cells whose errors mostly cancel."""
        errors = self._errors(shares)
        together = abs(errors.sum(axis=0)) + np.linalg.norm(errors, axis=0)
        return np.asarray(np.minimum(together, abs(errors).sum(axis=0)).sum(axis=0))

    def refined(self, shares: Array, allowed: float) -> tuple[Self, Array]:
        """With the worst cells halved; and the indices of the points that stay, which come first."""
        errors = abs(self._errors(shares)).max(axis=2)
        worst = errors.max(axis=1)
        halve = worst >= min(max(allowed / (3 * len(worst) ** 0.5), 1e-2 * worst.max()), worst.max())
        along = np.eye(self.dimension, dtype=bool)[errors[halve].argmax(axis=1)]
        lower, upper = self.lower[halve], self.upper[halve]
        middle = (lower + upper) / 2
        cells = replace(
            self,
            lower=np.vstack([self.lower[~halve], lower, np.where(along, middle, lower)]),
            upper=np.vstack([self.upper[~halve], np.where(along, middle, upper), upper]),
        )
        return cells, np.flatnonzero(np.repeat(~halve, len(self._nodes)))

    def thinned(self, most: int, shares: Array) -> tuple[Array, Array]:
        """The points of a rule that is good to a percent, and factors for their weights.

        They are drawn at even steps through the running sum of `shares`, and so spread over all cells.
        """
        if len(shares) <= most:
            return np.arange(len(shares)), np.ones(len(shares))
        expected = most * shares / shares.sum()
        counts = np.diff(np.round(expected.cumsum()), prepend=0)
        drawn = np.flatnonzero(counts)
        return drawn, counts[drawn] / expected[drawn]

    def marginal(self, axis: int, shares: Array) -> tuple[Array, Array, Array]:
        """A grid of u along one axis, with the density and the cdf of `shares` (points,), which sum to 1."""
        u = _grid(self.points[:, axis], shares, NEGLIGIBLE)
        density, cdf = np.zeros((2, len(u)))
        heights = self._along(axis, shares)[..., 0] / BASIS.weights
        for low, high, height in zip(self.lower[:, axis], self.upper[:, axis], heights, strict=True):
            terms = chebvander(np.clip(2 * (u - low) / (high - low) - 1, -1, 1), len(BASIS.nodes))
            inside = (low <= u) & ((u < high) | (high == 1))
            density += inside * (terms[:, :-1] @ (BASIS.series @ height)) * 2 / (high - low)
            cdf += terms @ (BASIS.antiderivative @ height)
        return u, np.maximum(density, 0), np.maximum.accumulate(np.clip(cdf, 0, 1))


def _grid(u: Array, shares: Array, outside: float) -> Array:
    """Even steps over the whole axis, or over the part of it that holds a narrow marginal."""
    order = np.argsort(u, kind="stable")
    low, high = np.interp([outside, 1 - outside], shares[order].cumsum(), u[order]).tolist()
    margin = (high - low) / 4
    low, high = (max(low - margin, 0), min(high + margin, 1)) if 0 < high - low < 0.3 else (0, 1)
    return np.linspace(low, high, MARGINAL_POINTS)


COPIES = 8
COVERAGE = 4.0
"""Standard errors. With eight copies, the true error is larger once in 200 times."""
_BITS = 30
WIDENING = 1.4
"""How much wider than the integrand the points are aimed, so that its tails get their share."""
POOR_AIM = 0.05
"""Where fewer than this share of the points count, they are aimed anew rather than doubled."""
MOST_AIMS = 25
SEARCH_WIDTH, RARE_GAIN, RARE_SHARE = 2.5, 100.0, 1e-5
"""The search goes on if this share of the integral lies beyond 3 sigma, where it is so many times its mean."""
SMOOTHING = 6
"""The width of the kernel that makes a density of scattered points, in steps of its grid."""


@dataclass(frozen=True)
class Scattered:
    """Sobol points in `COPIES` fixed digital shifts, whose scatter is the error.

    With an `aim`, half of the points follow that Gaussian (mean, root of covariance) in the normal quantiles of u.
    """

    dimension: int
    doublings: int = 9
    aim: tuple[Array, Array] | None = None
    aims: int = 0
    is_search: bool = False

    @classmethod
    def searching(cls, dimension: int) -> Self:
        """With half of the points far out towards the faces, where even ones would miss a rare but huge value."""
        return cls(dimension, aim=(np.zeros(dimension), SEARCH_WIDTH * np.eye(dimension)), is_search=True)

    @property
    def is_singular(self) -> Array:
        return np.asarray((abs(self.points - 0.5) > 0.5 - FINEST).any(axis=1))

    def _found_nothing(self, weight: Array) -> bool:
        rare = (abs(self._normal).max(axis=1) > 3) & (weight > RARE_GAIN * weight.sum() * np.exp(self.log_weights))
        return bool(weight[rare].sum() < RARE_SHARE * weight.sum())

    @cached_property
    def _normal(self) -> Array:
        """The points' normal quantiles. Copies alternate, so that any power of two of the first points is a rule."""
        from scipy.special import ndtri
        from scipy.stats import qmc  # Slow to import, and only three or more parameters need it.

        sobol = qmc.Sobol(self.dimension, scramble=False, bits=_BITS).random_base2(self.doublings)
        shifts = np.random.RandomState(0).randint(1 << _BITS, size=(COPIES, self.dimension))
        z = ndtri((((sobol * (1 << _BITS)).astype(np.int64)[:, None] ^ shifts) + 0.5) / (1 << _BITS))
        if self.aim:
            z = np.stack([z, self.aim[0] + z @ self.aim[1].T], axis=1)
        return np.asarray(z.reshape(-1, self.dimension))

    @cached_property
    def points(self) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(self._normal))

    @cached_property
    def log_weights(self) -> Array:
        z = self._normal
        if not self.aim:
            return np.full(len(z), -np.log(len(z)))
        mean, root = self.aim
        whitened = np.linalg.solve(root, (z - mean).T)
        aimed = 0.5 * ((z**2).sum(axis=1) - (whitened**2).sum(axis=0)) - np.log(root.diagonal()).sum()
        return np.asarray(np.log(2 / len(z)) - np.logaddexp(0, aimed))

    def error(self, shares: Array) -> Array:
        copies = COPIES * shares.reshape(-1, COPIES, shares.shape[1]).sum(axis=0)
        return np.asarray(COVERAGE * copies.std(axis=0, ddof=1) / np.sqrt(COPIES))

    def refined(self, shares: Array, allowed: float) -> tuple[Self, Array]:
        """As `Cells.refined`. The first integrand is the one that is aimed at."""
        weight = np.maximum(shares[:, 0], 1e-300)
        if self.is_search and self._found_nothing(weight):
            return type(self)(self.dimension), np.arange(0)
        if self.is_search or self.aims >= MOST_AIMS or self.doublings > 9 or _counting(weight) > POOR_AIM * len(weight):
            return replace(self, doublings=self.doublings + 1), np.arange(len(weight))
        # The few best points say little of a narrow peak, so it is approached through flatter versions of itself.
        height = np.log(weight) - self.log_weights
        for power in 0.7 ** np.arange(60):
            weight = np.exp(power * (height - height.max()) + self.log_weights)
            if _counting(weight) > 15 * self.dimension:
                break
        mean = np.average(self._normal, axis=0, weights=weight)
        root = WIDENING * np.linalg.cholesky(np.cov(self._normal.T, aweights=weight, ddof=0))
        aims = MOST_AIMS if power == 1 and self.aims >= 3 else self.aims + 1
        return replace(self, aim=(mean, root), aims=aims), np.arange(0)

    def thinned(self, most: int, shares: Array) -> tuple[Array, Array]:
        return np.arange(count := min(most, len(shares))), np.ones(count)

    def marginal(self, axis: int, shares: Array) -> tuple[Array, Array, Array]:
        """As `Cells.marginal`, with the density smoothed over 1.5% of the grid."""
        u = _grid(self.points[:, axis], shares, 1e-5)
        order = np.argsort(self.points[:, axis], kind="stable")
        running = np.r_[0, shares[order].cumsum() - shares[order] / 2, 1]
        cdf = np.interp(u, np.r_[0, self.points[order, axis], 1], running)
        kernel = np.exp(-0.5 * (np.arange(-4 * SMOOTHING, 4 * SMOOTHING + 1) / SMOOTHING) ** 2)
        padded = np.pad(np.gradient(cdf, u), 4 * SMOOTHING, mode="reflect")
        return u, np.convolve(padded, kernel / kernel.sum(), mode="valid"), cdf


def _counting(weight: Array) -> float:
    """How many equal points the weighted ones are worth."""
    weight = weight / weight.max()
    return float(weight.sum() ** 2 / (weight**2).sum())


Cubature = Cells | Scattered
