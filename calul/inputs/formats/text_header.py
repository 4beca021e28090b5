"""One line of text as a label for each column, or as a unit for each."""

import re

from calul import text
from calul.inputs.formats.cells import is_number, trimmed
from calul.inputs.tables import labels

_LEAD = re.compile(r"[#%\s]*+(columns?\b\s*+(are)?\s*+[:=]?)?", re.IGNORECASE)
"""What may stand before the first label."""
_NOTE = re.compile(r"\s#(?!\d).*")
"""A comment after the last label. `model #1` has none."""
_ENCLOSED = r"\[[^\[\]]*+\]|\([^()]*+\)|\"[^\"]*+\""
_SPACES_BETWEEN_LABELS = r"(?<![\s/*=])(?<!\bin)\s++(?![(\[/*=]|#\d|in\s|\w?[Hh]z\b)"
"""A space parts no label from its unit, as in `f (Hz)`, `f in kHz` or `f / Hz`."""
_NOT_SPACES = (";", r"\|", ",", r"\t", r"\s{2,}")
_LABEL_SEPARATORS = [re.compile(rf"{_ENCLOSED}|({mark})") for mark in (*_NOT_SPACES, _SPACES_BETWEEN_LABELS)]
_UNIT_SEPARATORS = [*_LABEL_SEPARATORS[: len(_NOT_SPACES)], re.compile(rf"{_ENCLOSED}|(\s++)")]
_TAB = _LABEL_SEPARATORS[_NOT_SPACES.index(r"\t")]
_MAY_BE_UNIT = re.compile(
    r"[-–—1%s]?|none|dimensionless|unitless|strain|sec|db|m?rad|deg|\w?hz|[x×]?1(\.0)?e[-+−]?\d+|\[.*\]|\(.*\)"
    r"|(?=.*[/^]).*",
    re.IGNORECASE,
)
_SURE_UNIT = re.compile(r"hz|hertz|strain|mpc|\b(s|sec|rad|db|none)\b|less|%|1(\.0)?e[-+−]?\d|10\^", re.IGNORECASE)
LONGEST_UNITS_LINE = 1000


def without_note(line: str) -> str:
    return _NOTE.sub("", line)


def label_cuts(line: str) -> list[list[str]]:
    """Return every way in which the line could be cut into labels."""
    bare = without_note(_LEAD.sub("", line, count=1)).strip()
    cuts = [_cut(bare, separator) for separator in _LABEL_SEPARATORS]
    if line.startswith("\t"):  # pandas gives its index no label.
        cuts.append(["", *_cut(bare, _TAB)])
    without_blanks = [[label for label in cut if label] for cut in cuts]
    return cuts + without_blanks


def count_known(cut: list[str]) -> int:
    """Return how many different quantities the labels name in words that calul knows."""
    return len(set(map(labels.role, cut)) - {None})


def units_in(line: str, width: int) -> list[str] | None:
    """Return a unit for each column from a line such as `Hz - -` or `[kHz] [1e-9] [1e-9]`; or None for other lines."""
    bare = line.strip().lstrip("#%").strip(" ")
    if len(bare) > LONGEST_UNITS_LINE or not _SURE_UNIT.search(bare):
        return None
    for separator in _UNIT_SEPARATORS:
        cells = _cut(bare, separator)
        if len(cells) != width:
            cells = trimmed(cells)
        if len(cells) == width and _are_units(cells):
            return [cell.strip("[]()") if cell.strip("-–—") else "" for cell in cells]
    return None


def _are_units(cells: list[str]) -> bool:
    if not all(_MAY_BE_UNIT.fullmatch(cell) for cell in cells):
        return False
    if any(labels.role(cell) or labels.has_frequency_word(cell) for cell in cells):
        return False
    # Brackets and slashes alone may as well be a date, and numbers alone a row of data.
    sure = [cell for cell in cells if _SURE_UNIT.search(cell)]
    starts_with_text = bool(cells[0]) and not is_number(cells[0])
    return not all(map(is_number, sure)) or (bool(sure) and starts_with_text)


def _cut(line: str, separator: re.Pattern[str]) -> list[str]:
    """Return the parts between those separators that lie outside brackets and quotes."""
    parts = []
    start = 0
    for match in separator.finditer(line):
        if match[1]:
            parts.append(line[start : match.start()])
            start = match.end()
    parts.append(line[start:])
    return [part.strip().strip(text.QUOTES) for part in parts]
