"""One limit per element, a block at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from calul import text
from calul.analysis import limit_warnings
from calul.analysis.baselines import LARGEST_SNR
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, blocks, combine
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Network
from calul.core.maps.median import median
from calul.core.maps.solver import Solver
from calul.core.measurements import Map
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, LimitRequest
from calul.core.signals.response import Response
from calul.errors import InputError
from calul.inputs.job import Job
from calul.inputs.measurements.estimates import usable

SMALLEST_BLOCK, BLOCK = 1 << 12, 1 << 16
"""Elements. A block's size never depends on the number of workers, so neither does any bit of the result."""
MOST_ESTIMATES = 8 * BLOCK
"""In a block, over all its baselines, so that memory does not grow with the network."""
SMALLEST_TABULATED = 5000
"""Elements. For fewer, making the table takes about as long as solving each."""
OUTPUTS = (
    "upper_limit",
    "upper_limit_no_calibration",
    "numerical_error",
    "point_estimate",
    "sigma",
    "log_bayes_factor",
    "at_prior_min",
)
_TOTALS = ("without_data", "missing_a_baseline", "failed", "inexact", "bounded", "at_prior_min")
_PEAKS = ("largest", "minus_smallest", "largest_error", "largest_effect", "largest_sigma")


@dataclass(frozen=True)
class _Solved:
    outputs: dict[str, Array]
    totals: Array
    peaks: Array


def _stored(request: LimitRequest) -> dict[str, type]:
    """Those of the `OUTPUTS` that have a meaning under this prior, and the type of each."""
    types: dict[str, type] = dict.fromkeys(OUTPUTS, float) | {"at_prior_min": bool}
    if request.prior.upper is None:
        del types["log_bayes_factor"]
    if not request.prior.lower:
        del types["at_prior_min"]
    return types


def _among_all(values: Array, present: Array) -> Array:
    """With NaN, or False for a flag, at the elements that are not `present`."""
    if present.all():
        return values
    filled = np.zeros(present.size, bool) if values.dtype == bool else np.full(present.size, np.nan)
    filled[present] = values
    return filled


def _solve_block(solver: Solver, data: tuple[Array, Array]) -> _Solved:
    x, sigma = data
    with np.errstate(all="ignore"):
        good = usable(x, sigma)
        present = np.asarray(good.any(axis=0))
        if not good.all():
            x, sigma = np.where(good, x, 0.0)[:, present], np.where(good, sigma, np.inf)[:, present]
        if (loud := abs(x) > LARGEST_SNR * sigma).any():
            raise InputError(
                f"baseline {solver.model.network.baselines[loud.nonzero()[0][0]]}: an element, {x[loud][0]:g} ± "
                f"{sigma[loud][0]:g}, lies over {LARGEST_SNR:g} sigma from zero. Check the units, and that sigma is "
                "not a variance. Mark missing data with NaN."
            )
        outputs = [np.zeros(0)] * (len(OUTPUTS) - 1)
        effect = np.zeros(0)
        at_min = np.zeros(0, bool)
        if present.any():
            estimate, error_bar = combine(x, sigma)
            plain = replace(solver, model=CalibrationModel(Network.exact(("combined",))))(
                estimate[None], error_bar[None]
            )
            limits = solver(x, sigma) if solver.model.network.factors else plain
            limit = np.where(limits.error <= WORTHLESS, limits.upper_limit, np.nan)
            outputs = [limit, plain.upper_limit, limits.error, estimate, error_bar, limits.log_bayes_factor]
            effect = limits.max_effect
            at_min = solver.is_at_min(x, sigma, limits)
        limit, error = outputs[0], outputs[2][~np.isnan(outputs[0])]
        counts = (
            ~present,
            present & ~good.all(axis=0),
            np.isnan(limit),
            error > solver.request.tolerance,
            effect > BOUND_MATTERS,
            at_min,
        )
        scale = solver.response.unit(outputs[OUTPUTS.index("sigma")])
        peaks = [np.fmax.reduce(values, initial=-np.inf) for values in (limit, -limit, error, effect, scale)]
    named = dict(zip(OUTPUTS, [*outputs, at_min], strict=True))
    stored = {name: _among_all(named[name], present) for name in _stored(solver.request)}
    return _Solved(stored, np.array([np.count_nonzero(flags) for flags in counts]), np.array(peaks))


