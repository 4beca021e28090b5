"""Typed views of what a result stores per baseline, per mode and per limit. `curves` has those of its curves."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array, combine
from calul.results import schema
from calul.results.result import Result


class MeasuredEstimate(NamedTuple):
    """One baseline's estimate of the signal, or the combination of all."""

    point_estimate: float
    sigma: float
    bins_used: int | None = None
    bins_left_out: int | None = None
    """The counts are None unless the baseline measured a spectrum."""


class ModeLabels(NamedTuple):
    """What tells apart the limits of a `modes` or `angular-power` result."""

    heading: str
    labels: list[str]
    columns: dict[str, Array]
    """The same as columns of a table, by their headings."""


def has_best_fit_estimates(result: Result) -> bool:
    """Whether the result has free parameters, and stores each baseline's estimate for the shape that fits best."""
    return all(f"input/{name}/best_fit_sigma" in result for name in result["baselines"])


def combined(estimates: Iterable[MeasuredEstimate]) -> MeasuredEstimate:
    """Their mean by inverse variance. If none has weight, it is 0 with a sigma of inf."""
    x, sigma = np.array([(estimate.point_estimate, estimate.sigma) for estimate in estimates]).T
    if not np.isfinite(sigma).any():
        return MeasuredEstimate(0, np.inf)
    mean, sigma_of_mean = combine(x, sigma)
    return MeasuredEstimate(float(mean), float(sigma_of_mean))


def baseline_estimates(result: Result) -> dict[str, MeasuredEstimate]:
    """The estimate of each baseline, for a result with one limit. With free parameters, it is for the best fit."""
    is_best_fit = has_best_fit_estimates(result)
    estimate = "best_fit_estimate" if is_best_fit else "point_estimate"
    sigma = "best_fit_sigma" if is_best_fit else "sigma"
    return {
        name: MeasuredEstimate(
            point_estimate=result[f"input/{name}/{estimate}"],
            sigma=result[f"input/{name}/{sigma}"],
            bins_used=result.datasets.get(f"input/{name}/bins_used"),
            bins_left_out=result.datasets.get(f"input/{name}/bins_left_out"),
        )
        for name in result["baselines"]
    }


def of_each_baseline(result: Result, dataset: str) -> dict[str, float]:
    """The number `input/<baseline>/<dataset>`, for the baselines that have it."""
    paths = {name: f"input/{name}/{dataset}" for name in result["baselines"]}
    return {name: result[path] for name, path in paths.items() if path in result}


def mode_labels(result: Result) -> ModeLabels:
    """The l and m of harmonics, the l of multipoles, or the names of other modes. Nameless ones count from 0."""
    headings = {"l": "l", "m": "m", "names": "name"}
    columns = {heading: result[path] for path, heading in headings.items() if path in result}
    if "m" in columns:
        return ModeLabels("(l, m)", [f"({l}, {m})" for l, m in zip(columns["l"], columns["m"], strict=True)], columns)
    columns = columns or {"mode": np.arange(len(result.upper_limit))}
    labels = list(columns.values())[-1]
    return ModeLabels("l" if "l" in columns else "mode", [str(label) for label in labels], columns)


def pulls(result: Result) -> dict[str, float]:
    """How far the modes shift each calibration factor, in sigma."""
    factors = result.datasets.get("calibration/factors", ())
    return dict(zip(factors, result.datasets.get("calibration/pull", ()), strict=False))


def per_limit_datasets(result: Result) -> list[str]:
    """The names of the stored datasets that have a number for each limit, in the schema's order."""
    shape = np.shape(result.upper_limit)
    names = [dataset.name for dataset in schema.DATASETS if dataset.is_per_limit]
    return [name for name in names if name in result and np.shape(result[name]) == shape]
