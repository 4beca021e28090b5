"""Warnings about how far a limit can be trusted.

Each function gives a list, which is empty if all is well. `subject` names the limits, as in "the limit of 3 elements".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from calul import text
from calul.config.schema import Config
from calul.core.measurements import Spectrum
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS
from calul.core.signals.amplitude import STRONGEST
from calul.errors import ComputationError
from calul.inputs.job import Job

MANY_FACTORS = 5
"""Beyond this many connected factors the quadrature promises 1e-4."""
FAR_MIN = 1e4
"""A lower bound of the prior above this many sigma is more likely a slip of units than a belief."""


def _rounded_up(error: float) -> float:
    """The error to two digits, rounded up so that a warning never understates it."""
    step = 10.0 ** (math.floor(math.log10(error)) - 1)
    return math.ceil(error / step) * step


def _tolerance_accepting(error: float) -> float:
    """The next power of ten."""
    return float(10.0 ** math.ceil(math.log10(error)))


def _most_factors(job: Job) -> int:
    """The number of calibration factors in the network's largest connected group."""
    return max(len(group.factors) for _, group in job.network.connected())


def _why_not_computed(job: Job, sigma: float | None) -> str:
    """The likeliest cause and its remedy. It speaks of units only if a bound of the prior lies far above `sigma`."""
    config = job.config
    for key, bound, most_sigmas in (("min", config.prior.min, FAR_MIN), ("max", config.prior.max, STRONGEST)):
        if bound and sigma and bound > most_sigmas * sigma:
            has_shape = any(isinstance(measurement, Spectrum) for measurement in job.measurements)
            suspect = "the size of the signal's shape in the band" if has_shape else "that they are in the same units"
            return (
                f"prior.{key} ({bound:g}) lies {math.log10(bound) - math.log10(sigma):.0f} decades above the data's "
                f"sigma ({sigma:.2g}). Lower it, or check {suspect}."
            )
    if config.signal.marginalized():
        names = text.listed(config.signal.marginalized())
        return f"the integral over {names} did not converge. Narrow the priors there, or fix or scan a parameter."
    is_numerical = config.calibration.method == "numerical"
    if job.envelopes or (job.network.factors and (is_numerical or config.signal.is_signed)):
        most = _most_factors(job)
        integrated = f"{most} connected calibration factors" if most > MANY_FACTORS else "the calibration"
        simpler = ", or try calibration.method linearized" if is_numerical else ""
        return f"the integral over {integrated} did not converge. Narrow the prior{simpler}."
    return "the posterior is too narrow or too steep for floating point. Move the prior's bounds nearer the estimate."


def not_computed(job: Job, subject: str, sigma: float | None) -> ComputationError:
    """The error to raise for a worthless limit. `sigma` is the data's, in terms of the quantity that is limited."""
    return ComputationError(f"{subject} could not be computed to {WORTHLESS:.0%}: {_why_not_computed(job, sigma)}")


def accuracy_warnings(job: Job, error: float, subject: str = "the limit", sigma: float | None = None) -> list[str]:
    """Warns if the relative `error` misses the tolerance, and raises `not_computed` if the limit is worthless."""
    if not error <= WORTHLESS:
        raise not_computed(job, subject, sigma)
    if error <= job.config.tolerance:
        return []
    most = _most_factors(job)
    cause = f" (the network has {most} connected factors)" if most > MANY_FACTORS else ""
    return [
        f"{subject} reached a relative error of {_rounded_up(error):.1e}, not the tolerance "
        f"{job.config.tolerance:g}{cause}. "
        f"Set tolerance to {_tolerance_accepting(error):g} to accept that."
    ]


def _far_from_median(config: Config, subject: str, side: str) -> str:
    """For a posterior at an end of the range over which a log-normal prior is integrated."""
    return (
        f"the data lie so far {side} prior.median ({config.prior.median:g}) that they contradict the prior, and "
        f"{subject} has no meaning. Widen prior.sigma, or check that the median is in the units of the data."
    )