def _matching(job: Job) -> tuple[list[Map], Array | None]:
    """Every baseline's map, and their frequencies."""
    shapes = {
        name: one.shape if isinstance(one, Map) else ()
        for name, one in zip(job.network.baselines, job.measurements, strict=True)
    }
    if len(set(shapes.values())) > 1:
        listing = ", ".join(f"{name} {shape or 'one number'}" for name, shape in shapes.items())
        raise InputError(f"the baselines' estimates differ in shape ({listing}). Give maps of one shape.")
    maps = [one for one in job.measurements if isinstance(one, Map)]
    axes = [one.frequencies for one in maps if one.frequencies is not None]
    if not all(axis.shape == axes[0].shape and np.allclose(axis, axes[0], 2e-7, 0) for axis in axes):
        raise InputError(
            "the baselines' maps are for different frequencies. "
            "Put them on one grid, with sigma inf where one has no data."
        )
    return maps, axes[0] if axes else None


def _warnings(job: Job, totals: dict[str, int], peaks: dict[str, float]) -> list[str]:
    def some(count: str) -> str:
        return f"the limit of {text.counted(totals[count], 'element')}"

    warnings = limit_warnings.accuracy_warnings(job, peaks["largest_error"], some("inexact"))
    warnings += limit_warnings.bound_warnings(
        job.config, peaks["largest_effect"], job.config.prior.max, some("bounded")
    )
    if totals["at_prior_min"]:
        warnings += limit_warnings.min_warnings(job.config, some("at_prior_min"))
    if totals["failed"]:
        warnings.append(f"{some('failed')} could not be computed to {WORTHLESS:.0%}, and is NaN. Check the data there.")
    return warnings


def limits(job: Job, request: LimitRequest, response: Response, workspace: Workspace) -> PartialResult:
    maps, frequencies = _matching(job)
    shape = maps[0].shape
    size = math.prod(shape)
    block_size = min(max(size // 16, SMALLEST_BLOCK), BLOCK, max(MOST_ESTIMATES // len(maps), 1))
    solver = Solver(job.model, request, response, tabulate=size >= SMALLEST_TABULATED)
    datasets: dict[str, Any] = {
        name: workspace.allocate(name, shape, dtype) for name, dtype in _stored(request).items()
    }

    def read() -> Iterator[tuple[Array, Array]]:
        for block in blocks(shape, block_size):
            x, sigma = zip(*(one.read(block) for one in maps), strict=True)
            yield np.array(x).reshape(len(maps), -1), np.array(sigma).reshape(len(maps), -1)

    # Looking a block up in the table takes less time than passing it to another process.
    alone = size <= block_size or (solver.has_table and request.prior.upper is None)
    run = map if alone and not workspace.is_remote else workspace.map
    sums, tops, done = np.zeros(len(_TOTALS), int), np.full(len(_PEAKS), -np.inf), 0
    workspace.progress(0, size, "elements")
    for block, solved in zip(blocks(shape, block_size), run(partial(_solve_block, solver), read()), strict=True):
        for name, values in solved.outputs.items():
            datasets[name][block] = values.reshape(-1, *shape[len(block) :])
        sums, tops, done = sums + solved.totals, np.maximum(tops, solved.peaks), done + len(values)
        workspace.progress(done, size, "elements")
    totals, peaks = (dict(zip(_TOTALS, sums.tolist(), strict=True)), dict(zip(_PEAKS, tops.tolist(), strict=True)))
    if totals["without_data"] == size:
        raise InputError("no element has a finite estimate and a finite sigma above 0. Check the input.")
    count = size - totals["without_data"] - totals["failed"]
    if not count:
        limit_warnings.accuracy_warnings(job, math.inf, "every limit", peaks["largest_sigma"])  # Refuses the map.
    warnings = _warnings(job, totals, peaks)
    smallest, largest = -peaks["minus_smallest"], peaks["largest"]

    def passes() -> Iterator[Array]:
        return (datasets["upper_limit"][block].ravel() for block in blocks(shape, 4 * BLOCK))

    datasets |= {
        "map/elements": size,
        "map/without_data": totals["without_data"],
        "map/missing_a_baseline": totals["missing_a_baseline"],
        "map/smallest": smallest,
        "map/median": median(passes, count, smallest, largest),
        "map/largest": largest,
        "map/largest_error": peaks["largest_error"],
    }
    if "at_prior_min" in datasets:
        datasets["map/at_prior_min"] = totals["at_prior_min"]
    return PartialResult(datasets | ({} if frequencies is None else {"frequencies": frequencies}), warnings)
