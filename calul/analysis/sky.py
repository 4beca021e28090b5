"""Several amplitudes: the modes themselves, or their angular power spectrum."""

from dataclasses import replace
from typing import Any

import numpy as np

from calul import text
from calul.analysis import goal as goals
from calul.core.calibration.methods import Model
from calul.core.measurements import Modes
from calul.core.posterior.limit import BOUND_MATTERS, GRID_POINTS, Limits, Posterior
from calul.core.signals import angular_power
from calul.core.signals.harmonics import RealModes, real_modes
from calul.errors import InputError
from calul.inputs import Job
from calul.results.result import Result


def _read(job: Job) -> tuple[RealModes, dict[str, Any]]:
    """The modes, and the `input` group."""
    data = real_modes(job.network.baselines, [one for one in job.measurements if isinstance(one, Modes)])
    if not data.fisher.any():
        raise InputError("every Fisher matrix is zero, so the data say nothing. Check the input.")
    datasets: dict[str, Any] = {}
    for name, dirty_map, fisher in zip(job.network.baselines, data.dirty_map, data.fisher, strict=True):
        datasets |= {f"input/{name}/dirty_map": dirty_map, f"input/{name}/fisher": fisher}
    return data, datasets


def analyse_modes(job: Job) -> Result:
    from calul.core.signals import mode_posterior as modes  # It imports scipy.linalg.

    data, datasets = _read(job)
    level, sigma = job.config.credible_level, job.config.prior.sigma or 1.0
    question = (
        data.dirty_map * sigma,
        data.fisher * sigma * sigma,
        np.array([level, (1 - level) / 2, (1 + level) / 2]),
    )
    if not np.isfinite(question[1]).all():
        raise InputError("prior.sigma is out of all proportion to the Fisher matrices. Check its units.")
    found = modes.posterior(goals.model(job).backend(), *question, job.config.tolerance)
    plain = modes.posterior(Model(job.network).backend(), *question, job.config.tolerance)
    warnings = goals.accuracy_warnings(job, found.error.max(), "a mode's limit")
    if pulled := [
        f"{name} by {pull:+.2f}" for name, pull in zip(job.network.factors, found.pulls, strict=True) if abs(pull) > 1
    ]:
        warnings.append(
            f"the calibration is pulled beyond one sigma ({text.listed(pulled)}), which rescales every mode. "
            "A prior far wider than the modes pulls it down, a narrower one up: check prior.sigma."
        )
    datasets |= {
        "upper_limit": found.quantiles[:, 0] * sigma,
        "upper_limit_no_calibration": plain.quantiles[:, 0] * sigma,
        "numerical_error": found.error,
        "log_bayes_factor": found.log_bayes_factor,
        "mean": found.mean * sigma,
        "covariance": found.covariance * sigma * sigma,
        "interval": found.quantiles[:, 1:] * sigma,
        "calibration/factors": np.array(job.network.factors, dtype=object),
        "calibration/pull": found.pulls,
    }
    labels = {"l": data.l, "m": data.m, "names": data.names and np.array(data.names, dtype=object)}
    return goals.result(job, datasets | {key: value for key, value in labels.items() if value is not None}, warnings)


def analyse_angular_power(job: Job) -> Result:
    data, datasets = _read(job)
    if data.l is None:
        raise InputError("signal.type angular-power needs each mode's l and m. Store them at the root of the input.")
    goal, degrees = goals.goal(job.config), np.unique(data.l)
    backends = goals.model(job).backend(), Model(job.network).backend()
    problems = {}
    for row, degree in enumerate(degrees):
        own = np.flatnonzero(data.l == degree)
        arrays = angular_power.seen(
            data.dirty_map[:, own], data.fisher[:, own[:, None], own], 1e-28 * data.fisher.max()
        )
        if arrays[0].size:
            problems[row] = [angular_power.problem(backend, *arrays) for backend in backends]
    default_max = np.max([pair[0].default_max for pair in problems.values()], axis=0)
    limits, plain = Limits.unknown(len(degrees)), np.full(len(degrees), np.nan)
    curves = np.full((3, len(degrees), GRID_POINTS), np.nan)
    for row, pair in problems.items():
        posterior, uncalibrated = (Posterior(replace(problem, default_max=default_max), goal) for problem in pair)
        limits.put(slice(row, row + 1), posterior.limits())
        plain[row], curves[:, row], bound = (uncalibrated.upper_limit[0], posterior.curve(), float(posterior.upper[0]))
    seen = list(problems)
    warnings = goals.accuracy_warnings(job, limits.error[seen].max(), "a multipole's limit")
    if bounded := [str(degree) for degree in degrees[limits.max_effect > BOUND_MATTERS]]:
        subject = f"the limit for l = {text.listed(bounded)}"
        warnings += goals.bound_warnings(job.config, limits.max_effect[seen].max(), bound, subject)
    if unseen := [str(degree) for degree in np.delete(degrees, seen)]:
        warnings.append(f"no baseline is sensitive to l = {text.listed(unseen)}, so the limit there is NaN.")
    datasets |= {
        "upper_limit": limits.upper_limit,
        "upper_limit_no_calibration": plain,
        "numerical_error": limits.error,
        "l": degrees,
    }
    if goal.prior.upper is not None:
        datasets["log_bayes_factor"] = limits.log_bayes_factor
    datasets |= zip(("posterior/mu", "posterior/density", "posterior/cdf"), curves, strict=True)
    return goals.result(job, datasets, warnings, bound)
