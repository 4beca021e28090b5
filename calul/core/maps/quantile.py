"""From an element's series to its upper limit and that limit's error.

The series G is in the quantity v that is limited: an amplitude (mu = v), or the strain of a face-on source (mu = v²).
A source at another inclination has mu = (r v)². Its posterior mass below v is G(r v), divided by r if the prior is
flat. Values of v are given as fractions of the end of the element's range.
"""

from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array
from calul.core.maps.elements import PAST_BOUND, Elements
from calul.core.maps.likelihood import SampledLikelihood
from calul.core.maps.series import Series
from calul.core.posterior.limit import LimitRequest, Limits
from calul.core.roots import Iterate, find_root
from calul.core.signals.response import Response

MOST_NEWTON_STEPS = 12
"""Two are usual. An element that needs more than this fails its check, and is tried again."""
NEWTON_SHARE = 0.25
"""The share of the tolerance for Newton's method. Less costs a third step; more leaves the series too little."""
UNCONVERGED_SHARE = 0.005
"""So small a share of the elements is cheaper to try again from the start than to give all one more Newton step."""
NODES_PER_INCLINATION = 3
"""G(r v) is smoother in the inclination than in v. With a larger ratio, the inclinations would set the error."""
MORE_INCLINATIONS = 3
"""The rule that checks the first has this many more nodes. With fewer the two would err alike."""
RIPPLE_FREQUENCY = 4
"""A rule's error oscillates at this many radians per e-fold of v and per inclination: 2 pi over their widest spacing.
"""
ISOTROPIC_OVER_FACE_ON = 2.0
"""A guess at the ratio of the two limits. Only the number of Newton steps depends on it."""


@dataclass(frozen=True)
class _Quantile:
    """What Newton's method gives for each element. Masses are in the units of the series."""

    fraction: Array
    error: Array
    """The relative error of `fraction`."""
    total_mass: Array
    mass_per_e_fold: Array
    """The derivative of the mass by ln v, at `previous_fraction`."""
    previous_fraction: Array
    """Where the last step started."""


class _Posterior:
    """The unnormalized posterior between the fractions `lower` and `upper`, summed over a rule for the inclination."""

    def __init__(self, series: Series, response: Response, inclinations: int, lower: Array, upper: Array) -> None:
        self.series = series
        self.lower = lower
        self.upper = upper
        self.r, weights = response.inclinations(inclinations)
        self.weights = weights if series.logarithmic else weights / self.r[:, 0]
        self.mass_at_lower = self.mass_below(lower)
        self.mass_at_upper = self.mass_below(upper)

    def mass_below(self, fraction: Array) -> Array:
        return np.asarray(self.weights @ self.series.mass_below(self.r * fraction))

    def mass_per_e_fold(self, fraction: Array) -> Array:
        return np.asarray(self.weights @ self.series.mass_per_e_fold(self.r * fraction))

    def quantile(self, request: LimitRequest, start: Array) -> _Quantile:
        """The credible level's quantile, by Newton's method in ln v. A step that would leave the bracket bisects it."""
        total_mass = self.mass_at_upper - self.mass_at_lower
        target_mass = self.mass_at_lower + request.credible_level * total_mass
        bracket = (self.lower, np.minimum(self.upper, 1 / self.r.min()))

        def error_after(iterate: Iterate) -> Array:
            """It is step² / 2 times the density's logarithmic slope, which the number of terms bounds."""
            return np.asarray(self.series.grid.count * iterate.newton_step**2)

        def nearly_all_converged(iterate: Iterate) -> bool:
            unconverged = np.count_nonzero(error_after(iterate) > NEWTON_SHARE * request.tolerance)
            return bool(unconverged <= UNCONVERGED_SHARE * len(iterate.x))

        root = find_root(
            lambda fraction: (self.mass_below(fraction) - target_mass, self.mass_per_e_fold(fraction)),
            np.clip(start, *bracket),
            bracket,
            nearly_all_converged,
            MOST_NEWTON_STEPS,
            logarithmic=True,
        )
        error = np.where(root.is_newton, error_after(root), np.inf)
        return _Quantile(root.x, error, total_mass, root.slope, root.previous)


