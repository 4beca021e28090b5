"""One limit, from estimates or spectra."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from calul.analysis import goal as goals
from calul.core.arrays import combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import Model
from calul.core.measurements import Estimate, Spectrum
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import Goal, Posterior, Problem
from calul.core.signals import amplitude, periodic, power_law
from calul.errors import InputError
from calul.inputs import Job
from calul.results.result import Result

LOUDEST = 1e6
COMPARISON_POINTS = 1001


def _inputs(job: Job, bins: dict[str, power_law.Bins], alpha: float) -> dict[str, Any]:
    """The `input` group. With a prior on alpha, the estimates are those at its middle."""
    datasets: dict[str, Any] = {}
    for name, measurement in zip(job.network.baselines, job.measurements, strict=True):
        own: dict[str, Any] = vars(measurement) if isinstance(measurement, Estimate) else {}
        if isinstance(measurement, Spectrum):
            snr, log_sigma = bins[name].combined(alpha)
            own = {
                "point_estimate": snr * np.exp(log_sigma),
                "sigma": np.exp(log_sigma),
                "bins_used": len(bins[name].frequencies),
                "bins_left_out": len(measurement.frequencies) - len(bins[name].frequencies),
                "sensitive_band": power_law.sensitive_band([bins[name]], alpha),
            }
        if not (0 < own["sigma"] < math.inf and abs(own["point_estimate"]) <= LOUDEST * own["sigma"]):
            raise InputError(
                f"baseline {name}: the estimate {own['point_estimate']:g} ± {own['sigma']:g} lies over {LOUDEST:g} "
                "sigma "
                "from zero, or outside floating point. Check its units, and that sigma is not a variance."
            )
        datasets |= {f"input/{name}/{key}": value for key, value in own.items()}
    return datasets


def _min_warnings(job: Job, effect: float) -> list[str]:
    if effect > -math.inf:
        return []
    bound = "the start of the posterior in prior.file" if job.config.prior.file else "prior.min"
    return [f"the posterior piles up against {bound}, which sets the limit. Lower it, or check its units."]


def _solve(job: Job, goal: Goal, problem: Callable[[Backend], Problem], datasets: dict[str, Any]) -> Result:
    posterior = Posterior(problem(goals.model(job).backend()), goal)
    plain = Posterior(problem(Model(job.network).backend()), goal) if job.network.factors else posterior
    limits, bound, min_effect = (posterior.limits(), float(posterior.upper[0]), float(posterior.min_effect()[0]))
    warnings = goals.accuracy_warnings(job, max(limits.error[0], plain.error[0]))
    warnings += goals.bound_warnings(job.config, limits.max_effect[0], bound) + _min_warnings(job, min_effect)
    found = {
        "upper_limit": limits.upper_limit[0],
        "upper_limit_no_calibration": plain.upper_limit[0],
        "numerical_error": limits.error[0],
    }
    if goal.prior.upper is not None:
        found["log_bayes_factor"] = limits.log_bayes_factor[0]
    if job.config.prior.min:
        found["prior_min_effect"] = max(min_effect, -1.0)
    found |= zip(("posterior/mu", "posterior/density", "posterior/cdf"), posterior.curve(), strict=True)
    mu, density, _ = plain.curve(COMPARISON_POINTS)
    found |= {"posterior_no_calibration/mu": mu, "posterior_no_calibration/density": density}
    return goals.result(job, found | datasets, warnings, bound)


def analyse(job: Job) -> Result:
    signal, goal, names = job.config.signal, goals.goal(job.config), job.network.baselines
    bins = {
        name: power_law.Bins(spectrum, signal.fref or 1.0)
        for name, spectrum in zip(names, job.measurements, strict=True)
        if isinstance(spectrum, Spectrum)
    }
    alpha = power_law.central(signal.alpha or 0.0)
    datasets = _inputs(job, bins, alpha)
    if bins:
        datasets["sensitive_band"] = power_law.sensitive_band(list(bins.values()), alpha)
    if isinstance(signal.alpha, Distribution):
        slope = power_law.FreeSlope(list(bins.values()), signal.alpha)
        curve = slope.posterior(goals.model(job).backend(), goal.prior)
        datasets |= zip(("alpha_posterior/alpha", "alpha_posterior/density", "alpha_posterior/cdf"), curve, strict=True)
        return _solve(job, goal, slope.problem, datasets)
    x, sigma = (np.array([datasets[f"input/{name}/{key}"] for name in names]) for key in ("point_estimate", "sigma"))
    datasets["point_estimate"], datasets["sigma"] = combine(x, sigma)

    def problem(backend: Backend) -> Problem:
        plain = amplitude.problem(backend, x[:, None], sigma[:, None])
        return periodic.problem(plain, signal.inclination) if signal.inclination else plain

    return _solve(job, goal, problem, datasets)
