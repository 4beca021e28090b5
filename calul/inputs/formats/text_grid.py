"""The rows of a text table, as columns of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats import scientific
from calul.inputs.formats.cells import is_number, split, trimmed, uncommented, value_of
from calul.inputs.formats.contents import Column, Variable

SAMPLE_ROWS = 30
"""The number of last rows that show how the numbers are written. More would reach numbers of another size."""
_MISSING = ("", '""', "na", "n/a", "#n/a", "--", "indeterminate")
_WORD_VALUES = dict.fromkeys(_MISSING, np.nan) | {"true": 1.0, "false": 0.0}
_FIXED_POINT = re.compile(r"[-+]?\d++[.,](\d++)")


class Row(NamedTuple):
    line: int
    """Its number in the file, from 1."""
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """The rows of a table, which begin at `lines[start]`. A column's cells are judged only if it is read."""

    origin: str
    lines: list[str]
    start: int
    delimiter: str
    width: int
    has_descriptions: bool = False
    """Whether a row may end in free text, and so have more cells than the others."""

    def columns(self, labels: Sequence[str], units: Sequence[str]) -> list[Column]:
        """Return the columns, under a label and a unit each. Either may be empty."""
        columns = []
        for index, label in enumerate(labels):
            attributes = {"unit": units[index]} if units[index] else {}
            if self._plain_numbers is None:
                cells = [row.cells[index].strip(text.QUOTES) if index < len(row.cells) else "" for row in self._rows]
                values = self._read_when_needed(index, cells)
            else:
                cells = None
                values = Variable.holding(self._plain_numbers[:, index])
            columns.append(Column(label, replace(values, attributes=attributes, step=self._written_step(index)), cells))
        return columns

    def line_of(self, row: int) -> int:
        return self._rows[row].line

    def comments(self) -> dict[int, str]:
        """Return the comments below the last row, by line number. Those among the rows are about a row."""
        comments = {}
        for index in reversed(range(self.start, len(self.lines))):
            if uncommented(self.lines[index]):
                break
            comments[index + 1] = self.lines[index]
        return comments

    def warnings(self) -> list[str]:
        """Return a warning if the file ends without a newline and its last number looks cut short."""
        last_line = self.lines[-1]
        if not last_line or last_line != uncommented(last_line).rstrip():
            return []
        from calul.inputs.formats.cut_numbers import is_cut_short  # Few files need it.

        *rows_above, last_row = self._last_rows
        index = len(last_row) - 1
        if not is_cut_short(last_row[index], [row[index] for row in rows_above if index < len(row)]):
            return []
        return [
            f"the file ends without a newline in {last_row[index]}, which is shorter than the numbers above it, so it "
            "may have been cut off. Copy it again, or end the line if it is whole"
        ]

    @cached_property
    def _plain_numbers(self) -> Array | None:
        """All numbers, (rows, width), by the quick way through a file with nothing unusual in it; or None."""
        table = scientific.table(self.lines[self.start :], self.delimiter, self.width)
        if table is not None:
            return table
        try:
            delimiter = None if self.delimiter == " " else self.delimiter
            table = np.loadtxt(self.lines, delimiter=delimiter, skiprows=self.start, comments=None, ndmin=2)
        except ValueError:
            return None
        return table if table.shape[1] == self.width else None

    def _read_when_needed(self, index: int, cells: list[str]) -> Variable:
        numbers = cache(partial(self._numbers, index))
        dtype = np.dtype(complex if any(map(_is_complex, cells)) else float)
        return Variable((len(cells),), dtype, lambda block: numbers()[block])

    @cached_property
    def _rows(self) -> list[Row]:
        rows = []
        for number, line in enumerate(map(uncommented, self.lines[self.start :]), self.start + 1):
            if not line:
                continue
            row = Row(number, split(line, self.delimiter))
            if any(row.cells[self.width :]) and not self.has_descriptions:
                raise self._wrong_width(row)
            rows.append(row)
        return rows

    @cached_property
    def _last_rows(self) -> list[list[str]]:
        first = max(self.start, len(self.lines) - 1 - SAMPLE_ROWS)
        return [split(line, self.delimiter) for line in map(uncommented, self.lines[first:]) if line]

    def _written_step(self, index: int) -> float:
        """Return 1e-6 for a column that is written with six decimals and no exponent, and 0 if it has no such form."""
        cells = [row[index] for row in self._last_rows if index < len(row) and any(map(str.isdigit, row[index]))]
        matches = map(_FIXED_POINT.fullmatch, cells)
        decimals = {len(match[1]) if match else 0 for match in matches}
        return 10.0 ** -min(decimals) if len(decimals) == 1 and 0 not in decimals else 0.0

    def _wrong_width(self, row: Row) -> InputError:
        return InputError(
            f"{self.origin}:{row.line}: has {len(trimmed(row.cells))} columns, not {self.width}. Correct the row, or "
            "turn it into a comment with #."
        )

    def _numbers(self, index: int) -> Array:
        for row in self._rows:
            if len(row.cells) <= index:
                raise self._wrong_width(row)
        return np.array([self._number(row.line, row.cells[index]) for row in self._rows])

    def _number(self, line: int, cell: str) -> complex:
        value = _WORD_VALUES.get(cell.lower(), value_of(cell))
        if value is None:
            raise InputError(
                f"{self.origin}:{line}: {cell[:60]!r} is not a number. Correct it, or turn the row into a comment "
                "with #."
            )
        if _may_be_grouped(cell) and self._grouping_mark and self._grouping_mark in cell:
            raise InputError(
                f"{self.origin}:{line}: {cell} could hold decimals or thousands. Use decimal points throughout, and no "
                "digit groups."
            )
        return value

    @cached_property
    def _grouping_mark(self) -> str:
        """The mark that could group thousands here, or "". It is the one that the file does not use for decimals."""
        certain = set()
        possible = set()
        for cell in {cell for row in self._rows for cell in row.cells}:
            if not is_number(cell):
                continue
            marks = {mark for mark in ",." if mark in cell}
            if _may_be_grouped(cell):
                possible |= marks
            else:
                certain |= marks
        has_decimal_commas = "," in certain or ("," in possible and self.delimiter == ";")
        if has_decimal_commas and "." in possible:
            return "."
        return "," if "." in certain or not has_decimal_commas else ""


def _may_be_grouped(cell: str) -> bool:
    """Whether the cell is like 1,234 or 1.234."""
    return text.may_be_thousands(cell.replace(".", ","))


def _is_complex(cell: str) -> bool:
    return cell.endswith(("j", "i", ")")) and isinstance(value_of(cell), complex)