def _posterior_and_quantile(
    series: Series, lower: Array, upper: Array, request: LimitRequest, response: Response
) -> tuple[_Posterior, _Quantile]:
    """Solve for the limit. For an isotropic source, the error includes the change between two rules of inclinations."""
    inclinations = series.grid.count // NODES_PER_INCLINATION
    posterior = _Posterior(series, response, inclinations, lower, upper)
    level = request.credible_level
    if not response.isotropic:
        start = series.rough_inverse((1 - level) * posterior.mass_at_lower + level * posterior.mass_at_upper)
        return posterior, posterior.quantile(request, start)

    face_on = series.rough_inverse((1 - level) * series.mass_below(lower) + level * series.mass_below(upper))
    coarse = posterior.quantile(request, ISOTROPIC_OVER_FACE_ON * face_on)
    fine_posterior = _Posterior(series, response, inclinations + MORE_INCLINATIONS, lower, upper)
    fine = fine_posterior.quantile(request, coarse.fraction)
    change = abs(coarse.fraction / fine.fraction - 1) + abs(coarse.total_mass / fine.total_mass - 1)
    # For a loud source the rules' difference oscillates along v. Where it happens to be 0, its slope is not.
    change_of_slope = abs(posterior.mass_per_e_fold(fine.previous_fraction) / fine.mass_per_e_fold - 1)
    ripple = change_of_slope / (RIPPLE_FREQUENCY * inclinations)
    return fine_posterior, replace(fine, error=fine.error + change + ripple)


def _tail_per_e_fold(likelihood: SampledLikelihood, elements: Elements, last_mu: Array) -> Array:
    """A bound on each element's mass per e-fold past the end of its range.

    A baseline whose estimate lies u sigma beyond the end can still raise ln L: by u² / 2 in all, and by at most
    snr² / 4 per e-fold. Near the end the other baselines meanwhile lower it, by (e-folds / width)² / 2 or more.
    """
    sigmas_beyond = np.maximum(elements.snr - last_mu * np.sqrt(elements.weight), 0)
    whole_gain = 0.5 * (sigmas_beyond**2).sum(axis=0)
    gain_per_e_fold = 0.25 * (elements.snr**2).sum(axis=0, where=sigmas_beyond > 0)
    width_squared = elements.epsilon**2 + last_mu**-2
    gain_near_end = np.minimum(0.5 * gain_per_e_fold**2 * width_squared, whole_gain)
    near_end = abs(likelihood.values[-1]) * np.exp(gain_near_end)
    far_out = likelihood.tail_bound * np.exp(whole_gain)
    return np.asarray(np.maximum(near_end, far_out))


def limits(
    series: Series, elements: Elements, end: Array, request: LimitRequest, response: Response
) -> tuple[Limits, Array]:
    """Solve elements whose series runs from v = 0 to `end`.

    Returns their limits, and the part of each limit's relative error that comes from the calibration's rule. The limits
    are in the elements' units, and their Bayes factors still lack the prior's normalization.
    """
    lower = elements.prior_min / end
    upper = elements.prior_max / end
    posterior, quantile = _posterior_and_quantile(series, lower, upper, request, response)
    total_weight = posterior.weights.sum()

    e_folds_left = np.log(PAST_BOUND * elements.prior_max / end)
    tail_per_e_fold = _tail_per_e_fold(series.likelihood, elements, end**response.power)
    tail_mass = np.where(e_folds_left > 0, e_folds_left * tail_per_e_fold, 0.0)

    # An error in G moves the limit by its ratio to the mass per e-fold, and the Bayes factor by its ratio to the total.
    mass_scale = np.minimum(quantile.mass_per_e_fold, quantile.total_mass)
    error_per_mass = np.where(mass_scale > 0, total_weight / mass_scale, np.inf)
    rule_error = error_per_mass * series.rule_error()
    error = quantile.error + rule_error + error_per_mass * (series.grid_error() + tail_mass)

    evidence = quantile.total_mass if series.logarithmic else quantile.total_mass * end
    log_bayes_factor = series.likelihood.log_scale + np.log(evidence)

    mass_past_max = np.maximum(posterior.mass_below(PAST_BOUND * upper) - posterior.mass_at_upper, 0)
    max_effect = request.credible_level * (mass_past_max + total_weight * tail_mass) / quantile.mass_per_e_fold
    return Limits(quantile.fraction * end, error, log_bayes_factor, max_effect), rule_error
