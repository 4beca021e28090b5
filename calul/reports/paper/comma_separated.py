"""A table as CSV, with one number in each cell."""

import csv
import io
from dataclasses import astuple

from calul.reports.paper.cells import Cell, Column, Estimate, Interval, LogFactor, Share, Table, rounded
from calul.reports.rows import as_text

_PARTS = {"point_estimate": ("point_estimate", "sigma"), "median": ("median", "interval_low", "interval_high")}
"""The columns that a cell of several numbers becomes."""


def _names(column: Column) -> list[str]:
    names = _PARTS.get(column.key, (column.key,))
    return [as_text(f"{name} ({column.subheading})" if column.subheading else name) for name in names]


def _texts(cell: Cell, count: int, digits: int | None) -> list[str]:
    """Return the `count` cells of CSV for one cell of the table."""
    if cell is None:
        return [""] * count
    if isinstance(cell, str):
        return [as_text(cell)]
    if isinstance(cell, float):
        return [repr(cell)]
    if digits is None or isinstance(cell, Share):
        return list(map(repr, astuple(cell)))
    if isinstance(cell, LogFactor):
        return [f"{cell.value:z.{digits}f}"]
    if isinstance(cell, Estimate | Interval):
        value, _, exponent = rounded(cell, digits)
        decimals = len(value.partition(".")[2])
        return [f"{number / 10.0**exponent:z.{decimals}f}e{exponent}" for number in astuple(cell)]
    return [f"{cell.value:.{digits - 1}e}"]


def render(table: Table, digits: int | None) -> str:
    """Return the header and the rows. With `digits` of None, no number is rounded."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    names = [_names(column) for column in table.columns]
    writer.writerow(name for parts in names for name in parts)
    for row in zip(*(column.cells for column in table.columns), strict=True):
        cells = [_texts(cell, len(parts), digits) for cell, parts in zip(row, names, strict=True)]
        writer.writerow(part for parts in cells for part in parts)
    return stream.getvalue().removesuffix("\n")
