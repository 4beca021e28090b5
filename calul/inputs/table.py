"""Text: a spectrum (frequency, estimate, sigma) or a table of baselines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from calul import text
from calul.arrays import Array
from calul.errors import InputError
from calul.inputs import columns
from calul.inputs.record import Record, Records, scalar_record

LARGEST_TEXT = 1 << 30
DELIMITERS = (";", "\t", "|", ",", " ")
_COMMENT = re.compile(r"^\s*\"?[#%].*|(?<=\s)%\s*[^\s;,|].*|#(?!N/A|[A-Z/0]+[!?]).*")
_BLANK = re.compile(r"[\s;,|\"]*")
_MISSING = ("", "na", "n/a", "#n/a")


def uncommented(line: str) -> str:
    line = _COMMENT.sub("", line)
    return "" if _BLANK.fullmatch(line) else line


def cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    parts = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [part.strip() for part in parts]


def _value(cell: str) -> float | None:
    value = text.number(cell)
    if value is None and cell.rstrip(")").endswith(("j", "i")):
        try:
            return complex(re.sub(r"i(?=\)?$)", "j", cell).replace("+-", "-").replace(" ", "")).real
        except ValueError:
            return None
    return value


def _delimiter(line: str) -> str | None:
    """What separates the cells, if the line looks like a row of data."""
    for delimiter in DELIMITERS:
        row = cells(line, delimiter)
        if len(row) >= 3 and sum(_value(cell) is not None for cell in row) >= 2:
            return delimiter
    return None


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


@dataclass(frozen=True)
class _Layout:
    start: int
    delimiter: str
    width: int
    columns: dict[str, int]


def _header_line(lines: list[str]) -> int | None:
    """The first line, not a comment, that names columns."""
    rows = 0
    for index, line in enumerate(lines):
        if line := uncommented(line):
            if _delimiter(line):
                rows += 1
                if rows > 5:
                    break
            elif any(len(cut) >= 3 and columns.count_roles(cut) >= 2 for cut in columns.labels(line)):
                return index
    return None


def _layout(name: str, lines: list[str]) -> _Layout:
    found = _header_line(lines)
    after = 0 if found is None else found + 1
    first = next((index for index in range(after, len(lines)) if _delimiter(uncommented(lines[index]))), None)
    if first is None:
        raise InputError(
            f"{name}: not HDF5, not .npz, and holds no rows of frequency (or baseline), point estimate "
            "and sigma. Check that it is the right file."
        )
    delimiter = _delimiter(uncommented(lines[first])) or " "
    row = cells(uncommented(lines[first]), delimiter)
    if delimiter == "\t" and len([cell for cell in row if cell]) == 3 and "" in _trimmed(row)[1:]:
        delimiter, row = " ", uncommented(lines[first]).split()  # Tabs that only align the columns.
    width = len(_trimmed(row))
    key = "baselines" if _value(row[0]) is None else "frequencies"
    start, header, where = first, None, name
    for index in reversed(range(first)):
        plain = uncommented(lines[index])
        cuts = [_trimmed(cut) for cut in columns.labels(lines[index])]
        cuts = [cut for cut in cuts if width <= len(cut) <= (len(row) if delimiter != " " else width)]
        best = max(cuts, key=columns.count_roles, default=[])
        if header is None and columns.count_roles(best) >= 2:
            header, where = best, f"{name}:{index + 1}"
        elif plain and len(above := _trimmed(cells(plain, delimiter))) > 1:
            numbers = [_value(cell) is not None for cell in above]
            if header is None and (numbers[0] or (any(numbers) and (len(above) == width or found is not None))):
                start = index  # A damaged row must not pass for a title.
            elif header is not None and len(above) == width and sum(numbers) >= width - 1:
                raise InputError(f"{name}:{index + 1}: a row of data stands above the header. Move it below.")
            elif header is None and found is None and delimiter != " " and len(above) == width:
                header, where = above, f"{name}:{index + 1}"
    if header is not None:
        return _Layout(start, delimiter, len(header), columns.assign(where, header, key))
    for index in range(start):
        columns.refuse_other_errors(f"{name}:{index + 1}", lines[index])
    named = [columns.role(word) for cut in columns.labels(lines[found]) for word in cut] if found is not None else []
    if width != 3 or (named and not _in_usual_order(lines[found or 0])):
        raise InputError(
            f"{name}:{first + 1}: has {width} columns, and no header that fits them. Put a line of one word "
            "per column above, naming `frequency` (or `baseline`), `point_estimate` and `sigma`."
        )
    return _Layout(start, delimiter, 3, {key: 0, "point_estimate": 1, "sigma": 2})


def _in_usual_order(line: str) -> bool:
    roles = [columns.role(word) for word in columns.labels(line)[-1]]
    order = [("frequencies", "baselines", "point_estimate", "sigma").index(role) for role in roles if role]
    return order == sorted(order)


def _rows(name: str, lines: list[str], layout: _Layout) -> Iterator[tuple[str, list[str]]]:
    for index in range(layout.start, len(lines)):
        if line := uncommented(lines[index]):
            row = cells(line, layout.delimiter)
            if len(_trimmed(row)) > layout.width or len(row) <= max(layout.columns.values()):
                raise InputError(
                    f"{name}:{index + 1}: has {len(_trimmed(row))} columns, not {layout.width}. Correct the "
                    "row, or turn it into a comment with #."
                )
            yield f"{name}:{index + 1}", row


def _numbers(rows: list[tuple[str, list[str]]], layout: _Layout) -> dict[str, Array]:
    wanted = {role: index for role, index in layout.columns.items() if role != "baselines"}
    values: dict[str, list[float]] = {role: [] for role in wanted}
    comma, point, plain_comma = "", "", False
    for where, row in rows:
        for role, index in wanted.items():
            cell = row[index]
            value = np.nan if cell.lower() in _MISSING else _value(cell)
            if value is None:
                raise InputError(
                    f"{where}: {cell!r} is not a number. Correct it, or turn the row into a comment with #."
                )
            values[role].append(value)
            if "," in cell:
                comma, plain_comma = (comma or f"{where}: {cell}", plain_comma or not text.may_be_thousands(cell))
            elif "." in cell:
                point = point or cell
    if comma and (point or not (plain_comma or layout.delimiter == ";")):
        beside = f" beside {point}" if point else ""
        raise InputError(
            f"{comma}{beside} leaves open what marks decimals. Use points throughout, and no digit groups."
        )
    return {role: np.array(column) for role, column in values.items()}


def _plain_numbers(lines: list[str], layout: _Layout) -> dict[str, Array] | None:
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
    names = {"frequencies": "frequencies", "point_estimate": "point_estimate_spectrum", "sigma": "sigma_spectrum"}
    return Record(origin, {names[role]: column[rows] for role, column in values.items()})


def read(name: str, content: str) -> Records:
    lines = content.split("\n")
    try:
        layout = _layout(name, lines)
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
        (baseline, scalar_record(f"{where}, baseline {baseline}", x, sigma, {}))
        for (where, _), baseline, x, sigma in zip(
            rows, baselines, values["point_estimate"], values["sigma"], strict=True
        )
    ]
