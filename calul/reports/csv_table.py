"""A result as CSV, with a row per element, mode, scan point or grid point."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from calul import text
from calul.core.arrays import Array, blocks
from calul.errors import InputError
from calul.reports import samples
from calul.reports.rows import as_text
from calul.results import curves, parameters, views
from calul.results.layouts import Layout
from calul.results.map_axes import frequency_axes, sky_positions
from calul.results.result import Result

BLOCK = 1 << 16
"""Rows of a map that are written at a time, since it need not fit in memory."""
Columns = list[tuple[str, Array]]
"""Headings, each with its flat array of values."""


def _map_blocks(result: Result) -> Iterator[Columns]:
    """For each block of a map: the elements' indices, any frequencies, their limits, and any sky coordinates."""
    shape = result.upper_limit.shape
    axes = frequency_axes(result)
    names = views.per_limit_datasets(result)
    headings = [f"index_{axis}" for axis in range(len(shape))] if len(shape) > 1 else ["index"]
    rows_done = 0
    for block in blocks(shape, BLOCK):
        values = {name: np.ravel(result[name][block]) for name in names}
        row_count = len(values["upper_limit"])
        indices = np.unravel_index(rows_done + np.arange(row_count), shape)
        rows_done += row_count
        columns: Columns = list(zip(headings, indices, strict=True))
        if len(axes) == 1:
            columns.append(("frequency", result["frequencies"][indices[axes[0]]]))
        columns += values.items()
        positions = sky_positions(result, indices)
        if positions is not None:
            columns += positions._asdict().items()
        yield columns


def _limits(result: Result) -> Columns:
    """The table `limits` of any result but a map: what labels each limit, and then its numbers."""
    layout = Layout.of(result)
    values = {name: np.ravel(result[name]) for name in views.per_limit_datasets(result)}
    labels: Columns = []
    if layout is Layout.SCAN:
        axes = {axis.name: axis.values for axis in curves.scanned_axes(result)}
        for name, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True):
            is_taken = name in values  # A formula may well call its own parameter sigma.
            labels.append((f"scan_{name}" if is_taken else name, np.ravel(grid)))
    elif layout.is_from_dirty_maps:
        labels += views.mode_labels(result).columns.items()
    if result.median is not None:
        values["median"] = np.ravel(result.median)
    if result.interval is not None:
        values["interval_low"], values["interval_high"] = np.atleast_2d(result.interval).T
    return [*labels, *values.items()]


def _spectrum(result: Result) -> Columns:
    """The curves over frequency. A bank of templates has a column for the model of each."""
    frequencies = result["spectrum/frequencies"]
    columns = [("frequency", frequencies)]
    for name in ("upper_limit", "sigma", "model"):
        curve = result.datasets.get(f"spectrum/{name}")
        if curve is not None and curve.shape == frequencies.shape:
            columns.append((name, curve))
    if "scan/template" in result:
        for template, model in zip(result["scan/template"], result["spectrum/model"], strict=True):
            columns.append((f"model: {template}", model))
    return columns


def _posterior(heading: str, posterior: curves.Marginal) -> Columns:
    return [(heading, posterior.values), ("density", posterior.density), ("cdf", posterior.cdf)]


def _intervals(result: Result) -> Columns:
    """A row for what the limit is on, another for that without calibration, and one for each other free parameter."""
    (limited, posterior), *others = parameters.measured(result).items()
    intervals = {limited: posterior.interval}
    uncalibrated = parameters.stored_interval(result, "posterior_no_calibration")
    if uncalibrated:
        intervals[f"{limited} without calibration"] = uncalibrated
    intervals |= {name: other.interval for name, other in others}
    low, median, high = np.array(list(intervals.values())).T
    return [("name", np.array(list(intervals))), ("median", median), ("interval_low", low), ("interval_high", high)]


def _joint(result: Result, x: str, y: str) -> Columns:
    """A row for each cell of a joint posterior, with its edges and its probability. y varies fastest."""
    joint = parameters.joint(result, x, y)
    assert joint
    column, row = (index.ravel() for index in np.indices(joint.probability.shape))
    return [
        (f"{x}_low", joint.x_edges[column]),
        (f"{x}_high", joint.x_edges[column + 1]),
        (f"{y}_low", joint.y_edges[row]),
        (f"{y}_high", joint.y_edges[row + 1]),
        ("probability", joint.probability.ravel()),
    ]


def _curve_tables(result: Result) -> dict[str, Columns]:
    """The tables other than `limits`, `samples` and the joint posteriors that this result has, by their names."""
    tables: dict[str, Columns] = {}
    if Layout.of(result) is Layout.SINGLE:
        posterior = curves.strength_posterior(result)
        limit = np.full(len(posterior.values), result.upper_limit)
        tables["posterior"] = [*_posterior("mu", posterior), ("upper_limit", limit)]
        tables["intervals"] = _intervals(result)
    if "spectrum/frequencies" in result:
        tables["spectrum"] = _spectrum(result)
    for name, posterior in curves.parameter_posteriors(result).items():
        tables[f"parameter/{name}"] = _posterior("value", posterior)
    return tables


def _blocks_of_rows(result: Result, table: str | None) -> Iterable[Columns]:
    """The named table, or the result's default one. Only a map's comes in more than one block."""
    layout = Layout.of(result)
    table = table or ("posterior" if layout is Layout.SINGLE else "limits")
    if table == "limits":
        return _map_blocks(result) if layout is Layout.MAP else [_limits(result)]
    if table == "samples":
        return [list(samples.of(result).items())]
    pairs = parameters.stored_pairs(result)
    for x, y in [*pairs, *(pair[::-1] for pair in pairs)]:
        if table == f"joint/{x}/{y}":
            return [_joint(result, x, y)]
    tables = _curve_tables(result)
    if table not in tables:
        names = ["limits", *tables, *(f"joint/{x}/{y}" for x, y in pairs)]
        names += ["samples"] if layout is Layout.SINGLE else []
        raise InputError(f"this result has no table {table}. Choose {text.listed(names, 'or')}.")
    return [tables[table]]


def _cells(values: Array) -> list[Any]:
    """A column as the CSV writer takes it. Flags are 0 and 1, so that a table of numbers stays one."""
    if values.dtype.kind in "OU":
        return [as_text(value) for value in values]
    return list(values.astype(int).tolist() if values.dtype.kind == "b" else values.tolist())


def write(result: Result, table: str | None, stream: BinaryIO) -> None:
    """Write the named table, or the result's default one, with every number to its last digit."""
    for index, columns in enumerate(_blocks_of_rows(result, table)):
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        if index == 0:
            writer.writerow(as_text(heading) for heading, _ in columns)
        cells = [_cells(values) for _, values in columns]
        writer.writerows(zip(*cells, strict=True))
        stream.write(buffer.getvalue().encode())
