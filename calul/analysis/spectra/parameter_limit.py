"""The limit on one parameter of a model that predicts its own amplitude, so that A is 1: `signal.limit_on`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from calul.analysis import limit_datasets, limit_warnings, single
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import measurements
from calul.analysis.spectra.marginalized import Marginalizer, posterior_error
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import EPSILON, Array
from calul.core.free_parameters import omega_limit
from calul.core.free_parameters.draws import WeightedShapes
from calul.core.free_parameters.integral import Integral
from calul.core.free_parameters.pairs import Pairs
from calul.core.free_parameters.parameter_posterior import ParameterPosterior
from calul.core.posterior.limit import GRID_POINTS, Limits

STILL_ALLOWED = 0.05
"""A value counts as allowed where the posterior's density is at least this share of that at a peak."""
FAINTEST_RANGE = 0.02
"""An allowed range counts if it holds this share of the probability beyond the limit."""
PROBABILITY_PER_E_FOLD = 0.3
"""On noise, about so much of a posterior lies within one e-fold of the amplitude at its limit."""


@dataclass(frozen=True)
class ParameterLimit:
    """The limit that one converged integral gives on the parameter `name`."""

    problem: SpectrumProblem
    integral: Integral
    name: str

    @cached_property
    def posterior(self) -> ParameterPosterior:
        return ParameterPosterior.of(self.integral, self.name)

    @cached_property
    def limits(self) -> Limits:
        """The limit as one entry. Its `max_effect` is inf if the top of the prior sets it, and otherwise 0."""
        integral = self.integral
        # An error in the calibration's shape acts as one in the amplitude, to which the parameter may respond strongly.
        calibration_error = self.problem.calibration_error * max(PROBABILITY_PER_E_FOLD * integral.leverage, 1.0)
        error = integral.limit_error + calibration_error + 1e6 * EPSILON
        upper_limit = self.posterior.quantiles(self.problem.request.credible_level)
        max_effect = np.inf if self.is_prior_top and not self.is_prior_floor else 0.0
        return Limits(upper_limit, *np.array([[error], [integral.tally.log_evidence], [max_effect]]))

    @property
    def is_prior_top(self) -> bool:
        """Whether the data allow the prior's highest values, so that the prior sets the limit.

        They do if the likelihood there is at least `STILL_ALLOWED` of its mean over the prior. A Gaussian prior has no
        end, so it is judged far out in its tail, unless the data have pushed the whole posterior beyond that.
        """
        parameter = self.posterior.parameter
        if parameter.prior.sigma is None:
            density, _ = self.posterior.marginal.at(np.ones(1))
            return bool(density[0] > STILL_ALLOWED)
        tail = (1 - self.problem.request.credible_level) / 10
        u = np.linspace(0, 1, GRID_POINTS)
        prior_cdf = np.exp(parameter.log_density(u)).cumsum()
        _, cdf = self.posterior.marginal.at(np.interp([1 - tail], prior_cdf / prior_cdf[-1], u))
        return bool(STILL_ALLOWED * tail < 1 - cdf[0] < 0.5)

    @property
    def is_prior_floor(self) -> bool:
        """Whether the data exclude even the prior's lowest values, against which the posterior then piles up."""
        parameter = self.posterior.parameter
        level = self.problem.request.credible_level
        if self.integral.tally.best_fit.max() < math.log(1 - level):  # Noise alone fits far better than any value.
            return True
        if parameter.prior.type != "log-uniform":
            return False
        density, _ = self.posterior.marginal.at(np.zeros(1))
        lowest, slope = parameter.at(np.zeros(1))
        decade_below = density[0] * math.log(10) * lowest[0] / slope[0]
        return bool(decade_below * (1 - level) >= level)

    def allowed_ranges(self) -> list[tuple[float, float]]:
        """The ranges of the parameter that the data allow, and between which the posterior nearly vanishes."""
        u, density, cdf = self.posterior.marginal.tabulated()
        peak_below = np.maximum.accumulate(density)
        peak_above = np.maximum.accumulate(density[::-1])[::-1]
        is_valley = density < STILL_ALLOWED * np.minimum(peak_below, peak_above)
        values, _ = self.posterior.parameter.at(u)

        ranges = []
        for piece in np.split(np.arange(len(u)), np.flatnonzero(np.diff(is_valley)) + 1):
            probability = cdf[piece[-1]] - cdf[piece[0]]
            if not is_valley[piece[0]] and probability > FAINTEST_RANGE * (1 - self.problem.request.credible_level):
                allowed = values[piece[density[piece] >= STILL_ALLOWED * density[piece].max()]]
                ranges.append((float(allowed[0]), float(allowed[-1])))
        return ranges

    def curve(self, shapes: WeightedShapes) -> Array:
        """The limit on Omega at each of the stored frequencies."""
        problem = self.problem
        return omega_limit.of_predictions(
            problem.background.signal, shapes, problem.frequencies, problem.request.credible_level
        )


