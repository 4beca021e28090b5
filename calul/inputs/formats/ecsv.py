"""astropy's ECSV: delimited text under a YAML header that gives each column's unit."""

import csv
import itertools
from contextlib import ExitStack

from calul import text
from calul.files.reading import File
from calul.inputs.formats import astropy_header
from calul.inputs.formats.cells import DELIMITERS, Grid, read_text, split, trimmed, uncommented
from calul.inputs.formats.contents import Node, Table, damaged, reporting_damage


def _names_in(line: str, delimiter: str) -> list[str]:
    return [cell.strip(text.QUOTES).lower() for cell in trimmed(split(uncommented(line), delimiter))]


def read(file: File, stack: ExitStack) -> Node:
    lines = read_text(file).split("\n")
    above = list(itertools.takewhile(lambda line: not uncommented(line), lines))
    described = [line.lstrip()[1:].removeprefix(" ") for line in above if not line.startswith("##")]
    header = astropy_header.parse(line for line in described if not line.startswith("%ECSV"))
    names, start = list(header.units), len(above) + 1
    if not any(map(uncommented, itertools.islice(lines, start, None))):
        raise damaged(file.name, "no row follows its header")
    with reporting_damage(file.name, csv.Error):
        wanted = [name.lower() for name in names]
        delimiter = next((one for one in DELIMITERS if _names_in(lines[start - 1], one) == wanted), None)
        if delimiter is None:
            raise damaged(f"{file.name}:{start}", f"its header describes the columns {text.listed(names)}")
        grid = Grid(file.name, lines, start, delimiter, len(names))
        return Table(
            grid.columns(names, list(header.units.values())),
            attributes=header.meta,
            header_line=start,
            line_of=grid.line_of,
            preamble="\n".join(lines[:start]),
            warnings=grid.warnings(),
        )
