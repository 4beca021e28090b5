"""A limit for each point of a scan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calul import text
from calul.analysis import limit_warnings
from calul.analysis.baselines import LARGEST_SNR
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, chunks, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Network
from calul.core.maps.solver import Solver
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, Limits, Posterior
from calul.core.signals.response import Response
from calul.core.spectra import curves
from calul.core.spectra.terms import SILENT
from calul.errors import InputError

ELEMENTS, PLAIN_SUMS = 4096, 128
"""Points a block, for the map solver: many, unless each is summed bin by bin and progress would stall."""
FIXED_SHAPES = 128
"""Points a block, where a foreground or an envelope rules out the map solver."""


@dataclass(frozen=True)
class _Block:
    """What is found for some points of the scan."""

    limits: Limits
    uncalibrated: Limits
    at_prior_min: Array
    curve: Array

    @classmethod
    def of(cls, posterior: Posterior, uncalibrated: Posterior, curve: Array) -> "_Block":
        limits = Limits(uncalibrated.upper_limit, uncalibrated.error, *np.zeros((2, len(uncalibrated.error))))
        return cls(posterior.limits(), limits, posterior.is_at_min(), curve)


BlockSolver = Callable[[Array, Array, Array], _Block]
"""From the indices of some points, and each baseline's estimates and sigmas there (baselines, points)."""


def _as_elements(problem: SpectrumProblem, points: Array, x: Array, sigma: Array) -> _Block:
    """With one shape and one lambda a baseline, a point is an element of a map."""
    request = problem.request
    if request.prior.upper is not None:  # Even a shape that the data cannot see needs a finite sigma.
        smallest, silent = sigma.min(axis=0), SILENT * request.prior.upper
        shrink = np.minimum(silent / smallest, 1)
        x, sigma = x * shrink, np.where(np.isfinite(sigma), sigma * shrink, np.inf)
        sigma[0, np.isinf(smallest)] = silent
    estimate, error_bar = combine(x, sigma)
    solver = Solver(problem.job.model, request, Response(), tabulate=False)
    uncalibrated = replace(solver, model=CalibrationModel(Network.exact(("combined",))))(
        estimate[None], error_bar[None]
    )
    limits = solver(x, sigma) if problem.calibration else uncalibrated
    curve = curves.highest(problem.background, points, limits.upper_limit, problem.frequencies)
    return _Block(limits, uncalibrated, solver.is_at_min(x, sigma, limits), curve)


def _as_fixed_shapes(problem: SpectrumProblem, points: Array, x: Array, sigma: Array) -> _Block:
    posterior, uncalibrated = problem.fixed_posteriors(points)
    curve = curves.highest(problem.background, points, posterior.upper_limit, problem.frequencies)
    return _Block.of(posterior, uncalibrated, curve)


def _marginalizing(problem: SpectrumProblem) -> BlockSolver:
    """For blocks of one point."""
    from calul.analysis.spectra.marginalized import Marginalizer  # Other scans do not wait for this to load.

    marginalizer = Marginalizer(problem)

    def solve(points: Array, x: Array, sigma: Array) -> _Block:
        solution = marginalizer.solved(int(points[0]), lambda done, total, noun: None)
        return _Block.of(solution.posterior, solution.uncalibrated, marginalizer.curve(solution))

    return solve


def _method(problem: SpectrumProblem) -> tuple[BlockSolver, int]:
    """The quickest solver that applies, and how many points it takes at once."""
    background = problem.background
    if background.free:
        return _marginalizing(problem), 1
    if len(background.components) > 1 or not isinstance(problem.calibration, Backend | None):
        return partial(_as_fixed_shapes, problem), FIXED_SHAPES
    return partial(_as_elements, problem), PLAIN_SUMS if background.signal.shape.is_opaque else ELEMENTS


