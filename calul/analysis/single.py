"""One limit and its posterior."""

from collections.abc import Callable

import numpy as np

from calul.analysis import baselines, limit_warnings
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import CalibrationModel
from calul.core.measurements import Estimate
from calul.core.posterior.limit import LimitRequest, Posterior, Problem
from calul.core.signals import amplitude
from calul.core.signals.response import Response
from calul.inputs.job import Job

COMPARISON_POINTS = 1001


def limit(job: Job, request: LimitRequest, problem: Callable[[Backend], Problem]) -> PartialResult:
    posterior = Posterior(problem(job.model.backend()), request)
    plain = Posterior(problem(CalibrationModel(job.network).backend()), request) if job.network.factors else posterior
    return recorded(job, posterior, plain)


def recorded(job: Job, posterior: Posterior, plain: Posterior) -> PartialResult:
    """From the posteriors with calibration and without."""
    limits, bound, min_effect = (posterior.limits(), float(posterior.upper[0]), float(posterior.min_effect()[0]))
    sigma = None if job.config.signal.marginalized() else float(plain.unit[0])  # Free shapes have no one sigma.
    warnings = limit_warnings.accuracy_warnings(job, max(limits.error[0], plain.error[0]), sigma=sigma)
    warnings += limit_warnings.bound_warnings(job.config, limits.max_effect[0], bound)
    if min_effect == -np.inf:
        warnings += limit_warnings.min_warnings(job.config)
    found = {
        "upper_limit": limits.upper_limit[0],
        "upper_limit_no_calibration": plain.upper_limit[0],
        "numerical_error": limits.error[0],
    }
    if posterior.request.prior.upper is not None:
        found["log_bayes_factor"] = limits.log_bayes_factor[0]
    if job.config.prior.min:
        found["prior_min_effect"] = max(min_effect, -1.0)
    found |= zip(("posterior/mu", "posterior/density", "posterior/cdf"), posterior.curve(), strict=True)
    mu, density, _ = plain.curve(COMPARISON_POINTS)
    found |= {"posterior_no_calibration/mu": mu, "posterior_no_calibration/density": density}
    return PartialResult(found, warnings, bound)


def from_estimates(job: Job, request: LimitRequest, x: Array, sigma: Array, response: Response) -> PartialResult:
    """The limit for one estimate per baseline."""
    inputs = baselines.described(job, x, sigma)
    inputs.datasets["point_estimate"], inputs.datasets["sigma"] = combine(x, sigma)

    def problem(backend: Backend) -> Problem:
        return response.problem(amplitude.problem(backend, x[:, None], sigma[:, None]))

    return limit(job, request, problem).beside(inputs)


def one_or_many(job: Job, request: LimitRequest, response: Response, workspace: Workspace) -> PartialResult:
    """For a job of estimates, or of maps of them."""
    if job.is_map:
        from calul.analysis import elements  # A single limit, the usual job, does not wait for this to load.

        return elements.limits(job, request, response, workspace)
    estimates = [(one.point_estimate, one.sigma) for one in job.measurements if isinstance(one, Estimate)]
    x, sigma = np.array(estimates).T
    return from_estimates(job, request, x, sigma, response)
