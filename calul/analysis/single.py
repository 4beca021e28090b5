"""One limit and its posterior."""

from dataclasses import replace

import numpy as np

from calul.analysis import baselines, limit_datasets, limit_warnings
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.arrays import combine
from calul.core.calibration.methods import CalibrationModel
from calul.core.measurements import Estimate
from calul.core.posterior.limit import LimitRequest, Posterior
from calul.core.signals import amplitude
from calul.core.signals.response import Response
from calul.inputs.job import Job

UNCALIBRATED_POINTS = 1001
"""The posterior without calibration is only for plots, so it is stored on fewer points."""


def from_posteriors(job: Job, posterior: Posterior, uncalibrated: Posterior) -> PartialResult:
    """The datasets and warnings of one limit, from its posteriors with calibration and without. Each has one row."""
    limits = posterior.limits()
    prior_max = float(posterior.upper[0])
    min_effect = float(posterior.min_effect()[0])

    sigma = None if job.config.signal.marginalized() else float(uncalibrated.unit[0])  # Free shapes have no one sigma.
    warnings = limit_warnings.accuracy_warnings(job, max(limits.error[0], uncalibrated.error[0]), sigma=sigma)
    warnings += limit_warnings.bound_warnings(job.config, limits.max_effect[0], prior_max)
    if min_effect == -np.inf:
        warnings += limit_warnings.min_warnings(job.config)

    is_prior_proper = posterior.request.prior.upper is not None
    arrays = limit_datasets.of_limits(limits, uncalibrated.upper_limit, is_prior_proper=is_prior_proper)
    datasets = {name: values[0] for name, values in arrays.items()}
    if job.config.prior.min:
        datasets["prior_min_effect"] = max(min_effect, -1.0)
    datasets |= limit_datasets.of_posterior(posterior.curve())
    mu, density, _ = uncalibrated.curve(UNCALIBRATED_POINTS)
    datasets |= {"posterior_no_calibration/mu": mu, "posterior_no_calibration/density": density}
    datasets |= limit_datasets.of_interval("posterior", posterior.median_and_interval())
    datasets |= limit_datasets.of_interval("posterior_no_calibration", uncalibrated.median_and_interval())
    if posterior.request.with_interval and limits.error[0] <= job.config.tolerance:
        warnings += limit_warnings.interval_warnings(job.config, posterior.interval_error[0])
    return PartialResult(datasets, warnings, prior_max)


def from_estimates(job: Job, request: LimitRequest, response: Response) -> PartialResult:
    """The limit for a job that has one point estimate and one sigma per baseline."""
    estimates = [measurement for measurement in job.measurements if isinstance(measurement, Estimate)]
    x = np.array([estimate.point_estimate for estimate in estimates])
    sigma = np.array([estimate.sigma for estimate in estimates])
    inputs = baselines.check_estimates(job, x, sigma)
    estimate, error_bar = combine(x, sigma)
    inputs.datasets.update({"point_estimate": estimate, "sigma": error_bar, "best_fit/snr": estimate / error_bar})

    def posterior_under(model: CalibrationModel) -> Posterior:
        problem = amplitude.problem(model.backend(), x[:, None], sigma[:, None])
        return Posterior(response.problem(problem), replace(request, with_interval=True))

    posterior = posterior_under(job.model)
    uncalibrated = posterior_under(CalibrationModel(job.network)) if job.network.factors else posterior
    return from_posteriors(job, posterior, uncalibrated).including(inputs)


def one_or_many(job: Job, request: LimitRequest, response: Response, workspace: Workspace) -> PartialResult:
    """One limit for a job of estimates, or one per element for a job of maps."""
    if job.is_map:
        from calul.analysis import elements  # A single limit, the usual job, does not wait for this to load.

        return elements.limits(job, request, response, workspace)
    return from_estimates(job, request, response)
