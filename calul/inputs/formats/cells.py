"""The cells of delimited text, and the numbers in them."""

import csv
import re
from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats import scientific
from calul.inputs.formats.contents import Attributes, Column, Variable

DELIMITERS = (";", "\t", "|", ",", " ")
_HASH = r"#(?!N/A|[A-Z/0]++[!?])"
"""A comment's mark, but not that of a spreadsheet's #N/A or #DIV/0!."""
_COMMENT = re.compile(rf"^\s*+\"?(%|{_HASH}).*|(?<=\s)%\s*+[^\s;,|].*|{_HASH}.*")
_BLANK = re.compile(r"[-\s;,|\"`=]*")
"""A line of only separators, or a rule."""
_WORDS = dict.fromkeys(("", '""', "na", "n/a", "#n/a", "--"), np.nan) | {"true": 1.0, "false": 0.0}
_NUMBER_PARTS = re.compile(r"[-+]?(\d*+)(?:[.,](\d*+))?(?:[eEdD][-+]?(\d++))?")
PATTERN_ROWS = 30
"""The rows above the last that set its pattern. More would reach back to numbers of another size."""
LARGEST_TEXT = 1 << 30


def read_text(file: File) -> str:
    content = text.decode(file.read(LARGEST_TEXT, "a text file"))
    if content is None:
        raise InputError(f"{file.name}: not text. Check that it is the right file.")
    return content


