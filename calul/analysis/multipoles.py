"""A limit on the square root of the angular power C_l, for each degree l."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calul import text
from calul.analysis import limit_datasets, limit_warnings
from calul.analysis.partial_result import PartialResult
from calul.analysis.sky import real_basis
from calul.core.arrays import Array
from calul.core.calibration.methods import CalibrationModel
from calul.core.posterior.limit import (
    BOUND_MATTERS,
    GRID_POINTS,
    LimitRequest,
    Limits,
    MedianAndInterval,
    Posterior,
    Problem,
)
from calul.core.signals import angular_power
from calul.core.signals.harmonics import RealModes
from calul.errors import InputError
from calul.inputs.job import Job

FISHER_FLOOR = 1e-28
"""The data are not sensitive to a mode whose Fisher information is below this share of the largest."""


class _Multipole(NamedTuple):
    """The likelihoods for one l."""

    calibrated: Problem
    uncalibrated: Problem


def _sensitive_multipoles(job: Job, data: RealModes, degrees: Array) -> dict[int, _Multipole]:
    """The multipoles that some baseline is sensitive to, by their places in `degrees`."""
    backend = job.model.backend()
    exact_backend = CalibrationModel(job.network).backend()
    floor = FISHER_FLOOR * data.fisher.max()
    multipoles = {}
    for row, degree in enumerate(degrees):
        modes = np.flatnonzero(data.l == degree)
        dirty_map, fisher = angular_power.resolved_modes(
            data.dirty_map[:, modes], data.fisher[:, modes[:, None], modes], floor
        )
        if dirty_map.size:
            multipoles[row] = _Multipole(
                calibrated=angular_power.problem(backend, dirty_map, fisher),
                uncalibrated=angular_power.problem(exact_backend, dirty_map, fisher),
            )
    return multipoles


def _warnings(job: Job, degrees: Array, multipoles: dict[int, _Multipole], limits: Limits, bound: float) -> list[str]:
    rows = list(multipoles)
    sigma = max(float(multipole.uncalibrated.width[0]) for multipole in multipoles.values())
    warnings = limit_warnings.accuracy_warnings(job, limits.error[rows].max(), "a multipole's limit", sigma)
    bounded = [str(degree) for degree in degrees[limits.max_effect > BOUND_MATTERS]]
    if bounded:
        subject = f"the limit for l = {text.listed(bounded)}"
        warnings += limit_warnings.bound_warnings(job.config, limits.max_effect[rows].max(), bound, subject)
    insensitive = [str(degree) for degree in np.delete(degrees, rows)]
    if insensitive:
        warnings.append(f"no baseline is sensitive to l = {text.listed(insensitive)}, so the limit there is NaN.")
    return warnings


def limits(job: Job, request: LimitRequest) -> PartialResult:
    """Each l's limit and posterior, in rising order of l. They are NaN where the data have no sensitivity."""
    data, datasets = real_basis(job)
    if data.l is None:
        raise InputError("signal.type angular-power needs each mode's l and m. Store them at the root of the input.")
    degrees = np.unique(data.l)
    multipoles = _sensitive_multipoles(job, data, degrees)
    # All multipoles share one upper bound, so that the result's config can state it.
    default_max = np.max([multipole.calibrated.default_max for multipole in multipoles.values()], axis=0)

    all_limits = Limits.unknown(len(degrees))
    uncalibrated_limit = np.full(len(degrees), np.nan)
    curves = np.full((3, len(degrees), GRID_POINTS), np.nan)  # mu, density and cdf.
    quantiles = MedianAndInterval(np.full(len(degrees), np.nan), np.full((len(degrees), 2), np.nan))
    request = replace(request, with_interval=True)
    for row, multipole in multipoles.items():
        posterior = Posterior(replace(multipole.calibrated, default_max=default_max), request)
        uncalibrated = Posterior(replace(multipole.uncalibrated, default_max=default_max), request)
        all_limits.put(slice(row, row + 1), posterior.limits())
        uncalibrated_limit[row] = uncalibrated.upper_limit[0]
        curves[:, row] = posterior.curve()
        (quantiles.median[row],), (quantiles.interval[row],) = posterior.median_and_interval()
    prior_max = float(posterior.upper[0])

    datasets["l"] = degrees
    datasets |= limit_datasets.of_limits(
        all_limits, uncalibrated_limit, is_prior_proper=request.prior.upper is not None
    )
    datasets |= limit_datasets.of_posterior(curves)
    datasets |= limit_datasets.of_interval("posterior", quantiles, rows=slice(None))
    return PartialResult(datasets, _warnings(job, degrees, multipoles, all_limits, prior_max), prior_max)