def bound_warnings(config: Config, effect: float, bound: float | None, subject: str = "the limit") -> list[str]:
    """Warns if the limit depends on the prior's upper `bound`. `effect` is its relative rise under a tenfold one."""
    if effect <= BOUND_MATTERS:
        return []
    name = config.signal.limited()
    if name:
        return [
            f"the data allow the highest values of {name} that its prior has, so {subject} is set by that prior. "
            f"Widen it, or quote it with the limit. If a higher {name} makes the model fainter, the data give a lower "
            "limit, and no upper one."
        ]
    if config.prior.median:
        return [_far_from_median(config, subject, "above")]
    if config.prior.file:
        return [
            f"{subject} lies against the end of the posterior in prior.file: the two data sets disagree. "
            "Analyse them together as separate runs instead."
        ]
    rise = f"raise it by {100 * effect:.2g}%" if effect < 1 else "raise it far more"
    value = "" if bound is None else f" ({bound:g})"
    if config.prior.max is None:
        return [
            f"{subject} depends on the upper bound that calul chose{value}: a tenfold bound would {rise}. "
            "Set prior.max to a bound that you can defend."
        ]
    return [
        f"{subject} depends on prior.max{value}: the posterior reaches that bound, and a tenfold one would {rise}. "
        "Raise prior.max, or quote it with the limit."
    ]


def min_warnings(config: Config, subject: str = "the limit") -> list[str]:
    """The warning for limits that a tenth of the prior's lower bound would put below that bound."""
    name = config.signal.limited()
    if name:
        return [
            f"the data exclude even the faintest model that the prior of {name} allows, so {subject} is only the "
            "prior's. Widen that prior."
        ]
    if config.prior.median:
        return [_far_from_median(config, subject, "below")]
    if config.prior.file:
        return [
            f"the posterior piles up against the start of the posterior in prior.file, which sets {subject}. "
            "Analyse the two data sets together as separate runs instead."
        ]
    return [f"the posterior piles up against prior.min ({config.prior.min:g}), which sets {subject}. Lower it."]


def interval_warnings(config: Config, error: float) -> list[str]:
    """Warns if the median and the interval, which have this `error`, miss a tolerance that the limit meets."""
    if error <= config.tolerance:
        return []
    return [
        f"the limit meets the tolerance {config.tolerance:g}, but the median and the interval reached only "
        f"{_rounded_up(error):.1e} of the interval's width. Set tolerance to "
        f"{min(_tolerance_accepting(error), 0.1):g} to accept that."
    ]


def posterior_warnings(config: Config, error: float) -> list[str]:
    """Warns if the posteriors' curves, which have this `error`, miss a tolerance that the limit meets."""
    if error <= config.tolerance:
        return []
    return [
        f"the limit meets the tolerance {config.tolerance:g}, but the posteriors' curves reached only "
        f"{_rounded_up(error):.1e}. Narrow the free parameters' priors, or set tolerance to "
        f"{min(_tolerance_accepting(error), 0.1):g} to accept that."
    ]


@dataclass(frozen=True)
class Shortfalls:
    """How many limits of a map or a scan fall short in each way. The defaults are those of no limits."""

    failed: int = 0
    """These are worthless, and are stored as NaN."""
    inexact: int = 0
    """These miss the tolerance, but have not failed."""
    largest_error: float = -math.inf
    """Among the limits that have not failed."""
    bounded: int = 0
    """These depend on the prior's upper bound."""
    largest_max_effect: float = -math.inf
    at_prior_min: int = 0
    """These are set by the prior's lower bound."""

    def __add__(self, other: "Shortfalls") -> "Shortfalls":
        return Shortfalls(
            failed=self.failed + other.failed,
            inexact=self.inexact + other.inexact,
            largest_error=max(self.largest_error, other.largest_error),
            bounded=self.bounded + other.bounded,
            largest_max_effect=max(self.largest_max_effect, other.largest_max_effect),
            at_prior_min=self.at_prior_min + other.at_prior_min,
        )

    def warnings(self, job: Job, subject: Callable[[int], str], remedy: str) -> list[str]:
        """One warning for each way. `subject` names a number of limits, and `remedy` is for those that failed."""
        config = job.config
        warnings = accuracy_warnings(job, self.largest_error, subject(self.inexact))
        warnings += bound_warnings(config, self.largest_max_effect, config.prior.max, subject(self.bounded))
        if self.at_prior_min:
            warnings += min_warnings(config, subject(self.at_prior_min))
        if self.failed:
            warnings.append(f"{subject(self.failed)} could not be computed to {WORTHLESS:.0%}, and is NaN. {remedy}.")
        return warnings
