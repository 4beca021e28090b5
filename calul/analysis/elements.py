"""A map: one limit per element, read, solved and written a block at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from calul import text
from calul.analysis import limit_warnings, map_block, map_loudest
from calul.analysis.map_block import MapTally
from calul.analysis.map_frequencies import common_frequencies, maps_of_one_shape, spread_over_map
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, blocks
from calul.core.maps import axes
from calul.core.maps.axes import Tile
from calul.core.maps.elements import Estimates
from calul.core.maps.median import median
from calul.core.maps.solver import Solver
from calul.core.measurements import Map
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.errors import InputError
from calul.inputs.job import Job
from calul.inputs.measurements.estimates import usable

SMALLEST_BLOCK = 1 << 12
LARGEST_BLOCK = 1 << 16
"""The most elements in a block. That never depends on the number of workers, so neither does any bit of the result."""
MOST_ESTIMATES = 8 * LARGEST_BLOCK
"""A block holds no more over all its baselines, so that memory does not grow with the network."""
SMALLEST_TABULATED = 5000
"""For fewer elements, making the table takes about as long as solving each."""
_NO_DATA = "no element has a finite estimate and a finite sigma above 0. Check the input."


def _read_blocks(maps: list[Map], frequencies: Array | None, tiles: Iterable[Tile]) -> Iterator[Estimates]:
    """Each tile's data. The `frequencies` have the map's shape."""
    for tile in tiles:
        x, sigma = zip(*(baseline_map.read(tile) for baseline_map in maps), strict=True)
        own_frequencies = None if frequencies is None else frequencies[tile].ravel()
        yield Estimates(np.reshape(x, (len(maps), -1)), np.reshape(sigma, (len(maps), -1)), own_frequencies)


def _solve_blocks(
    maps: list[Map], frequencies: Array | None, solver: Solver, workspace: Workspace
) -> tuple[dict[str, Any], MapTally]:
    """The datasets that have the map's shape, filled in the workspace; and the tally of all elements."""
    shape = maps[0].shape
    size = math.prod(shape)
    block_size = min(max(size // 16, SMALLEST_BLOCK), LARGEST_BLOCK, max(MOST_ESTIMATES // len(maps), 1))
    tiles = partial(axes.tiles, shape, block_size, maps[0].least_tile)
    datasets = {
        name: workspace.allocate(name, shape, empty.dtype.type)
        for name, empty in map_block.empty_datasets(solver).items()
    }

    # Looking a block up in the table takes less time than passing it to another process.
    is_light = size <= block_size or (solver.has_table and solver.request.prior.upper is None)
    apply = map if is_light and not workspace.is_remote else workspace.map

    tally = MapTally()
    workspace.progress(0, size, "elements")
    solutions = apply(partial(map_block.solve, solver), _read_blocks(maps, frequencies, tiles()))
    for tile, (block_datasets, block_tally) in zip(tiles(), solutions, strict=True):
        for name, values in block_datasets.items():
            datasets[name][tile] = values.reshape(axes.shape_of(tile))
        tally += replace(block_tally, loudest=block_tally.loudest.in_map(tile, shape))
        workspace.progress(tally.elements, size, "elements")
    return datasets, tally


def _read_through(maps: list[Map]) -> PartialResult:
    """Read every block, so that damage shows, and solve none."""
    tiles = axes.tiles(maps[0].shape, LARGEST_BLOCK, maps[0].least_tile)
    if not sum(np.count_nonzero(usable(block.x, block.sigma)) for block in _read_blocks(maps, None, tiles)):
        raise InputError(_NO_DATA)
    return PartialResult({}, [])


def limits(job: Job, request: LimitRequest, response: Response, workspace: Workspace) -> PartialResult:
    """Every element's limit and its companions, and the group `map` that sums them up."""
    maps = maps_of_one_shape(job)
    frequencies = common_frequencies(maps)
    shape = maps[0].shape
    solver = Solver(job.model, request, response, tabulate=math.prod(shape) >= SMALLEST_TABULATED)
    envelopes = PartialResult({}, [])
    of_each_element = None
    if job.envelopes:
        from calul.analysis.envelope_calibration import of_maps  # A job with deltas does not wait for this to load.

        assert frequencies is not None
        of_each_element = spread_over_map(shape, frequencies, f"{job.config.name}: an envelope")
        over_frequency, envelopes = of_maps.calibrated(job, frequencies)
        solver = replace(solver, over_frequency=over_frequency)
    if workspace.is_dry_run:
        return _read_through(maps).including(envelopes)
    datasets, tally = _solve_blocks(maps, of_each_element, solver, workspace)

    if tally.without_data == tally.elements:
        raise InputError(_NO_DATA)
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
    datasets |= map_loudest.to_datasets(job, maps[0], frequencies, tally.loudest, tally.elements - tally.without_data)
    if request.prior.lower > 0:
        datasets["map/at_prior_min"] = tally.shortfalls.at_prior_min
    if frequencies is not None:
        datasets["frequencies"] = frequencies
    if maps[0].unit and len({baseline_map.unit for baseline_map in maps}) == 1:
        datasets["reading/unit"] = maps[0].unit
    if maps[0].direction is not None:
        datasets["reading/direction"] = np.array(maps[0].direction)
    return PartialResult(datasets, warnings).including(envelopes)
