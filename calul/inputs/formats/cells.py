"""The cells in a line of delimited text, and the numbers in them."""

import csv
import re

from calul import text
from calul.errors import InputError
from calul.files.reading import File

LARGEST_TEXT = 1 << 30
DELIMITERS = (";", "\t", "|", ",", " ")
"""The delimiters, in the order in which they are tried. The space stands for any run of spaces and tabs."""
_HASH = r"#(?!N/A|[A-Z/0]++[!?])"
"""A comment's mark, but not that of a spreadsheet's #N/A or #DIV/0!."""
_COMMENT = re.compile(rf"^\s*+\"?(%|{_HASH}).*|(?<=\s)%\s*+[^\s;,|].*|{_HASH}.*")
_BLANK = re.compile(r"[-\s;,|\"`=]*")
"""A line of only separators, or a rule."""
_RESPELLINGS = (
    (r"`[\d.]*+", ""),  # Mathematica's mark of precision, as in 1.5`20.
    (r"\*\^|(?<=\d)[qQ]", "e"),  # Mathematica's exponent, and Fortran's for quadruple precision.
    (r"^([-+]?\d?\.\d++)(?=[-+]\d{3}$)", r"\1e"),  # Fortran leaves out the E before three digits.
    (r"^([-+]?)(?=10\^)", r"\g<1>1*"),
    (r"10\^[({]([-+−]?\d++)[)}]$", r"10^\1"),
)
"""Other programs' ways to write a number, each with what makes it one that `text.number` reads."""


def read_text(file: File) -> str:
    content = text.decode(file.read(LARGEST_TEXT, "a text file"))
    if content is None:
        raise InputError(f"{file.name}: not text. Check that it is the right file.")
    return content


def uncommented(line: str) -> str:
    """Return the line without its comment, or "" if no cell is left."""
    line = _COMMENT.sub("", line)
    return "" if _BLANK.fullmatch(line) else line


def split(line: str, delimiter: str) -> list[str]:
    """Return the line's cells. A delimiter between double quotes parts nothing."""
    if delimiter == " ":
        return re.findall(r'"[^"]*"(?!\S)|\S+', line) if '"' in line else line.split()
    if '"' in line:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip() for cell in line.split(delimiter)]


def trimmed(row: list[str]) -> list[str]:
    """Return the row without the empty cells at its end."""
    length = max((index + 1 for index, cell in enumerate(row) if cell), default=0)
    return row[:length]


def value_of(cell: str) -> float | complex | None:
    """Return the number in a cell, however it is spelled; or None if it holds none."""
    value = text.number(cell)
    if value is not None or not any(map(str.isdigit, cell)):
        return value
    if cell.rstrip(")").endswith(("j", "i")):
        return _complex_value(cell)
    for pattern, replacement in _RESPELLINGS:
        cell = re.sub(pattern, replacement, cell)
    return text.number(cell)


def _complex_value(cell: str) -> complex | None:
    """Read NumPy's `(1+-2j)` and MATLAB's `1 - 2i`."""
    try:
        return complex(re.sub(r"i(?=\)?$)", "j", cell).replace("+-", "-").replace(" ", ""))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    return value_of(cell) is not None
