"""A map: one limit per element, read, solved and written a block at a time."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from calul import text
from calul.analysis import limit_warnings, map_block
from calul.analysis.map_block import MapTally
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, blocks
from calul.core.maps.median import median
from calul.core.maps.solver import Solver
from calul.core.measurements import Map
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.errors import InputError
from calul.inputs.job import Job

SMALLEST_BLOCK = 1 << 12
LARGEST_BLOCK = 1 << 16
"""In elements. A block's size never depends on the number of workers, so neither does any bit of the result."""
MOST_ESTIMATES = 8 * LARGEST_BLOCK
"""A block holds no more over all its baselines, so that memory does not grow with the network."""
SMALLEST_TABULATED = 5000
"""For fewer elements, making the table takes about as long as solving each."""
FREQUENCY_RTOL = 2e-7
"""Frequencies match if they agree as well as single precision allows."""


def _maps_of_one_shape(job: Job) -> list[Map]:
    """Every baseline's map. Shapes that differ raise `InputError`."""
    shapes = {
        name: measurement.shape if isinstance(measurement, Map) else ()
        for name, measurement in zip(job.network.baselines, job.measurements, strict=True)
    }
    if len(set(shapes.values())) > 1:
        listing = ", ".join(f"{name} {shape or 'one number'}" for name, shape in shapes.items())
        raise InputError(f"the baselines' estimates differ in shape ({listing}). Give maps of one shape.")
    return [measurement for measurement in job.measurements if isinstance(measurement, Map)]


def _common_frequencies(maps: list[Map]) -> Array | None:
    """The maps' frequencies, or None if no map has any. Frequencies that differ raise `InputError`."""
    axes = [baseline_map.frequencies for baseline_map in maps if baseline_map.frequencies is not None]
    if not all(axis.shape == axes[0].shape and np.allclose(axis, axes[0], FREQUENCY_RTOL, atol=0) for axis in axes):
        raise InputError(
            "the baselines' maps are for different frequencies. "
            "Put them on one grid, with sigma inf where one has no data."
        )
    return axes[0] if axes else None


def _read_blocks(maps: list[Map], block_size: int) -> Iterator[tuple[Array, Array]]:
    """Each block's estimates and sigmas, both (baselines, elements)."""
    for block in blocks(maps[0].shape, block_size):
        x, sigma = zip(*(baseline_map.read(block) for baseline_map in maps), strict=True)
        yield np.array(x).reshape(len(maps), -1), np.array(sigma).reshape(len(maps), -1)


def _solve_blocks(maps: list[Map], solver: Solver, workspace: Workspace) -> tuple[dict[str, Any], MapTally]:
    """The datasets that have the map's shape, filled in the workspace; and the tally of all elements."""
    shape = maps[0].shape
    size = math.prod(shape)
    block_size = min(max(size // 16, SMALLEST_BLOCK), LARGEST_BLOCK, max(MOST_ESTIMATES // len(maps), 1))
    datasets = {
        name: workspace.allocate(name, shape, empty.dtype.type)
        for name, empty in map_block.empty_datasets(solver).items()
    }

    # Looking a block up in the table takes less time than passing it to another process.
    is_light = size <= block_size or (solver.has_table and solver.request.prior.upper is None)
    apply = map if is_light and not workspace.is_remote else workspace.map

    tally = MapTally()
    workspace.progress(0, size, "elements")
    solutions = apply(partial(map_block.solve, solver), _read_blocks(maps, block_size))
    for block, (block_datasets, block_tally) in zip(blocks(shape, block_size), solutions, strict=True):
        for name, values in block_datasets.items():
            datasets[name][block] = values.reshape(-1, *shape[len(block) :])
        tally += block_tally
        workspace.progress(tally.elements, size, "elements")
    return datasets, tally


def limits(job: Job, request: LimitRequest, response: Response, workspace: Workspace) -> PartialResult:
    """Every element's limit and its companions, and the group `map` that sums them up."""
    maps = _maps_of_one_shape(job)
    frequencies = _common_frequencies(maps)
    shape = maps[0].shape
    solver = Solver(job.model, request, response, tabulate=math.prod(shape) >= SMALLEST_TABULATED)
    datasets, tally = _solve_blocks(maps, solver, workspace)

    if tally.without_data == tally.elements:
        raise InputError("no element has a finite estimate and a finite sigma above 0. Check the input.")
    limit_count = tally.elements - tally.without_data - tally.shortfalls.failed
    if not limit_count:
        raise limit_warnings.not_computed(job, "every limit", tally.largest_sigma)
    warnings = tally.shortfalls.warnings(
        job, lambda count: f"the limit of {text.counted(count, 'element')}", remedy="Check the data there"
    )

    def read_limits() -> Iterator[Array]:
        return (datasets["upper_limit"][block].ravel() for block in blocks(shape, 4 * LARGEST_BLOCK))

    datasets |= {
        "map/elements": tally.elements,
        "map/without_data": tally.without_data,
        "map/missing_a_baseline": tally.missing_a_baseline,
        "map/smallest": tally.smallest_limit,
        "map/median": median(read_limits, limit_count, tally.smallest_limit, tally.largest_limit),
        "map/largest": tally.largest_limit,
        "map/largest_error": tally.shortfalls.largest_error,
    }
    if request.prior.lower > 0:
        datasets["map/at_prior_min"] = tally.shortfalls.at_prior_min
    if frequencies is not None:
        datasets["frequencies"] = frequencies
    return PartialResult(datasets, warnings)
