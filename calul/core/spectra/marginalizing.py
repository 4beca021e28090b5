"""Refining the rule over the free parameters until the limits of a block of scan points settle."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.limit import WORTHLESS, Goal
from calul.core.quadrature.cubature import Cells, Cubature, Scattered
from calul.core.spectra.background import Background, Members
from calul.core.spectra.likelihood import Calibration, SharedNodes
from calul.core.spectra.mixture import Mixture
from calul.core.spectra.sums import Sums
from calul.core.spectra.terms import Terms
from calul.errors import ComputationError, InputError

MOST_CELL_DIMENSIONS = 2
MOST_MEMBERS = 1 << 18
MOST_NUMBERS = 20_000_000
"""In the terms of one block. With `MOST_MEMBERS`, this bounds the memory."""
MOST_ROUNDS = 80
FARTHEST = 50.0
"""In sigma, how far the data may push a parameter from the mean of its Gaussian prior."""
ROUGH = 1e-3
EVIDENCE_SLACK = 10.0
"""The Bayes factor's relative error may be this many times the limit's."""
RULE_SHARE = 0.7
"""Of the tolerance. The integral over A and calibration, which converges faster, has the rest."""


def first_rule(background: Background) -> Cubature | None:
    """A shape's parameter starts with several cells, lest a feature hide. An amplitude or slope has none."""
    if len(background.free) > MOST_CELL_DIMENSIONS:
        return Scattered.searching(len(background.free))
    plain = {part.amplitude for part in background.parts}
    if len(background.free) > 1:
        plain |= {name for part in background.parts for name in part.slopes}
    cells = 3 if len(background.free) > 1 or background.scanned else 12
    counts = [1 if name in plain else cells for name in background.free]
    return Cells.regular(counts) if counts else None