def _warnings(problem: SpectrumProblem, scan: _Block, is_silent: Array, error_bar: Array) -> list[str]:
    def some(which: Array) -> str:
        return f"the limit at {text.counted(int(which.sum()), 'point')} of the scan"

    job, limits = problem.job, scan.limits
    error = np.maximum(limits.error, scan.uncalibrated.error)
    failed = ~(error <= WORTHLESS)
    inexact = ~failed & (error > job.config.tolerance)
    effect = np.where(is_silent, 0.0, np.nan_to_num(limits.max_effect, posinf=np.inf))
    if failed.all():
        sigma = None if problem.background.free else float(error_bar.min())
        limit_warnings.accuracy_warnings(job, np.inf, "every limit of the scan", sigma)  # Refuses the scan.
    warnings = limit_warnings.accuracy_warnings(job, error[~failed].max(), some(inexact))
    warnings += limit_warnings.bound_warnings(
        job.config, effect.max(), job.config.prior.max, some(effect > BOUND_MATTERS)
    )
    if scan.at_prior_min.any():
        warnings += limit_warnings.min_warnings(job.config, some(scan.at_prior_min))
    if failed.any():
        limits.upper_limit[failed] = np.nan
        warnings.append(f"{some(failed)} could not be computed to {WORTHLESS:.0%}, and is NaN. Narrow the scan.")
    if is_silent.any():
        outcome = "is inf" if problem.request.prior.upper is None else "is the prior's own"
        warnings.append(
            f"{some(is_silent)} {outcome}: the shape is zero in every bin there, so the data say nothing and give no "
            "limit. Narrow the scan to avoid that."
        )
    return warnings


def _solved(problem: SpectrumProblem, workspace: Workspace) -> tuple[_Block, Array, Array, list[str]]:
    """The whole scan as one block; each point's combined estimate and sigma; and warnings about the estimates."""
    background, size = problem.background, problem.background.scan_size
    solve, block_size = _method(problem)
    limits, uncalibrated = (Limits(np.full(size, np.inf), *np.zeros((3, size))) for _ in range(2))
    scan = _Block(limits, uncalibrated, np.zeros(size, bool), np.zeros(len(problem.frequencies)))
    estimate, error_bar, warnings = np.zeros(size), np.full(size, np.inf), []
    for stretch in chunks(size, max(block_size, PLAIN_SUMS)):
        points = np.arange(size)[stretch]
        x, sigma = problem.sums(background.samples(points)).estimates()
        for k in np.flatnonzero((abs(x) > LARGEST_SNR * sigma).any(axis=0)):
            problem.described(x[:, k], sigma[:, k])  # Refuses it.
        for k in np.flatnonzero(points == size // 2):  # Asking at every point would raise false alarms.
            warnings = problem.described(x[:, k], sigma[:, k]).warnings
        is_seen = np.isfinite(sigma).any(axis=0)
        estimate[points[is_seen]], error_bar[points[is_seen]] = combine(x[:, is_seen], sigma[:, is_seen])

        with_limit = np.flatnonzero(is_seen | (problem.request.prior.upper is not None) | background.is_signal_free)
        for some in chunks(len(with_limit), block_size):
            columns = with_limit[some]
            block = solve(points[columns], x[:, columns], sigma[:, columns])
            scan.limits.put(points[columns], block.limits)
            scan.uncalibrated.put(points[columns], block.uncalibrated)
            scan.at_prior_min[points[columns]] = block.at_prior_min
            np.maximum(scan.curve, block.curve, out=scan.curve)
            workspace.progress(int(points[columns[-1]]) + 1, size, "points")
    workspace.progress(size, size, "points")
    return scan, estimate, error_bar, warnings


def limits(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    background, prior, f = problem.background, problem.request.prior, problem.frequencies
    scan, estimate, error_bar, warnings = _solved(problem, workspace)
    is_silent = np.isinf(error_bar) & (not background.is_signal_free)
    if is_silent.all():
        raise InputError(
            f"{background.signal.label} is zero in every bin, at every point of the scan. The data say nothing of it, "
            "so there is no limit. Check its parameters and signal.band."
        )
    warnings += _warnings(problem, scan, is_silent, error_bar)

    grids = {
        "upper_limit": scan.limits.upper_limit,
        "upper_limit_no_calibration": scan.uncalibrated.upper_limit,
        "numerical_error": scan.limits.error,
    }
    datasets = {"spectrum/frequencies": f, "spectrum/upper_limit": scan.curve}
    if prior.upper is not None:
        grids["log_bayes_factor"] = scan.limits.log_bayes_factor
    if prior.lower > 0:
        grids["at_prior_min"] = scan.at_prior_min
    if not background.free:
        grids |= {"point_estimate": estimate, "sigma": error_bar}
        datasets["spectrum/sigma"] = curves.highest(background, np.arange(background.scan_size), error_bar, f)
    datasets |= {name: values.reshape(background.scan_shape) for name, values in grids.items()}
    return PartialResult(datasets, warnings).beside(problem.inputs)
