"""Text: a spectrum (frequency, estimate, sigma) or a table of baselines."""

import csv
from collections.abc import Iterator

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.layout import Layout, cells, find, trimmed, uncommented, value_of
from calul.inputs.record import Record, Records, scalars

LARGEST_TEXT = 1 << 30
_MISSING = ("", "na", "n/a", "#n/a")
_TRUTH = {"true": "1", "false": "0"}


def _rows(name: str, lines: list[str], layout: Layout) -> Iterator[tuple[str, list[str]]]:
    for index in range(layout.start, len(lines)):
        if line := uncommented(lines[index]):
            row = cells(line, layout.delimiter)
            if len(trimmed(row)) > layout.width or len(row) <= max(layout.columns.values()):
                raise InputError(
                    f"{name}:{index + 1}: has {len(trimmed(row))} columns, not {layout.width}. Correct the "
                    "row, or turn it into a comment with #."
                )
            yield f"{name}:{index + 1}", row


def _numbers(rows: list[tuple[str, list[str]]], layout: Layout) -> dict[str, Array]:
    wanted = {role: index for role, index in layout.columns.items() if role != "baselines"}
    values: dict[str, list[float]] = {role: [] for role in wanted}
    marks, doubtful = set[str](), dict[str, str]()
    for where, row in rows:
        for role, index in wanted.items():
            cell = _TRUTH.get(row[index].lower(), row[index]) if role == "frequency_mask" else row[index]
            value = np.nan if cell.lower() in _MISSING else value_of(cell)
            if value is None:
                raise InputError(
                    f"{where}: {cell!r} is not a number. Correct it, or turn the row into a comment with #."
                )
            values[role].append(value)
            mark = "," if "," in cell else "." if "." in cell else ""
            if text.may_be_thousands(cell.replace(".", ",")):
                doubtful.setdefault(mark, f"{where}: {cell}")
            else:
                marks.add(mark)
    # 1,234 and 1.234 are decimals only where the rest of the file does not use the other mark for that.
    commas = "," in marks or ("," in doubtful and layout.delimiter == ";")
    unclear = "." if commas and "." in doubtful else "," if "." in marks or not commas else ""
    if unclear in doubtful:
        raise InputError(
            f"{doubtful[unclear]} could hold decimals or thousands. Use decimal points throughout, and no digit groups."
        )
    return {role: np.array(column) for role, column in values.items()}


def _plain_numbers(lines: list[str], layout: Layout) -> dict[str, Array] | None:
    """The quick way through a file with nothing unusual in it."""
    try:
        delimiter = None if layout.delimiter == " " else layout.delimiter
        table = np.loadtxt(lines, delimiter=delimiter, skiprows=layout.start, comments=None, ndmin=2)
    except ValueError:
        return None
    if table.shape[1] != layout.width:
        return None
    return {role: table[:, index] for role, index in layout.columns.items()}


def _spectrum(origin: str, values: dict[str, Array], rows: Array | slice) -> Record:
    names = {"point_estimate": "point_estimate_spectrum", "sigma": "sigma_spectrum"}
    return Record(origin, {names.get(role, role): column[rows] for role, column in values.items()})


def read(name: str, content: str) -> Records:
    lines = content.split("\n")
    try:
        layout = find(name, lines)
        if "baselines" not in layout.columns:
            values = _plain_numbers(lines, layout) or _numbers(list(_rows(name, lines, layout)), layout)
            return [(None, _spectrum(name, values, slice(None)))]
        rows = list(_rows(name, lines, layout))
    except csv.Error as error:
        raise InputError(f"{name}: not a readable table ({error}). Check its quotes.") from None
    values = _numbers(rows, layout)
    baselines = [row[layout.columns["baselines"]].strip(text.QUOTES) for _, row in rows]
    if "frequencies" in values:
        labels = np.array(baselines)
        return [(one, _spectrum(f"{name}, baseline {one}", values, labels == one)) for one in dict.fromkeys(baselines)]
    return [
        (baseline, Record(f"{where}, baseline {baseline}", scalars(x, sigma)))
        for (where, _), baseline, x, sigma in zip(
            rows, baselines, values["point_estimate"], values["sigma"], strict=True
        )
    ]
