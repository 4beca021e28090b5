"""Warnings about how far a limit can be trusted."""

import math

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
"""In sigma. A lower bound above this is more likely a slip of units than a belief."""


def two_digits(error: float) -> float:
    """Rounded up, so that the figure a warning suggests is enough."""
    step = 10.0 ** (math.floor(math.log10(error)) - 1)
    return math.ceil(error / step) * step


def _most_factors(job: Job) -> int:
    return max(len(part.factors) for _, part in job.network.connected())


def _why_not_computed(job: Job, sigma: float | None) -> str:
    """The likeliest cause and its remedy. It speaks of units only if a bound of the prior lies far above `sigma`."""
    config = job.config
    for key, bound, far in (("min", config.prior.min, FAR_MIN), ("max", config.prior.max, STRONGEST)):
        if bound and sigma and bound > far * sigma:
            has_shape = any(isinstance(measurement, Spectrum) for measurement in job.measurements)
            suspect = "the size of the signal's shape in the band" if has_shape else "that they are in the same units"
            return (
                f"prior.{key} ({bound:g}) lies {math.log10(bound) - math.log10(sigma):.0f} decades above the data's "
                f"sigma ({sigma:.2g}). Lower it, or check {suspect}."
            )
    if free := config.signal.marginalized():
        names = text.listed(free)
        return f"the integral over {names} did not converge. Narrow the priors there, or fix or scan a parameter."
    is_numerical = config.calibration.method == "numerical"
    if job.envelopes or (job.network.factors and (is_numerical or config.signal.is_signed)):
        most = _most_factors(job)
        over = f"{most} connected calibration factors" if most > MANY_FACTORS else "the calibration"
        simpler = ", or try calibration.method linearized" if is_numerical else ""
        return f"the integral over {over} did not converge. Narrow the prior{simpler}."
    return "the posterior is too narrow or too steep for floating point. Move the prior's bounds nearer the estimate."


def accuracy_warnings(job: Job, error: float, subject: str = "the limit", sigma: float | None = None) -> list[str]:
    """Raises if the limit is worthless. `sigma` is the data's, in terms of the quantity that is limited."""
    if not error <= WORTHLESS:
        raise ComputationError(f"{subject} could not be computed to {WORTHLESS:.0%}: {_why_not_computed(job, sigma)}")
    if error <= job.config.tolerance:
        return []
    most = _most_factors(job)
    cause = f" (the network has {most} connected factors)" if most > MANY_FACTORS else ""
    return [
        f"{subject} reached a relative error of {two_digits(error):.1e}, not the tolerance "
        f"{job.config.tolerance:g}{cause}. "
        f"Set tolerance to {10.0 ** math.ceil(math.log10(error)):g} to accept that."
    ]


def bound_warnings(config: Config, effect: float, bound: float | None, subject: str = "the limit") -> list[str]:
    """`effect` is the relative rise of the limit under a tenfold upper `bound`."""
    if effect <= BOUND_MATTERS:
        return []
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
    """For limits that a tenth of the prior's lower bound would put below that bound."""
    if config.prior.file:
        return [
            f"the posterior piles up against the start of the posterior in prior.file, which sets {subject}. "
            "Analyse the two data sets together as separate runs instead."
        ]
    return [f"the posterior piles up against prior.min ({config.prior.min:g}), which sets {subject}. Lower it."]


def posterior_warnings(config: Config, error: float) -> list[str]:
    """For a limit that meets the tolerance, from a posterior that has this `error` elsewhere."""
    if error <= config.tolerance:
        return []
    return [
        f"the limit meets the tolerance {config.tolerance:g}, but the posteriors' curves reached only "
        f"{two_digits(error):.1e}. Narrow the free parameters' priors, or set tolerance to "
        f"{min(10.0 ** math.ceil(math.log10(error)), 0.1):g} to accept that."
    ]