def _ranges_warning(name: str, ranges: list[tuple[float, float]]) -> str:
    listed = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in ranges[:3])
    more = f", and {len(ranges) - 3} more" if len(ranges) > 3 else ""
    return (
        f"the allowed values of {name} are not one interval: they run {listed}{more}. The limit and the interval "
        "span the gaps, so quote the posterior itself."
    )


def _warnings(limit: ParameterLimit, uncalibrated: ParameterLimit) -> list[str]:
    config = limit.problem.job.config
    error = max(limit.limits.error[0], uncalibrated.limits.error[0])
    warnings = limit_warnings.accuracy_warnings(limit.problem.job, error)
    warnings += limit_warnings.bound_warnings(config, limit.limits.max_effect[0], None)
    if limit.is_prior_floor:
        warnings += limit_warnings.min_warnings(config)
    ranges = limit.allowed_ranges()
    if len(ranges) > 1:
        warnings.append(_ranges_warning(limit.name, ranges))
    return warnings


def _posterior_datasets(limit: ParameterLimit, uncalibrated: ParameterLimit) -> dict[str, Any]:
    """The limit's own datasets, and the groups `posterior` and `posterior_no_calibration`."""
    arrays = limit_datasets.of_limits(limit.limits, uncalibrated.limits.upper_limit, is_prior_proper=True)
    datasets = {name: values[0] for name, values in arrays.items()}
    datasets |= limit_datasets.of_posterior(limit.posterior.curve(GRID_POINTS))
    values, density, _ = uncalibrated.posterior.curve(single.UNCALIBRATED_POINTS)
    datasets |= {"posterior_no_calibration/mu": values, "posterior_no_calibration/density": density}

    level = limit.problem.request.credible_level
    for group, source in (("posterior", limit), ("posterior_no_calibration", uncalibrated)):
        median, low, high = source.posterior.quantiles(0.5, (1 - level) / 2, (1 + level) / 2)
        datasets |= {f"{group}/median": median, f"{group}/interval": np.array([low, high])}
    return datasets


def one_limit(problem: SpectrumProblem, name: str, workspace: Workspace) -> PartialResult:
    """The one limit on the parameter `name`, with all that is measured of the others."""
    marginalizer = Marginalizer(problem)
    solution = marginalizer.solve(0, workspace.progress)
    integral = solution.calibrated
    limit = ParameterLimit(problem, integral, name)
    uncalibrated = ParameterLimit(problem, solution.uncalibrated, name)
    warnings = _warnings(limit, uncalibrated)

    shapes = WeightedShapes.at_fixed_amplitude(integral, marginalizer.draws)
    parameters = {free: ParameterPosterior.of(integral, free) for free in problem.background.free}
    others = {free: posterior for free, posterior in parameters.items() if free != name}

    datasets = _posterior_datasets(limit, uncalibrated)
    datasets |= measurements.of_parameters(others, problem.request.credible_level)
    datasets |= measurements.of_pairs(Pairs(integral, parameters).of_parameters())
    datasets |= measurements.of_samples(shapes)
    datasets |= measurements.of_best_fit(problem, solution.uncalibrated)
    datasets |= measurements.reference_limits(problem, shapes, parameters)
    datasets["spectrum/upper_limit"] = limit.curve(shapes)
    workspace.progress(1, 1, "")
    return PartialResult(datasets, warnings).including(posterior_error(problem, solution, limit.limits.error[0]))
