"""What the lines above a text table's first whole row are: a header, a row of units, a damaged row, or comments."""

import itertools
import operator
import re
from typing import NamedTuple

from calul.errors import InputError
from calul.inputs.formats import text_rows
from calul.inputs.formats.cells import is_number, split, trimmed, uncommented, value_of
from calul.inputs.formats.text_header import count_known, label_cuts, units_in, without_note
from calul.inputs.tables import labels

_BASELINE_ROW = r"(?i)\s*+\"?[A-Z]\d[-_]?[A-Z]\d(@\w++)?\"?([\s,;|]*+$|[\s,;|:]++\"?[-+−.]?\d)"
_CORNER = r"[^\W\d]\w*+ ?[/\\\[]"
_ROUND_NUMBER = r"-?\d{1,4}(\.\d{1,2}0*+)?([eE][-+]?\d++)?|0\.0*+\d{1,2}"


class Layout(NamedTuple):
    """Where a text table's header and rows lie. Each line is given by its index, from 0."""

    start: int
    delimiter: str
    labels: list[str]
    header_line: int | None
    """The line that the labels are from, if any."""
    is_header_sure: bool
    """False if there are no labels, or if their line may as well be a title."""
    units: list[str]
    units_line: int | None


def find(origin: str, lines: list[str], has_descriptions: bool = False) -> Layout:
    """Return the layout of a text table, whose rows may end in free text if it `has_descriptions`."""
    preamble = _Preamble(origin, lines, text_rows.find(origin, lines, has_descriptions))
    if preamble.is_numbered_by_pandas() and not has_descriptions:
        no_labels = [""] * preamble.width
        return Layout(preamble.first_row.index + 1, preamble.delimiter, no_labels, None, False, no_labels, None)
    return preamble.layout()


def _which_are_numbers(cells: list[str]) -> list[bool]:
    return [is_number(cell) for cell in trimmed(cells)]


