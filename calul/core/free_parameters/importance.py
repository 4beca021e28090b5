"""Importance sampling on fixed points, for more free parameters than cells can cover.

The proposal distributions come first from climbing to the posterior's peaks, and then from fits to its points.
"""

from dataclasses import replace

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.free_parameters.pilot import thinned
from calul.core.free_parameters.search import Progress
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.quadrature import peak, proposals
from calul.core.quadrature.boxes import Boxes
from calul.core.quadrature.proposals import Proposal, effective_count, log_logistic_density, logistic, logit
from calul.core.quadrature.scattered import Scattered

FIRST_GROUPS = 16
"""How many groups of points all boxes have together, if the boxes are few."""
PROPOSAL_GROUPS = 32
"""How many groups of points all fitted proposals have together."""
EFFICIENT = 0.08
"""Above this `efficiency`, a lattice without proposals converges faster than one with them."""
FEWEST_STARTS = 24
"""The least number of points from which peaks are climbed."""
MOST_PEAKS = 24
MOST_FITTED = 10
"""The most proposals in a fitted mixture."""
MOST_FITS = 10
FAINTEST_PEAK = 20.0
"""A peak that lies more e-folds than this below the weightiest gets no proposal."""
WORTH_A_FIT = 1.25
"""Fitting goes on while it raises the efficiency by this factor."""


class _Landscape(peak.Integrand):
    """Roughly ln of the free parameters' posterior in z = logit(u). Each row has z = `start` + `scale` y."""

    def __init__(self, space: ShapeSpace, bounds: tuple[float, float], start: Array, scale: Array) -> None:
        self.space = space
        self.bounds = bounds
        self.start = start
        self.scale = scale
        self.dimension = start.shape[1]
        self.cost = 8

    def log_f(self, rows: Array, z: Array) -> Array:
        place = self.start[rows, None] + self.scale[rows, None] * z.transpose(0, 2, 1)
        u = logistic(place).reshape(-1, self.dimension)
        return np.asarray(
            self.space.rough_log_posterior(u, self.bounds).reshape(len(rows), -1) + log_logistic_density(place)
        )


def _peaks(
    space: ShapeSpace, bounds: tuple[float, float], starts: Array, widths: Array, progress: Progress
) -> list[Proposal]:
    """The distinct peaks that are reached from `starts` in u, each of which lies in a box of these `widths`."""
    scale = np.minimum(widths / (starts * (1 - starts) + widths / 4), 4) / 4
    landscape = _Landscape(space, bounds, logit(starts), scale)
    found: list[tuple[float, Array, Array]] = []
    for some in chunks(len(starts), 128):
        rows = np.arange(len(starts))[some]
        peaks = peak.climb(landscape, rows, np.zeros((len(rows), landscape.dimension)), most_steps=25)
        log_masses = peaks.height + peaks.log_volume + np.log(scale[some]).sum(axis=1)
        centres = landscape.start[some] + scale[some] * peaks.centre
        found += zip(log_masses, centres, scale[some, :, None] * peaks.axes, strict=True)
        progress(some.stop, len(starts) + 1, "peaks climbed")

    found.sort(key=lambda one: -one[0])
    distinct: list[Proposal] = []
    for log_mass, centre, axes in found:
        if len(distinct) == MOST_PEAKS or log_mass < found[0][0] - FAINTEST_PEAK:
            break
        if all(np.linalg.norm(np.linalg.solve(known.root, centre - known.mean)) > 2 for known in distinct):
            root = np.linalg.qr(axes.T)[1].T
            distinct.append(Proposal(centre, root * np.sign(root.diagonal()), np.exp(log_mass - found[0][0])))
    return distinct


def efficiency(rule: Scattered, masses: Array) -> float:
    """The effective sample size over the number of points, if those were shared best among the rule's regions."""
    counts = np.bincount(rule.region) * rule.group_size
    squares = np.bincount(rule.region, (masses**2).sum(axis=1))
    return float((masses.sum() / np.sqrt(counts * squares).sum()) ** 2)


def _groups(shares: Array, total: int) -> Array:
    """About `total` groups, shared out as powers of two, with at least 1 for each share."""
    return np.asarray(2 ** np.round(np.log2(np.maximum(total * shares / shares.sum(), 1))).astype(int))


class ImportanceSampler:
    """Makes a `Scattered` rule for the search's boxes, and better ones as the posterior shows itself."""

    def __init__(self, space: ShapeSpace, bounds: tuple[float, float], boxes: Boxes, progress: Progress) -> None:
        self.rule = Scattered.of(boxes, (), _groups(np.ones(len(boxes)), FIRST_GROUPS))
        self._peaks: list[Proposal] = []
        self.restart()

        u, log_weights = self.rule.nodes(np.arange(len(self.rule)))
        heights = space.rough_log_posterior(u.reshape(-1, boxes.dimension), bounds).reshape(log_weights.shape)
        masses = np.exp(heights + log_weights - (heights + log_weights).max())
        if effective_count(masses.ravel()) > EFFICIENT / 4 * masses.size:
            return  # A loud peak would tower over the other points, even from its flank.

        tries = -(-FEWEST_STARTS // len(self.rule))
        best = np.argsort(-heights, axis=1, kind="stable")[:, :tries]
        starts = np.take_along_axis(u, best[:, :, None], axis=1).reshape(-1, boxes.dimension)
        self._peaks = _peaks(space, bounds, starts, np.repeat(boxes.widths[self.rule.region], tries, axis=0), progress)
        self.rule = self._with(self._peaks)

    def restart(self) -> None:
        """Allow new fits, for another posterior near the last one."""
        self._fits = 0
        self._efficiency = 0.0

    def _with(self, mixture: list[Proposal]) -> Scattered:
        """A rule with these proposals, and one group of points in each box."""
        boxes = self.rule.boxes
        shares = np.array([proposal.share for proposal in mixture])
        shares = np.maximum(shares / shares.sum(), 1e-4)
        mixture = [replace(proposal, share=share) for proposal, share in zip(mixture, shares, strict=True)]
        return Scattered.of(boxes, tuple(mixture), np.r_[np.ones(len(boxes), int), _groups(shares, PROPOSAL_GROUPS)])

    def better(self, rule: Scattered, masses: Array) -> Scattered | None:
        """A rule fitted to the points' `masses` under this one; or None if fitting has done what it can."""
        now = efficiency(rule, masses)
        is_starved = effective_count(masses.ravel()) < 40 * rule.boxes.dimension
        is_enough = now > (0.7 if rule.proposals else EFFICIENT)
        if is_enough or self._fits >= MOST_FITS or (now < WORTH_A_FIT * self._efficiency and not is_starved):
            self._fits = MOST_FITS
            return None
        self._fits += 1
        self._efficiency = now

        # A few heavy points say little of a posterior's shape, so it is approached through flatter versions of itself.
        weights = masses.ravel()
        while effective_count(weights) < min(40 * rule.boxes.dimension, np.count_nonzero(weights) / 2):
            weights = weights**0.8
        drawn, log_factors = thinned(weights, 4000)
        weights = weights[drawn] * np.exp(log_factors)
        z = logit(rule.points.reshape(-1, rule.boxes.dimension)[drawn])
        fitted = proposals.fitted_mixture(z, weights / weights.sum(), MOST_FITTED)
        peaks = [replace(proposal, share=0.05 * proposal.share) for proposal in self._peaks]
        return self._with(fitted + peaks)
