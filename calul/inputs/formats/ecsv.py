"""astropy's ECSV: delimited text under a YAML header that gives each column's unit."""

import csv
import itertools
from contextlib import ExitStack

from calul import text
from calul.files.reading import File
from calul.inputs.formats import astropy_header
from calul.inputs.formats.cells import DELIMITERS, read_text, split, trimmed, uncommented
from calul.inputs.formats.contents import Table, damaged, reporting_damage
from calul.inputs.formats.text_grid import Grid


def read(file: File, stack: ExitStack) -> Table:
    """Return the table, with the header's units and metadata."""
    lines = read_text(file).split("\n")
    above = list(itertools.takewhile(lambda line: not uncommented(line), lines))
    yaml_lines = [line.lstrip()[1:].removeprefix(" ") for line in above if not line.startswith("##")]
    header = astropy_header.parse(line for line in yaml_lines if not line.startswith("%ECSV"))
    names = list(header.units)
    start = len(above) + 1  # A line of the columns' names comes before the first row.
    if not any(map(uncommented, itertools.islice(lines, start, None))):
        raise damaged(file.name, "no row follows its header")
    with reporting_damage(file.name, csv.Error):
        delimiter = _delimiter_between(names, lines[start - 1])
        if delimiter is None:
            raise damaged(f"{file.name}:{start}", f"its header describes the columns {text.listed(names)}")
        grid = Grid(file.name, lines, start, delimiter, len(names))
        return Table(
            grid.columns(names, list(header.units.values())),
            attributes=header.meta,
            header_line=start,
            line_of=grid.line_of,
            comments=grid.comments(),
            warnings=grid.warnings(),
        )


def _delimiter_between(names: list[str], line: str) -> str | None:
    """Return the delimiter that cuts the line into these names, or None."""
    for delimiter in DELIMITERS:
        cells = trimmed(split(uncommented(line), delimiter))
        if [cell.strip(text.QUOTES).lower() for cell in cells] == [name.lower() for name in names]:
            return delimiter
    return None
