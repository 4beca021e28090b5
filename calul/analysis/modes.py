"""Limits on several signed amplitudes, from their joint posterior under a Gaussian prior."""

import numpy as np

from calul import text
from calul.analysis import limit_datasets, limit_warnings
from calul.analysis.partial_result import PartialResult
from calul.analysis.sky import real_basis
from calul.core.arrays import Array
from calul.core.calibration.methods import CalibrationModel
from calul.core.posterior.limit import Limits
from calul.core.signals import mode_posterior
from calul.errors import InputError
from calul.inputs.job import Job


def _pull_warnings(job: Job, pulls: Array) -> list[str]:
    """A warning, if the modes shift some calibration factor by more than its delta."""
    pulled = [f"{name} by {pull:+.2f}" for name, pull in zip(job.network.factors, pulls, strict=True) if abs(pull) > 1]
    if not pulled:
        return []
    return [
        f"the calibration is pulled beyond one sigma ({text.listed(pulled)}), which rescales every mode. "
        "A prior far wider than the modes pulls it down, a narrower one up: check prior.sigma."
    ]


def limits(job: Job) -> PartialResult:
    """Each mode's upper limit, interval and mean, the modes' covariance, and the calibration's pulls."""
    data, datasets = real_basis(job)
    config = job.config

    # The posterior is computed in units of the prior's sigma.
    prior_sigma = config.prior.sigma or 1.0
    dirty_map = data.dirty_map * prior_sigma
    fisher = data.fisher * prior_sigma * prior_sigma
    if not np.isfinite(fisher).all():
        raise InputError("prior.sigma is out of all proportion to the Fisher matrices. Check its units.")

    level = config.credible_level
    probabilities = np.array([level, (1 - level) / 2, (1 + level) / 2])  # The upper limit, then the interval.
    posterior, uncalibrated = (
        mode_posterior.posterior(model.backend(), dirty_map, fisher, probabilities, config.tolerance)
        for model in (job.model, CalibrationModel(job.network))
    )
    warnings = limit_warnings.accuracy_warnings(job, posterior.error.max(), "a mode's limit")
    warnings += _pull_warnings(job, posterior.pulls)

    mode_limits = Limits(
        upper_limit=posterior.quantiles[:, 0] * prior_sigma,
        error=posterior.error,
        log_bayes_factor=np.asarray(posterior.log_bayes_factor)[()],
        max_effect=np.zeros(len(posterior.error)),  # A Gaussian prior has no bound.
    )
    datasets |= limit_datasets.of_limits(mode_limits, uncalibrated.quantiles[:, 0] * prior_sigma, is_prior_proper=True)
    datasets |= {
        "mean": posterior.mean * prior_sigma,
        "covariance": posterior.covariance * prior_sigma * prior_sigma,
        "interval": posterior.quantiles[:, 1:] * prior_sigma,
        "calibration/factors": np.array(job.network.factors, dtype=object),
        "calibration/pull": posterior.pulls,
    }
    labels = {"l": data.l, "m": data.m, "names": np.array(data.names, dtype=object) if data.names else None}
    datasets |= {name: values for name, values in labels.items() if values is not None}
    return PartialResult(datasets, warnings)
