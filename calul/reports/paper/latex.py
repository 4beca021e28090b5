"""A table as a LaTeX `tabular`, which needs no package."""

import itertools
import re
import unicodedata

from calul.reports.paper.cells import Cell, Column, Share, Table, plain_text, rounded
from calul.reports.rows import on_one_line

_SYMBOLS = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # After a row's end these would be read as its options.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "²": "$^2$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r", "\u0327": "c"}
_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi
chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
_GREEK_WORD = re.compile(r"(?<!\S)(alpha|mu|Omega)(?!\S)")


def _character(character: str) -> str:
    """Return what typesets one character. One that pdfLaTeX lacks is shown by its code, as in U+4E2D."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character
    if character in _GREEK:
        return f"$\\{_GREEK[character]}$"
    parts = unicodedata.normalize("NFD", character)
    letter = parts[0]
    accent = _ACCENTS.get(parts[1:])
    if accent and letter.isascii() and letter.isalpha():
        return f"\\{accent}{{{letter}}}"
    return f"U+{ord(character):04X}"


def _escaped(words: str) -> str:
    characters = "".join(map(_character, unicodedata.normalize("NFC", on_one_line(words))))
    return re.sub(r"([-'])(?=\1)", r"\1{}", characters)  # Two in a row would be set as one dash or quote.


def _heading(words: str) -> str:
    return _GREEK_WORD.sub(r"$\\\1$", _escaped(words))


def _cell(cell: Cell, digits: int) -> str:
    if cell is None or isinstance(cell, str | Share):
        return _escaped(plain_text(cell))
    value, errors, exponent = rounded(cell, digits)
    if len(errors) == 2:
        value += f"^{{+{errors[0]}}}_{{-{errors[1]}}}"
    elif errors:
        value = rf"({value} \pm {errors[0]})" if exponent else rf"{value} \pm {errors[0]}"
    if exponent:
        power = f"10^{{{exponent}}}"
        value = power if value == "1" else rf"{value} \times {power}"
    return f"${value}$"


def _header_rows(columns: list[Column]) -> list[list[str]]:
    """Return the headings, each over all of its columns, and below them the values that are spread across."""
    if not any(column.subheading for column in columns):
        return [[_heading(column.heading) for column in columns]]
    headings = []
    for (_, heading), run in itertools.groupby(columns, lambda column: (column.key, column.heading)):
        span = len(list(run))
        headings.append(rf"\multicolumn{{{span}}}{{c}}{{{_heading(heading)}}}" if span > 1 else _heading(heading))
    return [headings, [_heading(column.subheading) for column in columns]]


def _line(cells: list[str]) -> str:
    return f"  {' & '.join(cells)} \\\\"


def render(table: Table, digits: int) -> str:
    """Return the `tabular`. The notes follow it as comments, for the caption."""
    columns = table.columns
    alignment = "".join("l" if any(isinstance(cell, str) for cell in column.cells) else "c" for column in columns)
    rows = zip(*(column.cells for column in columns), strict=True)
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"  \hline",
        *map(_line, _header_rows(columns)),
        r"  \hline",
        *(_line([_cell(cell, digits) for cell in row]) for row in rows),
        r"  \hline",
        r"\end{tabular}",
        *(f"% {_escaped(note)}" for note in table.notes),
    ]
    return "\n".join(lines)
