"""Warnings of a measurement whose posterior is piled against a bound of its prior."""

import numpy as np

from calul.config.components import prefix
from calul.results import parameters, significance
from calul.results.parameters import AMPLITUDE, Measured
from calul.results.result import Result, settings

NEAR_PEAK = 0.8
"""A posterior is piled against a bound if the likelihood there is at least this share of its peak..."""
ABOVE_MEAN = 2.5
"""...and at least this many times its mean over the prior. A parameter that the data do not measure has 1."""


def _piled_bounds(posterior: Measured) -> list[str]:
    """Which of `min` and `max` the posterior is piled against. A grid that ends short of one has no weight there."""
    likelihood = posterior.likelihood()
    if likelihood is None:
        return []
    least = max(NEAR_PEAK * np.max(likelihood), ABOVE_MEAN)
    return [key for key, at_bound in (("min", likelihood[0]), ("max", likelihood[-1])) if at_bound >= least]


def _is_natural(name: str, key: str, bound: float) -> bool:
    """Whether a pile at this bound only says that a foreground is absent."""
    is_size_of_foreground = name.endswith(f"_{AMPLITUDE}") or name.startswith("kappa_")
    return key == "min" and (is_size_of_foreground or (name == AMPLITUDE and bound == 0))


def _degrees_of_polarization(result: Result) -> set[str]:
    """The names of the parameters that are a background's circular polarization as they stand, or its negative."""
    signal = settings(result)["signal"]
    return {
        prefix(index) + str(component["circular_polarization"]).strip("+- ")
        for index, component in enumerate([signal, *signal.get("plus", ())])
        if "circular_polarization" in component
    }


def warnings(result: Result) -> list[str]:
    """One warning for each such bound. There are none on noise, where posteriors lean towards the faintest shapes."""
    if not significance.prefers_signal(result):
        return []
    messages = []
    for name, posterior in parameters.measured(result).items():
        for key in _piled_bounds(posterior):
            bound = getattr(posterior.prior, key)
            is_warned = name == AMPLITUDE and any(f"prior.{key}" in warning for warning in result.warnings)
            is_fully_polarized = name in _degrees_of_polarization(result) and abs(bound) == 1  # No prior goes further.
            if is_warned or is_fully_polarized or _is_natural(name, key, bound):
                continue
            side, verb = ("lower", "Lower") if key == "min" else ("upper", "Raise")
            subject, setting = ("the signal strength", f"prior.{key}") if name == AMPLITUDE else (name, f"its {key}")
            messages.append(
                f"the posterior of {subject} is piled against the {side} bound of its prior ({bound:g}), so that bound "
                f"shapes the medians and intervals. {verb} {setting} if the model allows, or quote the bound with them."
            )
    return messages
