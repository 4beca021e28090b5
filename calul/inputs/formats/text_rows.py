"""The first whole row of a text table, and what separates its cells."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from calul.errors import InputError
from calul.inputs.formats.cells import DELIMITERS, is_number, split, trimmed, uncommented
from calul.inputs.formats.text_header import count_known, label_cuts, units_in
from calul.inputs.tables import labels

MOST_TITLES = 10_000
"""The most lines of text, other than comments, above the first row. A file with more is not a table."""
MOST_ROWLIKE_TITLES = 5
"""The most lines such as `Run 3 2020` that count as titles above a header. If there are more, they are the data."""
_STARTS_WITH_NUMBER = re.compile(r"\s*+[\"']?[-+−.]?\d")


@dataclass(frozen=True)
class FirstRow:
    """Where a text table's first whole row lies. Each line is given by its index, from 0."""

    index: int
    delimiter: str
    cells: list[str]
    known_header: int | None
    """A line above it that surely is the header, since it names two quantities in words that calul knows."""

    @property
    def width(self) -> int:
        return len(trimmed(self.cells))


class _RowForm(NamedTuple):
    """What a line must have to count as a row. The file's last two rows show it."""

    least_cells: int
    starts_with_number: bool

    def delimiter_of(self, line: str) -> str | None:
        """Return what separates the line's cells, or None if it does not look like a row."""
        content = uncommented(line)
        if not content:
            return None
        rows = {delimiter: split(content, delimiter) for delimiter in DELIMITERS}
        fitting = [delimiter for delimiter, cells in rows.items() if self._fits(cells)]
        if not fitting:
            return None
        # With decimal commas, `20,5 1,5` falls into cells at its commas too, but fewer of those are numbers.
        delimiter = max(fitting, key=lambda delimiter: _count_leading_numbers(rows[delimiter]))
        cells = rows[delimiter]
        is_header = labels.role(cells[0]) == "frequencies" or units_in(line, len(trimmed(cells)))
        return None if is_header else delimiter

    def _fits(self, cells: list[str]) -> bool:
        if len(cells) < self.least_cells or (self.starts_with_number and not is_number(cells[0])):
            return False
        return sum(map(is_number, cells)) >= min(self.least_cells, 2)


def rows_in(lines: Iterable[str], most: int) -> list[str]:
    """Return the first lines that are neither blank nor a comment."""
    return list(itertools.islice(filter(None, map(uncommented, lines)), most))


def find(origin: str, lines: list[str], has_descriptions: bool) -> FirstRow:
    """Return the table's first whole row. With `has_descriptions`, the words after a row's numbers are one cell."""
    last_rows = rows_in(reversed(lines), 2)
    least_cells = 2 if has_descriptions else max(filter(None, map(_count_cells, last_rows)), default=3)
    form = _RowForm(least_cells, starts_with_number=any(map(_STARTS_WITH_NUMBER.match, last_rows[:1])))
    known_header = _known_header(origin, lines, form)
    for index in range(0 if known_header is None else known_header + 1, len(lines)):
        delimiter = form.delimiter_of(lines[index])
        if delimiter is None:
            continue
        sample = rows_in(itertools.islice(lines, index, None), 3)
        has_empty_cell = "" in trimmed(split(sample[0], delimiter))
        if delimiter == "\t" and has_empty_cell and all(len(row.split()) == least_cells for row in sample):
            delimiter = " "  # Its tabs only align the columns.
        cells = split(sample[0], delimiter)
        numbers = _count_leading_numbers(cells)
        if has_descriptions and 2 <= numbers < len(cells):
            cells = [*cells[:numbers], " ".join(cells[numbers:])]
        return FirstRow(index, delimiter, cells, known_header)
    if known_header is None:
        raise _no_table(origin)
    raise InputError(f"{origin}:{known_header + 1}: no row of numbers follows this header. Fill the table in.")


def _count_leading_numbers(cells: list[str]) -> int:
    """Return how many cells at the start of the row are numbers. An empty cell counts as a missing number."""
    return len(list(itertools.takewhile(lambda cell: not cell or is_number(cell), cells)))


def _count_cells(line: str) -> int | None:
    """Return 1 or 2 for a row of exactly that many numbers, 3 for any other row, and None for a line that is no row."""
    ways = [[is_number(cell) for cell in trimmed(split(line, delimiter))] for delimiter in DELIMITERS]
    counts = [len(way) for way in ways if way and all(way)]
    if counts:
        return min(next((count for count in counts if count > 1), 1), 3)
    return 3 if any(len(way) >= 3 and sum(way) >= 2 for way in ways) else None


def _known_header(origin: str, lines: list[str], form: _RowForm) -> int | None:
    """Return the first line that names columns, and either is no comment or follows a title that looks like a row."""
    rows = 0
    titles = 0
    for index, line in enumerate(lines):
        if form.delimiter_of(line):
            rows += 1
        elif rows or uncommented(line):
            titles += 1
            if any(len(cut) >= form.least_cells and count_known(cut) >= 2 for cut in label_cuts(line)):
                return index
        if rows > MOST_ROWLIKE_TITLES:
            break
        if titles > MOST_TITLES and not rows:
            raise _no_table(origin)
    return None


def _no_table(origin: str) -> InputError:
    return InputError(
        f"{origin}: not HDF5 or another format that calul reads, and holds no table of numbers. "
        "Check that it is the right file."
    )
