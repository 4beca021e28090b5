"""Whether the data of a result with one limit prefer a signal to none.

This only decides what a summary leads with and what is warned of. It is no detection statistic.
"""

import math

from calul.results import parameters
from calul.results.layouts import Layout
from calul.results.result import Result, settings

EVIDENT = 3.0
"""A signal of this many sigma counts, unless the Bayes factor favours noise."""
CLEAR = 5.0
"""A signal of this many sigma counts even then, since only a prior that is far too wide can outweigh it."""


def best_snr(result: Result) -> float | None:
    """The signal-to-noise ratio of the shape that fits best. With free parameters, a result before 0.3.0 has none."""
    if "best_fit/snr" in result:
        return float(result["best_fit/snr"])
    return float(result["point_estimate"] / result["sigma"]) if "sigma" in result else None


def has_foregrounds(result: Result) -> bool:
    """Whether the model holds more than the signal. Its Bayes factor then speaks for the whole of it."""
    signal = settings(result)["signal"]
    return "plus" in signal or "magnetic" in signal


def _log_bayes_factor(result: Result) -> float | None:
    """Against noise alone, which includes any magnetic noise of the model. An improper prior gives None."""
    value = result.datasets.get("log_bayes_factor_against_magnetic", result.log_bayes_factor)
    return None if value is None else float(value)


def _log_rise(result: Result) -> float | None:
    """ln of how far the marginalized likelihood rises from no signal to its peak; None where that is not known.

    No signal is the least A. For a limited parameter it may be either end of the prior, so the likelier one is taken.
    """
    name = parameters.limited_name(result)
    likelihood = parameters.measured(result)[name].likelihood()
    if likelihood is None:
        return None
    without_signal = likelihood[0] if name == parameters.AMPLITUDE else max(likelihood[0], likelihood[-1])
    return math.log(likelihood.max() / without_signal) if without_signal > 0 else math.inf


def _log_odds(result: Result, snr: float) -> float:
    """ln of the likelihood of a signal over that of none. The free parameters are averaged over, not fitted."""
    is_amplitude = parameters.limited_name(result) == parameters.AMPLITUDE
    log_bayes_factor = _log_bayes_factor(result)
    if log_bayes_factor is None:
        log_bayes_factor = -math.inf
    if has_foregrounds(result):
        rise = _log_rise(result)
        return log_bayes_factor if rise is None else rise
    if not is_amplitude:
        return log_bayes_factor
    if "sigma" in result:  # The shape is fixed.
        return snr**2 / 2
    return max(_log_rise(result) or 0.0, log_bayes_factor)


def prefers_signal(result: Result) -> bool:
    """Whether the result has one limit, and both its best fit and its posterior speak for a signal."""
    snr = best_snr(result) if Layout.of(result) is Layout.SINGLE else None
    if snr is None or not snr >= EVIDENT:
        return False
    sigmas = min(snr, math.sqrt(2 * max(_log_odds(result, snr), 0.0)))
    favours_noise = (_log_bayes_factor(result) or 0.0) < 0
    return sigmas >= (CLEAR if favours_noise else EVIDENT)
