"""A table in plain text, as people and programs save it."""

import csv
import itertools
import re
from contextlib import ExitStack

from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats import text_layout, text_rows
from calul.inputs.formats.cells import is_number, read_text, split
from calul.inputs.formats.contents import Table
from calul.inputs.formats.text_grid import SAMPLE_ROWS, Grid

_WHOLE_PART = re.compile(r"[-+]?\d++")
_DECIMALS = re.compile(r"0\d++|\d++[eE][-+]?\d++")
"""Matches the digits after a comma that are likelier decimals than a number of their own: `05` or `25e-9`.

In the row `1,05,2,25e-9` the commas may thus both part the cells and mark the decimals.
"""


def read(file: File, stack: ExitStack, *, has_descriptions: bool = False) -> Table:
    """Return the file's table. With `has_descriptions`, each row may end in free text, as a notch list's do."""
    lines = read_text(file).split("\n")
    try:
        layout = text_layout.find(file.name, lines, has_descriptions)
        if layout.delimiter == "," and not layout.is_header_sure:
            _refuse_decimal_commas(file.name, lines, layout.start, has_descriptions)
        grid = Grid(file.name, lines, layout.start, layout.delimiter, len(layout.labels), has_descriptions)
        columns = grid.columns(layout.labels, layout.units)
        warnings = grid.warnings()
    except csv.Error as error:
        raise InputError(f"{file.name}: not a readable table ({error}). Check its quotes.") from None
    understood = (layout.header_line if layout.is_header_sure else None, layout.units_line)
    above = {index + 1: line for index, line in enumerate(lines[: layout.start]) if index not in understood}
    return Table(
        columns,
        has_header=layout.is_header_sure,
        header_line=None if layout.header_line is None else layout.header_line + 1,
        line_of=grid.line_of,
        comments=above | grid.comments(),
        warnings=warnings,
    )


def _refuse_decimal_commas(origin: str, lines: list[str], start: int, has_descriptions: bool) -> None:
    """Stop if commas seem both to part the cells and to mark the decimals. Each number would become two columns."""
    rows = [split(row, ",") for row in text_rows.rows_in(itertools.islice(lines, start, None), SAMPLE_ROWS)]
    if any("." in cell and is_number(cell) for row in rows for cell in row):
        return
    columns = list(zip(*rows, strict=False))
    is_split = has_descriptions and len(columns) > 2 and all(map(is_number, columns[2]))
    for whole_parts, decimals in itertools.pairwise(columns[1:]):
        if all(map(_WHOLE_PART.fullmatch, whole_parts)):
            is_zero_curve = set(whole_parts) == {"0"} and not any(re.match(r"0\d", cell) for cell in decimals)
            is_split |= not is_zero_curve and any(map(_DECIMALS.fullmatch, decimals))
    if is_split:
        raise InputError(
            f"{origin}:{start + 1}: commas seem both to part the cells and to mark the decimals. Save it with decimal "
            "points, or with semicolons between the cells; or, if each comma parts two cells, add a header."
        )
