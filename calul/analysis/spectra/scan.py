"""A limit for each point of a scan."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from calul import text
from calul.analysis import cautions
from calul.analysis.baselines import LOUDEST
from calul.analysis.findings import Findings
from calul.analysis.spectra.setting import Setting
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, chunks, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import Model
from calul.core.calibration.network import Network
from calul.core.maps.solver import Solver
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, Limits
from calul.core.signals.response import Response
from calul.core.spectra import curves
from calul.core.spectra.marginalizing import Marginalizer
from calul.core.spectra.mixture import heard
from calul.errors import InputError

ELEMENTS, PLAIN_SUMS = 4096, 128
"""Points a block, for the map solver: many, unless each is summed bin by bin and progress would stall."""
MIXTURES = (128, 16, 2, 1)
"""Points a block, by the number of free parameters. A block shares one rule, which must suit all of its points."""


@dataclass(frozen=True)
class _Block:
    limits: Limits
    plain: Limits
    curve: Array


def _as_elements(setting: Setting, points: Array, x: Array, sigma: Array) -> _Block:
    """With one shape and one lambda a baseline, a point is an element of a map."""
    goal = setting.goal
    error_bar = sigma.min(axis=0)
    shrink = heard(error_bar, goal) / error_bar
    x, sigma = x * shrink, np.where(np.isfinite(sigma), sigma * shrink, np.inf)
    sigma[0, np.isinf(error_bar)] = heard(np.array(np.inf), goal)
    estimate, error_bar = combine(x, sigma)
    solver = Solver(setting.job.model, goal, Response(), tabulate=False)
    plain = replace(solver, model=Model(Network.exact(("combined",))))(estimate[None], error_bar[None])
    limits = solver(x, sigma) if setting.calibration else plain
    return _Block(limits, plain, curves.highest(setting.background, points, limits.upper_limit, setting.frequencies))


def _as_mixtures(setting: Setting, points: Array, x: Array, sigma: Array) -> _Block:
    marginalizer = Marginalizer(setting.background, setting.sums, points, setting.goal, lambda error: None)
    mixture = plain = marginalizer.solved(None, None)
    if setting.calibration:
        mixture = marginalizer.solved(setting.calibration, setting.shared)
        mixture.posterior.error += setting.calibration_error
    curve = curves.upper_limits(marginalizer, mixture, setting.frequencies)
    return _Block(mixture.posterior.limits(), plain.posterior.limits(), curve)


def _method(setting: Setting) -> tuple[Callable[[Setting, Array, Array, Array], _Block], int]:
    background = setting.background
    if background.free or len(background.parts) > 1 or not isinstance(setting.calibration, Backend | None):
        return _as_mixtures, MIXTURES[min(len(background.free), len(MIXTURES) - 1)]
    return _as_elements, PLAIN_SUMS if background.signal.shape.is_opaque else ELEMENTS


def _warnings(setting: Setting, limits: Limits, plain: Limits, unheard: Array) -> list[str]:
    def some(which: Array) -> str:
        return f"the limit at {text.counted(int(which.sum()), 'point')} of the scan"

    job, error = setting.job, np.maximum(limits.error, plain.error)
    failed, effect = ~(error <= WORTHLESS), np.where(unheard, 0.0, np.nan_to_num(limits.max_effect, posinf=np.inf))
    inexact = ~failed & (error > job.config.tolerance)
    warnings = cautions.accuracy_warnings(job, np.inf if failed.all() else error[~failed].max(), some(inexact))
    warnings += cautions.bound_warnings(job.config, effect.max(), job.config.prior.max, some(effect > BOUND_MATTERS))
    if failed.any():
        limits.upper_limit[failed] = np.nan
        warnings.append(f"{some(failed)} could not be computed to {WORTHLESS:.0%}, and is NaN. Narrow the scan.")
    if unheard.any():
        outcome = "is inf" if setting.goal.prior.upper is None else "is the prior's own"
        warnings.append(
            f"{some(unheard)} {outcome}: the shape is zero in every bin there, so the data say nothing and give no "
            "limit. Narrow the scan to avoid that."
        )
    return warnings


def limits(setting: Setting, workspace: Workspace) -> Findings:
    background, is_bounded = setting.background, setting.goal.prior.upper is not None
    size, f, (solve, block_size) = background.scan_size, setting.frequencies, _method(setting)
    is_one_shape = not background.free.keys() & background.signal.varying.values()
    found, plain = (Limits(np.full(size, np.inf), *np.zeros((3, size))) for _ in range(2))
    estimate, error_bar, curve, warnings = np.zeros(size), np.full(size, np.inf), np.zeros(len(f)), []
    for block in chunks(size, block_size):
        points = np.arange(size)[block]
        x, sigma = setting.sums(background.members(points)).estimates()
        for k in np.flatnonzero((abs(x) > LOUDEST * sigma).any(axis=0)):
            setting.described(x[:, k], sigma[:, k])  # Refuses it.
        for k in np.flatnonzero(points == size // 2):  # Asking at every point would raise false alarms.
            warnings = setting.described(x[:, k], sigma[:, k]).warnings
        audible = np.isfinite(sigma).any(axis=0)
        estimate[points[audible]], error_bar[points[audible]] = combine(x[:, audible], sigma[:, audible])
        if (has_limit := audible | is_bounded | (not is_one_shape)).any():
            solved = solve(setting, points[has_limit], x[:, has_limit], sigma[:, has_limit])
            found.put(points[has_limit], solved.limits)
            plain.put(points[has_limit], solved.plain)
            curve = np.maximum(curve, solved.curve)
        workspace.progress(block.stop, size, "points")
    if (unheard := np.isinf(error_bar) & is_one_shape).all():
        raise InputError(
            f"{background.signal.label} is zero in every bin, at every point of the scan. The data say nothing of it, "
            "so there is no limit. Check its parameters and signal.band."
        )
    warnings += _warnings(setting, found, plain, unheard)
    grids = {"upper_limit": found.upper_limit, "upper_limit_no_calibration": plain.upper_limit}
    grids["numerical_error"] = found.error
    datasets = {"spectrum/frequencies": f, "spectrum/upper_limit": curve}
    if is_bounded:
        grids["log_bayes_factor"] = found.log_bayes_factor
    if not background.free:
        grids |= {"point_estimate": estimate, "sigma": error_bar}
        datasets["spectrum/sigma"] = curves.highest(background, np.arange(size), error_bar, f)
    datasets |= {name: values.reshape(background.scan_shape) for name, values in grids.items()}
    return Findings(datasets, warnings).beside(setting.inputs)
