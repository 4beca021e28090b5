"""From an element's series to its limit and that limit's error.

The series is in v: the amplitude (mu = v), or the strain of a face-on source (mu = v²). A source at another
inclination has mu = (r v)², so its weight below v is G(r v), over r if the prior is flat.
"""

from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array
from calul.core.maps.elements import PAST_BOUND, Elements
from calul.core.maps.likelihood import Sampled
from calul.core.maps.series import Series
from calul.core.posterior.limit import LimitRequest, Limits
from calul.core.signals.response import Response

MOST_STEPS = 12
"""Of Newton's method. Two are usual; an element that needs more than this fails its check and is tried again."""
NEWTON_SHARE = 0.25
"""Of the tolerance. A smaller one costs a third step; a larger one leaves the series too little."""
NODES_PER_INCLINATION = 3
"""G(r v) is smoother in the inclination than in v. With more, the inclinations would set the error."""
MORE_INCLINATIONS = 3
"""In the rule that checks the first. With fewer the two would err alike; each costs two more sums of the series."""
RIPPLE = 4
"""Radians per e-fold of v, and per inclination, at which a rule's error swings: 2 pi over their widest spacing."""
STRAGGLERS = 0.005
"""The share of elements that are cheaper to try again from the start than to wait for with one more step for all."""
ISOTROPIC_GUESS = 2.0
"""Roughly an isotropic limit over a face-on one. Only the number of steps depends on it."""


@dataclass(frozen=True)
class _Quantile:
    """In fractions of the range, and in the series' unit of weight."""

    limit: Array
    error: Array
    total: Array
    per_e_fold: Array
    at: Array
    """Where `per_e_fold` was taken: one step short of the limit."""


class _Posterior:
    """The sum over `count` inclinations, between the prior's bounds."""

    def __init__(self, series: Series, response: Response, count: int, lower: Array, upper: Array) -> None:
        self.series, self.lower, self.upper = series, lower, upper
        self.r, share = response.inclinations(count)
        self.share = share if series.logarithmic else share / self.r[:, 0]
        self.bottom, self.top = self.below(lower), self.below(upper)

    def below(self, f: Array) -> Array:
        return np.asarray(self.share @ self.series.below(self.r * f))

    def per_e_fold(self, f: Array) -> Array:
        return np.asarray(self.share @ self.series.per_e_fold(self.r * f))

    def quantile(self, request: LimitRequest, f: Array) -> _Quantile:
        """Newton's method in ln f. A step that would leave the bracket halves it instead."""
        total = self.top - self.bottom
        low, high = self.lower, np.minimum(self.upper, 1 / self.r.min())
        f = np.clip(f, low, high)
        for _ in range(MOST_STEPS):
            per_e_fold = self.per_e_fold(f)
            missing = self.bottom + request.credible_level * total - self.below(f)
            low, high = np.where(missing > 0, f, low), np.where(missing > 0, high, f)
            step = missing / per_e_fold
            newton = f * np.exp(step)
            bracketed = (low <= newton) & (newton <= high)
            at, f = f, np.where(bracketed, newton, (low + high) / 2)
            # What is left is step² / 2 times the density's slope in logarithms, which its terms bound.
            error = self.series.grid.count * step**2
            if np.count_nonzero(error > NEWTON_SHARE * request.tolerance) <= STRAGGLERS * len(f):
                break
        return _Quantile(f, np.where(bracketed, error, np.inf), total, per_e_fold, at)


def _settled(
    series: Series, lower: Array, upper: Array, request: LimitRequest, response: Response
) -> tuple[_Posterior, _Quantile]:
    """The quantile, whose error holds what the last few inclinations changed."""
    count = series.grid.count // NODES_PER_INCLINATION
    posterior = _Posterior(series, response, count, lower, upper)
    level = request.credible_level
    if not response.isotropic:
        start = series.roughly_where((1 - level) * posterior.bottom + level * posterior.top)
        return posterior, posterior.quantile(request, start)
    face_on = series.roughly_where((1 - level) * series.below(lower) + level * series.below(upper))
    coarse = posterior.quantile(request, ISOTROPIC_GUESS * face_on)
    finer = _Posterior(series, response, count + MORE_INCLINATIONS, lower, upper)
    fine = finer.quantile(request, coarse.limit)
    change = abs(coarse.limit / fine.limit - 1) + abs(coarse.total / fine.total - 1)
    # For a loud source the rules' difference ripples along f. Where it happens to be 0, its slope is not.
    ripple = abs(posterior.per_e_fold(fine.at) / fine.per_e_fold - 1) / (RIPPLE * count)
    return finer, replace(fine, error=fine.error + change + ripple)


def _tail(sampled: Sampled, elements: Elements, last_mu: Array) -> Array:
    """A bound on the weight per e-fold past the end of the range.

    A baseline whose estimate lies u sigma beyond the end can still raise ln L: by u² / 2 in all, and by at most
    snr² / 4 per e-fold. Near the end the others meanwhile lower it, by (e-folds / width)² / 2 or more.
    """
    unexplained = np.maximum(elements.snr - last_mu * np.sqrt(elements.weight), 0)
    in_all = 0.5 * (unexplained**2).sum(axis=0)
    slope = 0.25 * (elements.snr**2).sum(axis=0, where=unexplained > 0)
    near = np.minimum(0.5 * slope**2 * (elements.epsilon**2 + last_mu**-2), in_all)
    return np.asarray(np.maximum(abs(sampled.values[-1]) * np.exp(near), sampled.beyond * np.exp(in_all)))


def limits(
    series: Series, elements: Elements, end: Array, request: LimitRequest, response: Response
) -> tuple[Limits, Array]:
    """The limits for ranges from 0 to `end`, and the part of their error that comes from the calibration's rule."""
    posterior, found = _settled(series, elements.lower / end, elements.upper / end, request, response)
    share = posterior.share.sum()
    e_folds = np.log(PAST_BOUND * elements.upper / end)
    tail = np.where(e_folds > 0, e_folds * _tail(series.sampled, elements, end**response.power), 0.0)
    # An error in G moves the limit by its ratio to the weight per e-fold, and the Bayes factor by that to the total.
    scale = np.minimum(found.per_e_fold, found.total)
    leverage = np.where(scale > 0, share / scale, np.inf)
    rule_error = leverage * series.rule_error()
    error = found.error + rule_error + leverage * (series.grid_error() + tail)
    evidence = series.sampled.log_unit + np.log(found.total if series.logarithmic else found.total * end)
    beyond = np.maximum(posterior.below(PAST_BOUND * posterior.upper) - posterior.top, 0) + share * tail
    max_effect = request.credible_level * beyond / found.per_e_fold
    return Limits(found.limit * end, error, evidence, max_effect), rule_error
