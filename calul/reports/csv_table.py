"""A result as CSV, with a row per element, mode, scan point or grid point."""

import csv
import io
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from calul import text
from calul.core.arrays import Array, blocks
from calul.errors import InputError
from calul.reports.rows import as_text
from calul.results import schema
from calul.results.layouts import Layout
from calul.results.map_axes import frequency_axes
from calul.results.result import Result, free_parameters

BLOCK = 1 << 16
Columns = list[tuple[str, Array]]


def of_each_limit(result: Result) -> list[str]:
    """The datasets that have a number for each limit."""
    shape = np.shape(result.upper_limit)
    names = [dataset.name for dataset in schema.DATASETS if dataset.is_per_limit]
    return [name for name in names if name in result and np.shape(result[name]) == shape]


def _map(result: Result) -> Iterator[Columns]:
    shape, axes = result.upper_limit.shape, frequency_axes(result)
    start, names = 0, of_each_limit(result)
    for block in blocks(shape, BLOCK):
        values = [(name, np.ravel(result[name][block])) for name in names]
        places = np.unravel_index(start + np.arange(count := len(values[0][1])), shape)
        start += count
        columns = [(f"index_{axis}" if len(shape) > 1 else "index", place) for axis, place in enumerate(places)]
        if len(axes) == 1:
            columns.append(("frequency", result["frequencies"][places[axes[0]]]))
        yield columns + values


def _limits(result: Result) -> Columns:
    values = [(name, np.ravel(result[name])) for name in of_each_limit(result)]
    if Layout.of(result) is Layout.SCAN:
        grids = np.meshgrid(*(result[f"scan/{name}"] for name in result["scanned"]), indexing="ij")
        taken = dict(values)  # A formula may well call its own parameter sigma.
        names = [f"scan_{name}" if name in taken else name for name in result["scanned"]]
        return [*zip(names, map(np.ravel, grids), strict=True), *values]
    labels = [(name.removesuffix("s"), result[name]) for name in ("l", "m", "names") if name in result]
    if "interval" in result:
        values += zip(("interval_low", "interval_high"), result["interval"].T, strict=True)
    return (labels or [("mode", np.arange(np.size(result.upper_limit)))]) + values


def _curves(result: Result) -> dict[str, Columns]:
    found: dict[str, Columns] = {}
    if Layout.of(result) is Layout.SINGLE:
        found["posterior"] = [(name, result[f"posterior/{name}"]) for name in ("mu", "density", "cdf")]
        found["posterior"].append(("upper_limit", np.full(len(result["posterior/mu"]), result.upper_limit)))
    if "spectrum/frequencies" in result:
        f = result["spectrum/frequencies"]
        curves = {name: result.datasets.get(f"spectrum/{name}", 0.0) for name in ("upper_limit", "sigma", "model")}
        found["spectrum"] = [("frequency", f), *(pair for pair in curves.items() if np.shape(pair[1]) == f.shape)]
        if "scan/template" in result:
            found["spectrum"] += zip(
                (f"model: {name}" for name in result["scan/template"]), curves["model"], strict=True
            )
    for name, own in free_parameters(result).items():
        found[f"parameter/{name}"] = [(key, own[key]) for key in ("value", "density", "cdf")]
    return found


def _pieces(result: Result, table: str | None) -> Iterator[Columns]:
    curves = _curves(result)
    table = table or ("posterior" if Layout.of(result) is Layout.SINGLE else "limits")
    if table in curves:
        return iter([curves[table]])
    if table != "limits":
        raise InputError(f"this result has no table {table}. Choose {text.listed(['limits', *curves], 'or')}.")
    if Layout.of(result) is Layout.SINGLE:
        return iter([[(name, np.ravel(result[name])) for name in of_each_limit(result)]])
    return _map(result) if Layout.of(result) is Layout.MAP else iter([_limits(result)])


def _cells(values: Array) -> list[Any]:
    """A column as the CSV writer takes it. Flags are 0 and 1, so that a table of numbers stays one."""
    if values.dtype.kind in "OU":
        return [as_text(value) for value in values]
    return list(values.astype(int).tolist() if values.dtype.kind == "b" else values.tolist())


def write(result: Result, table: str | None, stream: BinaryIO) -> None:
    """Numbers are written to their last digit."""
    for index, columns in enumerate(_pieces(result, table)):
        writer = csv.writer(buffer := io.StringIO(), lineterminator="\n")
        if not index:
            writer.writerow(as_text(name) for name, _ in columns)
        cells = [_cells(values) for _, values in columns]
        writer.writerows(zip(*cells, strict=True))
        stream.write(buffer.getvalue().encode())
