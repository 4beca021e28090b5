"""The datasets that go with an upper limit, whatever the layout of the result."""

from collections.abc import Iterable
from typing import Any

from calul.core.arrays import Array
from calul.core.posterior.limit import Limits, MedianAndInterval
from calul.core.posterior.priors import Prior


def of_limits(limits: Limits, uncalibrated_limit: Array, *, is_prior_proper: bool) -> dict[str, Any]:
    """The limits, their twins without calibration, their errors and, under a proper prior, their Bayes factors."""
    datasets = {
        "upper_limit": limits.upper_limit,
        "upper_limit_no_calibration": uncalibrated_limit,
        "numerical_error": limits.error,
    }
    if is_prior_proper:
        datasets["log_bayes_factor"] = limits.log_bayes_factor
    return datasets


def of_map_or_scan(prior: Prior, limits: Limits, uncalibrated_limit: Array, at_prior_min: Array) -> dict[str, Any]:
    """As `of_limits`, and the flags `at_prior_min` too if the prior starts above 0."""
    datasets = of_limits(limits, uncalibrated_limit, is_prior_proper=prior.upper is not None)
    if prior.lower > 0:
        datasets["at_prior_min"] = at_prior_min
    return datasets


def of_interval(group: str, quantiles: MedianAndInterval, rows: int | slice = 0) -> dict[str, Any]:
    """The median and the interval of those `rows`, in the `group` of their posterior."""
    return {f"{group}/median": quantiles.median[rows], f"{group}/interval": quantiles.interval[rows]}


def of_posterior(curve: Iterable[Array]) -> dict[str, Any]:
    """The group `posterior`, from the values of mu, the density and the cumulative distribution."""
    mu, density, cdf = curve
    return {"posterior/mu": mu, "posterior/density": density, "posterior/cdf": cdf}