class Marginalizer:
    """Holds the rule for the scan's `points`, so that one calibration starts from what another needed."""

    def __init__(
        self, background: Background, sums: Sums, points: Array, goal: Goal, progress: Callable[[float], None]
    ) -> None:
        """`progress` hears the error that each round reaches."""
        if len(background.free) > MOST_CELL_DIMENSIONS:
            free = {name: replace(one, by_quantile=True) for name, one in background.free.items()}
            background = replace(background, free=free)
        self.background, self.sums, self.points, self.goal, self.progress = background, sums, points, goal, progress
        self.rule = first_rule(background)
        self.terms = self._terms(slice(None))
        self.posterior_shares = np.ones(self.terms.sigma.shape)
        """Of each member, (points, members), in the mixture that was solved last."""

    def free_values(self, which: Array | slice) -> Members:
        if self.rule is None:
            return {}
        coordinates = zip(self.background.free.items(), self.rule.points[which].T, strict=True)
        return {name: free.at(u)[0] for (name, free), u in coordinates}

    def _terms(self, which: slice) -> Terms:
        terms = self.sums(self.background.members(self.points, self.free_values(which)))
        if self.goal.prior.upper is None and self.rule and not np.isfinite(terms.sigma).all():
            raise InputError(
                f"{self.background.signal.label} is zero over the whole band for some values of its free parameters. "
                "The data say nothing of A there, so without a bound there is no limit. Set prior.max, or narrow the "
                "parameters' priors."
            )
        return terms.changed(lambda array: array.reshape(len(self.points), -1, *array.shape[1:]))

    def _log_weights(self, rule: Cubature) -> Array:
        priors = zip(self.background.free.values(), rule.points.T, strict=True)
        return np.asarray(rule.log_weights + sum(free.log_density(u) for free, u in priors))

    def solved(self, calibration: Calibration | None, shared: SharedNodes | None) -> Mixture:
        """The error of its posterior includes that of the rule."""
        if self.rule is None:
            return Mixture(self.terms, np.zeros(1), self.goal, calibration, shared)
        inner = replace(self.goal, tolerance=(1 - RULE_SHARE) * self.goal.tolerance)
        allowed = RULE_SHARE * self.goal.tolerance
        for _ in range(MOST_ROUNDS):
            mixture = Mixture(self.terms, self._log_weights(self.rule), inner, calibration, shared)
            shares = self._shares(mixture)
            error = self.rule.error(shares).reshape(2, -1).max(axis=0)
            mixture.posterior.error += error
            self.progress(error.max())
            # The first pass leaves a margin, so that the costlier one with calibration seldom has to refine.
            target = allowed if calibration else 0.7 * allowed
            if self._widened():
                continue
            if error.max() <= target or not self._refined(self.rule, shares, target):
                mixture.posterior.error += self._singular_share(self.rule)
                return mixture
        raise ComputationError(
            "the integral over the free parameters does not settle. Narrow their priors, or scan one of them."
        )

    def _singular_share(self, rule: Cubature) -> Array:
        """As a shape fades, the A that it allows grows without bound, and no rule can follow it to the end."""
        share = self.posterior_shares @ rule.is_singular
        if share.max() > WORTHLESS:
            worst = self.free_values(np.array([(self.posterior_shares.max(axis=0) * rule.is_singular).argmax()]))
            place = ", ".join(f"{name} = {value[0]:.3g}" for name, value in worst.items())
            raise InputError(
                f"{self.background.signal.label} fades away near {place}. The data allow any A there, so the posterior "
                "runs off towards that place, and there is no limit. Set prior.max lower, take a log-uniform prior on "
                "A, or keep the parameters' priors away from there."
            )
        return np.asarray(share)

    def thinned(self, mixture: Mixture, most: int) -> tuple[Mixture, Members]:
        """The `mixture` that was solved last, roughly, with at most so many members; and their free parameters."""
        assert self.rule
        kept, factors = self.rule.thinned(most, self.posterior_shares.mean(axis=0))
        terms, log_weights = self.terms.changed(lambda array: array[:, kept]), mixture.log_weights[kept]
        goal, used = replace(self.goal, tolerance=ROUGH), mixture.likelihoods
        shared = used.shared and SharedNodes(used.shared.calibration, ROUGH)
        return Mixture(terms, log_weights + np.log(factors), goal, used.calibration, shared), self.free_values(kept)

    def _shares(self, mixture: Mixture) -> Array:
        """(members, 2 points): each member's part in the evidence, and in the relative move of the limit."""
        posterior = mixture.posterior
        total, below = mixture.shares(np.column_stack([posterior.upper, posterior.upper_limit])).transpose(2, 0, 1)
        self.posterior_shares = total
        move = (below - self.goal.credible_level * total) / np.maximum(posterior.sensitivity[:, None], 1e-300)
        return np.vstack([total / EVIDENCE_SLACK, move]).T

    def _refined(self, rule: Cubature, shares: Array, allowed: float) -> bool:
        """False if there is no room for a finer rule."""
        finer, kept = rule.refined(shares, allowed)
        count = len(finer.points) * len(self.points)
        if count > MOST_MEMBERS or count * self.terms.columns[0, 0].size > MOST_NUMBERS:
            return False
        self.rule = finer
        fresh = self._terms(slice(len(kept), None))
        self.terms = self.terms.changed(lambda old, new: np.concatenate([old[:, kept], new], axis=1), fresh)
        return True

    def _widened(self) -> bool:
        """Start again with a longer reach, if the posterior touches the end of what a Gaussian prior covers."""
        assert self.rule
        for (name, free), u in zip(self.background.free.items(), self.rule.points.T, strict=True):
            if (self.posterior_shares @ free.is_far_out(u)).max() > max(self.goal.tolerance, 1e-6):
                if 2 * free.reach > FARTHEST:
                    raise ComputationError(
                        f"the data push {name} far beyond its Gaussian prior. Check that prior.min and prior.max are "
                        f"in the units of the data, or give {name} a uniform prior."
                    )
                wider = {**self.background.free, name: replace(free, reach=2 * free.reach, by_quantile=False)}
                self.background = replace(self.background, free=wider)
                self.rule = first_rule(self.background)
                self.terms = self._terms(slice(None))
                return True
        return False

    def marginals(self) -> dict[str, tuple[Array, Array, Array]]:
        """Each free parameter's values, density and cdf, for the first point."""
        found = {}
        for axis, (name, free) in enumerate(self.background.free.items()):
            assert self.rule
            u, density, cdf = self.rule.marginal(axis, self.posterior_shares[0] / self.posterior_shares[0].sum())
            value, slope = free.at(u)
            found[name] = value, density / slope, cdf
        return found
