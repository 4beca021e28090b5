"""A table in plain text, as people and programs save it."""

import csv
from contextlib import ExitStack

from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats import text_layout
from calul.inputs.formats.cells import Grid, read_text
from calul.inputs.formats.contents import Node, Table


def read(file: File, stack: ExitStack) -> Node:
    lines = read_text(file).split("\n")
    try:
        layout = text_layout.find(file.name, lines)
        grid = Grid(file.name, lines, layout.start, layout.delimiter, len(layout.labels))
        columns, warnings = grid.columns(layout.labels, layout.units), grid.warnings()
    except csv.Error as error:
        raise InputError(f"{file.name}: not a readable table ({error}). Check its quotes.") from None
    above, header = lines[: layout.start], (layout.header_line, layout.units_line)
    return Table(
        columns,
        has_header=layout.header_line is not None,
        header_line=None if layout.header_line is None else layout.header_line + 1,
        line_of=grid.line_of,
        remarks={index + 1: line for index, line in enumerate(above) if index not in header},
        preamble="\n".join(above),
        warnings=warnings,
    )
