"""A limit for each point of a scan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calul import text
from calul.analysis import limit_warnings
from calul.analysis.baselines import LOUDEST
from calul.analysis.partial_result import Findings
from calul.analysis.spectra.problem import Setting
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, chunks, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import Model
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


def _as_elements(setting: Setting, points: Array, x: Array, sigma: Array) -> _Block:
    """With one shape and one lambda a baseline, a point is an element of a map."""
    goal = setting.goal
    if goal.prior.upper is not None:  # Even a shape that the data cannot see needs a finite sigma.
        smallest, silent = sigma.min(axis=0), SILENT * goal.prior.upper
        shrink = np.minimum(silent / smallest, 1)
        x, sigma = x * shrink, np.where(np.isfinite(sigma), sigma * shrink, np.inf)
        sigma[0, np.isinf(smallest)] = silent
    estimate, error_bar = combine(x, sigma)
    solver = Solver(setting.job.model, goal, Response(), tabulate=False)
    uncalibrated = replace(solver, model=Model(Network.exact(("combined",))))(estimate[None], error_bar[None])
    limits = solver(x, sigma) if setting.calibration else uncalibrated
    curve = curves.highest(setting.background, points, limits.upper_limit, setting.frequencies)
    return _Block(limits, uncalibrated, solver.is_at_min(x, sigma, limits), curve)


def _as_fixed_shapes(setting: Setting, points: Array, x: Array, sigma: Array) -> _Block:
    posterior, uncalibrated = setting.fixed_posteriors(points)
    curve = curves.highest(setting.background, points, posterior.upper_limit, setting.frequencies)
    return _Block.of(posterior, uncalibrated, curve)


def _marginalizing(setting: Setting) -> BlockSolver:
    """For blocks of one point."""
    from calul.analysis.spectra.marginalized import Marginalizer  # Other scans do not wait for this to load.

    marginalizer = Marginalizer(setting)

    def solve(points: Array, x: Array, sigma: Array) -> _Block:
        solution = marginalizer.solved(int(points[0]), lambda done, total, noun: None)
        return _Block.of(solution.posterior, solution.uncalibrated, marginalizer.curve(solution))

    return solve


def _method(setting: Setting) -> tuple[BlockSolver, int]:
    """The quickest solver that applies, and how many points it takes at once."""
    background = setting.background
    if background.free:
        return _marginalizing(setting), 1
    if len(background.parts) > 1 or not isinstance(setting.calibration, Backend | None):
        return partial(_as_fixed_shapes, setting), FIXED_SHAPES
    return partial(_as_elements, setting), PLAIN_SUMS if background.signal.shape.is_opaque else ELEMENTS


def _warnings(setting: Setting, scan: _Block, is_silent: Array, error_bar: Array) -> list[str]:
    def some(which: Array) -> str:
        return f"the limit at {text.counted(int(which.sum()), 'point')} of the scan"

    job, limits = setting.job, scan.limits
    error = np.maximum(limits.error, scan.uncalibrated.error)
    failed = ~(error <= WORTHLESS)
    inexact = ~failed & (error > job.config.tolerance)
    effect = np.where(is_silent, 0.0, np.nan_to_num(limits.max_effect, posinf=np.inf))
    if failed.all():
        sigma = None if setting.background.free else float(error_bar.min())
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
        outcome = "is inf" if setting.goal.prior.upper is None else "is the prior's own"
        warnings.append(
            f"{some(is_silent)} {outcome}: the shape is zero in every bin there, so the data say nothing and give no "
            "limit. Narrow the scan to avoid that."
        )
    return warnings


def _solved(setting: Setting, workspace: Workspace) -> tuple[_Block, Array, Array, list[str]]:
    """The whole scan as one block; each point's combined estimate and sigma; and warnings about the estimates."""
    background, size = setting.background, setting.background.scan_size
    solve, block_size = _method(setting)
    limits, uncalibrated = (Limits(np.full(size, np.inf), *np.zeros((3, size))) for _ in range(2))
    scan = _Block(limits, uncalibrated, np.zeros(size, bool), np.zeros(len(setting.frequencies)))
    estimate, error_bar, warnings = np.zeros(size), np.full(size, np.inf), []
    for stretch in chunks(size, max(block_size, PLAIN_SUMS)):
        points = np.arange(size)[stretch]
        x, sigma = setting.sums(background.members(points)).estimates()
        for k in np.flatnonzero((abs(x) > LOUDEST * sigma).any(axis=0)):
            setting.described(x[:, k], sigma[:, k])  # Refuses it.
        for k in np.flatnonzero(points == size // 2):  # Asking at every point would raise false alarms.
            warnings = setting.described(x[:, k], sigma[:, k]).warnings
        is_seen = np.isfinite(sigma).any(axis=0)
        estimate[points[is_seen]], error_bar[points[is_seen]] = combine(x[:, is_seen], sigma[:, is_seen])

        with_limit = np.flatnonzero(is_seen | (setting.goal.prior.upper is not None) | background.is_signal_free)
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


def limits(setting: Setting, workspace: Workspace) -> Findings:
    background, prior, f = setting.background, setting.goal.prior, setting.frequencies
    scan, estimate, error_bar, warnings = _solved(setting, workspace)
    is_silent = np.isinf(error_bar) & (not background.is_signal_free)
    if is_silent.all():
        raise InputError(
            f"{background.signal.label} is zero in every bin, at every point of the scan. The data say nothing of it, "
            "so there is no limit. Check its parameters and signal.band."
        )
    warnings += _warnings(setting, scan, is_silent, error_bar)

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
    return Findings(datasets, warnings).beside(setting.inputs)