class _Preamble:
    """The lines above the first whole row. They are searched upwards from it."""

    def __init__(self, origin: str, lines: list[str], first_row: text_rows.FirstRow) -> None:
        self.origin = origin
        self.lines = lines
        self.first_row = first_row
        self.delimiter = first_row.delimiter
        self.width = first_row.width
        self.sample = [self._cells(row) for row in text_rows.rows_in(itertools.islice(lines, first_row.index, None), 3)]

    def layout(self) -> Layout:
        units_line, units = self._units_row()
        start, header_line, header = self._start_and_header(units_line)
        if header_line is None:
            header_line, header, is_sure = self._header_of_unknown_words(start, units_line)
        else:
            self._refuse_rows_above(header_line)
            is_sure = True
        if header == ["", *map(str, range(self.width - 1))]:  # pandas' default labels, after its index.
            is_sure = False
            header = ["index"] + [""] * (self.width - 1)
        units = units + [""] * (len(header) - len(units))
        return Layout(start, self.delimiter, header, header_line, is_sure, units, units_line)

    def _cells(self, line: str) -> list[str]:
        return trimmed(split(uncommented(line), self.delimiter))

    def is_numbered_by_pandas(self) -> bool:
        """Whether the first row is 0, 1, 2, ... and the next is not of integers. pandas labels a bare matrix so."""
        is_numbering = self.sample[0] == list(map(str, range(self.width))) and self.first_row.known_header is None
        has_header = any(map(uncommented, self.lines[: self.first_row.index]))
        return is_numbering and not has_header and len(self.sample) > 1 and not any(map(str.isdigit, self.sample[1]))

    def _units_row(self) -> tuple[int | None, list[str]]:
        """Return the row of units' index and cells, or (None, [])."""
        for index in reversed(range(self.first_row.index)):
            units = units_in(self.lines[index], self.width)
            if units is None:
                continue
            # Bare numbers that differ are a bank's labels, unless a header above has already named the quantities.
            numbers = {cell for cut in label_cuts(self.lines[index]) for cell in cut if is_number(cell)} - {"1"}
            if len(numbers) < 2 or any(count_known(self._labels_in(line)) >= 2 for line in self.lines[:index]):
                return index, units
        return None, []

    def _start_and_header(self, units_line: int | None) -> tuple[int, int | None, list[str]]:
        """Return the index of the first row, damaged or not; and the header's index and labels, if it surely is one."""
        start = self.first_row.index
        known_header = self.first_row.known_header
        for index in reversed(range(self.first_row.index)):
            if index == units_line:
                continue
            line = self.lines[index]
            header = self._labels_in(line)
            if count_known(header) >= 2:
                return start, index, header
            if not uncommented(line):
                continue
            if known_header is not None:
                start = index if index > known_header else start
            elif self._is_damaged_row(index):
                start = index
            elif self.delimiter != " ":
                cells = trimmed(split(without_note(line), self.delimiter))
                if len(cells) == self.width > 1:
                    return start, index, cells
            elif header and labels.is_frequency(header[0]):
                break
        return start, None, []

    def _refuse_rows_above(self, header_line: int) -> None:
        row_form = _which_are_numbers(self.first_row.cells)
        for index, line in enumerate(self.lines[:header_line]):
            if _which_are_numbers(self._cells(line)) == row_form:
                raise InputError(f"{self.origin}:{index + 1}: a row of data stands above the header. Move it below.")

    def _is_damaged_row(self, index: int) -> bool:
        """Whether a line above the first whole row is meant as data. It must not pass for a title."""
        cells = self._cells(self.lines[index])
        are_numbers = _which_are_numbers(cells)
        starts_with_name = not is_number(self.first_row.cells[0])
        if starts_with_name and (re.match(_BASELINE_ROW, self.lines[index]) or are_numbers[1:] == [True]):
            return True
        if len(cells) < 2:
            return False
        if are_numbers[0]:
            return True
        if len(cells) != self.width or self._is_header_of_numbers(index, cells):
            return False
        has_number_for_word = any(map(operator.gt, are_numbers, _which_are_numbers(self.first_row.cells)))
        return any(are_numbers) and not has_number_for_word

    def _is_header_of_numbers(self, index: int, cells: list[str]) -> bool:
        """Whether the line heads a bank with a parameter's values, after a corner such as `f`, `k/Gmu` or nothing."""
        corner, *others = cells
        if corner:
            return labels.is_frequency(corner) or (bool(re.match(_CORNER, corner)) and corner.lower() != "n/a")
        # A row that only lacks its frequency has longer numbers, or a header above it.
        is_topmost = not any(len(self._cells(line)) == self.width for line in self.lines[:index])
        return is_topmost and len(others) > 1 and all(re.fullmatch(_ROUND_NUMBER, cell) for cell in others)

    def _labels_in(self, line: str) -> list[str]:
        """Return the line's labels if it can be cut into one for each column, and else none."""
        if labels.column_notes(line):
            return []
        cuts = [trimmed(cut) for cut in label_cuts(line)]
        fitting = [cut for cut in cuts if self.width <= len(cut) <= len(self.first_row.cells)]
        if not fitting and uncommented(line):
            cells = split(uncommented(line), self.delimiter)  # The last column may have an empty label.
            if len(cells) == self.width and count_known(cells) >= 2:
                return cells
            one_short = [cut for cut in cuts if len(cut) == self.width - 1 and count_known(cut) >= 2]
            fitting = [["", *cut] for cut in one_short if self._has_row_names()]
        return max(fitting, key=count_known, default=[])

    def _has_row_names(self) -> bool:
        """Whether the first column holds R's row names, which have no label: quoted, words, or 1, 2, 3."""
        if any(len(cells) < self.width for cells in self.sample):
            return False
        names = [value_of(cells[0]) for cells in self.sample]
        counts_rows = len(names) > 1 and any(names == list(range(start, start + len(names))) for start in (0, 1))
        line = uncommented(self.lines[self.first_row.index]).rstrip()
        is_quoted_alone = line.startswith('"') and not line.endswith('"')
        return counts_rows or names[0] is None or is_quoted_alone

    def _header_of_unknown_words(self, start: int, units_line: int | None) -> tuple[int | None, list[str], bool]:
        """Return the index and labels of the last line that fits the columns, and whether it surely is their header."""
        written = [index for index in range(start) if index != units_line and re.search(r"\w", self.lines[index])]
        for index in reversed(written):
            header = self._labels_in(self.lines[index])
            if header:
                return index, header, index == written[-1] and self._reads_as_header(header)
        return None, [""] * self.width, False

    def _reads_as_header(self, header: list[str]) -> bool:
        """Whether the labels begin as a header does, and are no sentence such as `Frequency resolution: 0.25`."""
        first, *others = header
        key = "frequencies" if is_number(self.first_row.cells[0]) else "baselines"
        if labels.role(first) != key or "=" in first or any(":" in label for label in header):
            return False
        are_numbers = [is_number(label) for label in others]
        return not any(are_numbers) or (all(are_numbers) and len(others) > 1)