def uncommented(line: str) -> str:
    line = _COMMENT.sub("", line)
    return "" if _BLANK.fullmatch(line) else line


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r'"[^"]*"(?!\S)|\S+', line) if '"' in line else line.split()
    if '"' in line:
        return [part.strip() for part in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [part.strip() for part in line.split(delimiter)]


def trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def value_of(cell: str) -> float | None:
    """A complex number counts by its real part."""
    value = text.number(cell)
    if value is None and cell.rstrip(")").endswith(("j", "i")) and any(map(str.isdigit, cell)):
        try:
            return complex(re.sub(r"i(?=\)?$)", "j", cell).replace("+-", "-").replace(" ", "")).real
        except ValueError:
            return None
    return value


def _lost_exponent(digits: str | None, is_mantissa: bool, exponents: list[str]) -> bool:
    if digits is None:
        return is_mantissa
    value, usual = int(digits[:9]), int(exponents[-1][:9])
    nearer_with_a_digit = abs(10 * value + 5 - usual) < abs(value - usual)
    return len(digits) < min(map(len, exponents)) and (value == 0 or nearer_with_a_digit)


def _lost_decimals(digits: str, decimals: list[str]) -> bool:
    if len(set(map(len, decimals))) > 1 or len(digits) >= len(decimals[0]):
        return False
    # Numbers typed by hand often have equal lengths by chance, but are not padded with zeros.
    is_padded = any(len(one) > 1 and one.endswith("0") for one in decimals)
    return is_padded or len(decimals) * (len(decimals[0]) - len(digits)) >= 8


def _is_cut_short(cell: str, above: Sequence[str]) -> bool:
    """Whether a number is the mere start of one written like those above it."""
    last = _NUMBER_PARTS.fullmatch(cell)
    pattern = [match for one in above if (match := _NUMBER_PARTS.fullmatch(one)) and one.strip("0.")]
    if not (cell and last and pattern):
        return False
    if all(match[3] for match in pattern):
        leads_with_zero = last[1] == "0" and not all(match[1] == "0" for match in pattern)
        return _lost_exponent(last[3], len(last[1]) == 1 and not leads_with_zero, [match[3] for match in pattern])
    plain = not last[3] and not any(match[3] for match in pattern)
    return plain and _lost_decimals(last[2] or "", [match[2] or "" for match in pattern])


class Grid:
    """The rows of a table, which begin at `lines[start]`. A column's cells are judged only if it is read."""

    def __init__(self, name: str, lines: list[str], start: int, delimiter: str, width: int) -> None:
        self.name, self.lines, self.start, self.delimiter, self.width = name, lines, start, delimiter, width

    @cached_property
    def _rows(self) -> list[tuple[int, list[str]]]:
        """Each row's line number and cells."""
        rows = []
        for number, written in enumerate(self.lines[self.start :], self.start + 1):
            if line := uncommented(written):
                rows.append((number, row := split(line, self.delimiter)))
                if any(row[self.width :]):
                    raise self._wrong_width(number, row)
        return rows

    def _wrong_width(self, number: int, row: list[str]) -> InputError:
        return InputError(
            f"{self.name}:{number}: has {len(trimmed(row))} columns, not {self.width}. Correct the row, or turn it "
            "into a comment with #."
        )

    def line_of(self, row: int) -> int:
        return self._rows[row][0]

    @cached_property
    def _unclear_mark(self) -> str:
        """1,234 and 1.234 are decimals only where the rest of the file does not use the other mark for that."""
        certain, doubtful = set[str](), set[str]()
        for cell in {cell for _, row in self._rows for cell in row}:
            if value_of(cell) is not None:
                marks = doubtful if text.may_be_thousands(cell.replace(".", ",")) else certain
                marks.add("," if "," in cell else "." if "." in cell else "")
        commas = "," in certain or ("," in doubtful and self.delimiter == ";")
        if commas and "." in doubtful:
            return "."
        return "," if "." in certain or not commas else ""

    def _number(self, line: int, cell: str) -> float:
        value = _WORDS.get(cell.lower(), value_of(cell))
        if value is None:
            raise InputError(
                f"{self.name}:{line}: {cell[:60]!r} is not a number. Correct it, or turn the row into a comment with #."
            )
        if text.may_be_thousands(cell.replace(".", ",")) and self._unclear_mark and self._unclear_mark in cell:
            raise InputError(
                f"{self.name}:{line}: {cell} could hold decimals or thousands. Use decimal points throughout, and no "
                "digit groups."
            )
        return value

    def _numbers(self, index: int) -> Array:
        for line, row in self._rows:
            if len(row) <= index:
                raise self._wrong_width(line, row)
        return np.array([self._number(line, row[index]) for line, row in self._rows])

    def _plain_numbers(self) -> Array | None:
        """The quick way through a file with nothing unusual in it."""
        table = scientific.table(self.lines[self.start :], self.delimiter, self.width)
        if table is not None:
            return table
        try:
            delimiter = None if self.delimiter == " " else self.delimiter
            table = np.loadtxt(self.lines, delimiter=delimiter, skiprows=self.start, comments=None, ndmin=2)
        except ValueError:
            return None
        return table if table.shape[1] == self.width else None

    def _column(self, index: int, label: str, attributes: Attributes) -> Column:
        cells = [row[index].strip(text.QUOTES) if index < len(row) else "" for _, row in self._rows]
        numbers = cache(partial(self._numbers, index))
        return Column(label, Variable((len(cells),), np.dtype(float), lambda at: numbers()[at], attributes), cells)

    def columns(self, labels: Sequence[str], units: Sequence[str]) -> list[Column]:
        described = list(enumerate(zip(labels, ({"unit": unit} if unit else {} for unit in units), strict=True)))
        if (table := self._plain_numbers()) is not None:
            return [Column(label, Variable.holding(table[:, index], unit)) for index, (label, unit) in described]
        return [self._column(index, label, unit) for index, (label, unit) in described]

    def warnings(self) -> list[str]:
        """A file that ends without a newline may have been cut in its last number."""
        last = self.lines[-1]
        if not last or last != uncommented(last).rstrip():
            return []
        above = map(uncommented, self.lines[max(self.start, len(self.lines) - 1 - PATTERN_ROWS) : -1])
        rows, final = [split(line, self.delimiter) for line in above if line], split(last, self.delimiter)
        if not _is_cut_short(final[-1], [row[len(final) - 1] for row in rows if len(row) >= len(final)]):
            return []
        return [
            f"the file ends without a newline in {final[-1]}, which is shorter than the numbers above it, so it may "
            "have been cut off. Copy it again, or end the line if it is whole"
        ]
