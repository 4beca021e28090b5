"""Typed views of what a result with one limit has measured: A and the free parameters, alone and in pairs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import interval_levels
from calul.results import curves
from calul.results.result import Result, settings, stated_parameters

AMPLITUDE = "amplitude"
"""What joint posteriors and samples call A."""


def limited_name(result: Result) -> str:
    """The name of what the limit is on: `AMPLITUDE`, or the parameter that `signal.limit_on` names."""
    return str(settings(result)["signal"].get("limit_on", AMPLITUDE))


class Interval(NamedTuple):
    """A median, and the ends of the equal-tailed interval at the result's credible level."""

    low: float
    median: float
    high: float


@dataclass(frozen=True)
class Measured:
    """The posterior of one quantity."""

    marginal: curves.Marginal
    interval: Interval
    prior: Distribution | None
    """None if the prior is an earlier posterior."""

    @property
    def is_logarithmic(self) -> bool:
        """Whether its prior is stated in its logarithm."""
        return bool(self.prior and self.prior.is_logarithmic)

    def likelihood(self) -> Array | None:
        """The posterior over the prior, on the marginal's grid; or None unless the prior is uniform or log-uniform.

        This is the likelihood, marginalized over all else, in units of its mean over the prior.
        """
        prior = self.prior
        if not prior or prior.min is None or prior.max is None:
            return None
        if prior.is_logarithmic:
            return np.asarray(self.marginal.density * self.marginal.values * (np.log(prior.max) - np.log(prior.min)))
        return np.asarray(self.marginal.density * (prior.max - prior.min))


def stored_interval(result: Result, group: str) -> Interval | None:
    """The median and the interval in a group such as `posterior`. A result before 0.3.0 has none."""
    if f"{group}/median" not in result:
        return None
    low, high = result[f"{group}/interval"]
    return Interval(float(low), float(result[f"{group}/median"]), float(high))


def _measured(result: Result, group: str, marginal: curves.Marginal, prior: dict[str, Any]) -> Measured:
    interval = stored_interval(result, group) or Interval(
        *map(marginal.quantile, interval_levels(result.credible_level))
    )
    return Measured(marginal, interval, Distribution(**prior) if prior and "file" not in prior else None)


def measured(result: Result) -> dict[str, Measured]:
    """For a result with one limit: what the limit is on, and then each other free parameter in alphabetical order."""
    priors = stated_parameters(result)
    limited = limited_name(result)
    prior = settings(result)["prior"] if limited == AMPLITUDE else priors[limited]
    posteriors = {limited: _measured(result, "posterior", curves.strength_posterior(result), prior)}
    for name, marginal in sorted(curves.parameter_posteriors(result).items()):
        posteriors[name] = _measured(result, f"parameter_posterior/{name}", marginal, priors.get(name, {}))
    return posteriors


class Joint(NamedTuple):
    """The posterior of two quantities, as the probabilities (steps in x, steps in y) of a grid of cells."""

    x_edges: Array
    y_edges: Array
    probability: Array


def stored_pairs(result: Result) -> list[tuple[str, str]]:
    """The names of each pair that has a joint posterior, in the order that it is stored under."""
    paths = (path.split("/") for path in sorted(result.datasets) if path.startswith("joint_posterior/"))
    return [(x, y) for _, x, y, leaf in paths if leaf == "probability"]


def joint(result: Result, x: str, y: str) -> Joint | None:
    """The joint posterior of two quantities, in either order; or None if the result has none for them."""
    if f"joint_posterior/{x}/{y}/probability" in result:
        return Joint(*(result[f"joint_posterior/{x}/{y}/{leaf}"] for leaf in Joint._fields))
    if f"joint_posterior/{y}/{x}/probability" in result:
        y_edges, x_edges, probability = (result[f"joint_posterior/{y}/{x}/{leaf}"] for leaf in Joint._fields)
        return Joint(x_edges, y_edges, probability.T)
    return None
