"""Where the data in a text file begin, what separates its cells, and which line is its header."""

import csv
import re
from dataclasses import dataclass

from calul import text
from calul.errors import InputError
from calul.inputs import columns

DELIMITERS = (";", "\t", "|", ",", " ")
_HASH = r"#(?!N/A|[A-Z/0]+[!?])"
"""A comment's mark, but not that of a spreadsheet's #N/A or #DIV/0!."""
_COMMENT = re.compile(rf"^\s*\"?(%|{_HASH}).*|(?<=\s)%\s*[^\s;,|].*|{_HASH}.*")
_BASELINE_ROW = re.compile(r"\s*\"?[A-Z]\d[-_]?[A-Z]\d(@\w+)?\"?([\s,;|]*$|[\s,;|:]+\"?[-+−.]?\d)", re.IGNORECASE)
_BLANK = re.compile(r"[\s;,|\"]*")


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


def value_of(cell: str) -> float | None:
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
        if len(row) >= 3 and sum(value_of(cell) is not None for cell in row) >= 2:
            return delimiter
    return None


def trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


@dataclass(frozen=True)
class Layout:
    """`start` is the index of the first line of data; `columns` gives each role's."""

    start: int
    delimiter: str
    width: int
    columns: dict[str, int]


def _header_line(lines: list[str]) -> int | None:
    """The first line that names columns and is no comment, or follows a title that looks like a row."""
    rows = 0
    for index, line in enumerate(lines):
        if _delimiter(uncommented(line)):
            rows += 1
            if rows > 5:
                break
        elif (rows or uncommented(line)) and any(
            len(cut) >= 3 and columns.count_roles(cut) >= 2 for cut in columns.labels(line)
        ):
            return index
    return None


def _first_row(name: str, lines: list[str], header_line: int | None) -> tuple[int, str, list[str]]:
    """Its index, its delimiter and its cells."""
    for index in range(0 if header_line is None else header_line + 1, len(lines)):
        if delimiter := _delimiter(line := uncommented(lines[index])):
            row = cells(line, delimiter)
            if delimiter == "\t" and len(line.split()) == 3 and "" in trimmed(row):
                return index, " ", line.split()  # Tabs that only align the columns.
            return index, delimiter, row
    if header_line is not None:
        raise InputError(
            f"{name}:{header_line + 1}: no row with an estimate and a sigma follows this header. Fill the table in."
        )
    raise InputError(
        f"{name}: not HDF5, not .npz, and holds no three columns of frequency (or baseline), point estimate "
        "and sigma. Check that it is the right file."
    )


def _labels_for(line: str, row: list[str], key: str | None = None) -> list[str] | None:
    """The line's labels, if two of them name columns of this row, or the first is `key`."""
    cuts = [cut for cut in map(trimmed, columns.labels(line)) if len(trimmed(row)) <= len(cut) <= len(row)]
    best = max(cuts, key=columns.count_roles, default=[])
    starts_right = bool(best and key) and columns.role(best[0]) == key and not re.search(r"[:=]|\s\d", line)
    return best if columns.count_roles(best) >= 2 or starts_right else None


def _is_damaged_row(line: str, above: list[str], row: list[str]) -> bool:
    """Whether a line above the first whole row is meant as data. It must not pass for a title."""
    numeric = _numeric(above)
    if not _numeric(row)[0] and (_BASELINE_ROW.match(line) or numeric[1:] == [True]):
        return True
    return len(above) > 1 and (numeric[0] or (any(numeric) and len(above) == len(trimmed(row))))


def _numeric(row: list[str]) -> list[bool]:
    return [value_of(cell) is not None for cell in trimmed(row)]


def find(name: str, lines: list[str]) -> Layout:
    header_line = _header_line(lines)
    first, delimiter, row = _first_row(name, lines, header_line)
    key, width = "frequencies" if _numeric(row)[0] else "baselines", len(trimmed(row))
    start, header, where = first, None, name
    for index in reversed(range(first)):
        above = trimmed(cells(uncommented(lines[index]), delimiter))
        numeric, here = _numeric(above), f"{name}:{index + 1}"
        if header:
            if numeric == _numeric(row):
                raise InputError(f"{here}: a row of data stands above the header. Move it below.")
        elif labels := _labels_for(lines[index], row):
            header, where = labels, here
        elif header_line is not None:
            start = index if above and index > header_line else start
        elif _is_damaged_row(uncommented(lines[index]), above, row):
            start = index
        elif len(above) == width and delimiter != " ":
            header, where = above, here
    written = [index for index in range(start) if re.search(r"\w", lines[index])]
    if written and not header:  # The last line of text may be a header with labels that calul does not know.
        header, where = _labels_for(lines[written[-1]], row, key), f"{name}:{written[-1] + 1}"
    labelled = Layout(start, delimiter, len(header), columns.assign(where, header, key)) if header else None
    for index in written:
        columns.refuse_remarks(f"{name}:{index + 1}", lines[index], width)
    if labelled:
        return labelled
    for index in range(start):
        columns.refuse_other_words(f"{name}:{index + 1}", lines[index])
    if width != 3:
        raise InputError(
            f"{name}:{first + 1}: has {width} columns, and no header that fits them. Put a line of one word "
            "per column above, naming `frequency` (or `baseline`), `point_estimate` and `sigma`."
        )
    return Layout(start, delimiter, 3, {key: 0, "point_estimate": 1, "sigma": 2})
