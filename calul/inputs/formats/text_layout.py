"""Where the data in a text file begin, what separates its cells, and which lines are its header."""

import itertools
import re
from dataclasses import dataclass

from calul import text
from calul.errors import InputError
from calul.inputs.formats.cells import DELIMITERS, split, trimmed, uncommented, value_of
from calul.inputs.tables import labels

MOST_TITLES = 10_000
"""Lines of text, other than comments, above the first row. Beyond that a file is no table."""
MOST_ROWLIKE_TITLES = 5
"""Lines such as `Run 3 2020` above a header. Beyond that they are the data."""
_BASELINE_ROW = re.compile(r"\s*+\"?[A-Z]\d[-_]?[A-Z]\d(@\w++)?\"?([\s,;|]*+$|[\s,;|:]++\"?[-+−.]?\d)", re.IGNORECASE)
_LEAD = re.compile(r"[#%\s]*+(columns?\b\s*+(are)?\s*+[:=]?)?", re.IGNORECASE)
_ENCLOSED = r"\[[^\[\]]*+\]|\([^()]*+\)|\"[^\"]*+\""
_SEPARATORS = [re.compile(rf"{_ENCLOSED}|({one})") for one in (";", r"\|", ",", r"\t", r"\s{2,}", r"\s++")]
_UNIT = re.compile(
    r"[-–—1%s]?|none|dimensionless|unitless|strain|sec|db|\w?hz|[x×]?1(\.0)?e[-+−]?\d+|\[.*\]|\(.*\)|(?=.*[/^]).*",
    re.IGNORECASE,
)
_SURE_UNIT = re.compile(r"hz|hertz|strain|\b(s|sec|rad|db|none)\b|less|%|1(\.0)?e[-+−]?\d|10\^", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """Lines are given by their index."""

    start: int
    delimiter: str
    labels: list[str]
    header_line: int | None
    """None if the labels are empty, or the words of a line that may as well be a title."""
    units: list[str]
    units_line: int | None


def _cut(line: str, separator: re.Pattern[str], joins_brackets: bool = False) -> list[str]:
    """The parts between those separators that lie outside brackets and quotes."""
    parts, start = [], 0
    for match in separator.finditer(line):
        if match[1] and not (joins_brackets and line.startswith(("(", "["), match.end())):
            parts.append(line[start : match.start()])
            start = match.end()
    return [part.strip().strip(text.QUOTES) for part in (*parts, line[start:])]


def _cuts(line: str) -> list[list[str]]:
    """The ways a line could be cut into labels."""
    bare = re.sub(r"\s#.*", "", _LEAD.sub("", line, count=1)).strip()
    cuts = [_cut(bare, separator, separator is _SEPARATORS[-1]) for separator in _SEPARATORS]
    if line.startswith("\t"):  # pandas gives its index no label.
        cuts.append(["", *cuts[3]])
    return cuts + [[label for label in cut if label] for cut in cuts]


def _count_roles(cut: list[str]) -> int:
    return len(set(map(labels.role, cut)) - {None})


def _numeric(row: list[str]) -> list[bool]:
    return [value_of(cell) is not None for cell in trimmed(row)]


def _units_in(line: str, width: int | None = None) -> list[str] | None:
    """The cells of a line such as `Hz - -` or `[kHz] [1e-9] [1e-9]`."""
    bare = line.strip().lstrip("#%").strip(" ")
    for separator in _SEPARATORS if len(bare) < 1000 else ():
        cells = _cut(bare, separator)
        cells = cells if len(cells) == width else trimmed(cells)
        fits = len(cells) > 1 if width is None else len(cells) == width
        if fits and all(_UNIT.fullmatch(cell) and not labels.role(cell) for cell in cells):
            # Brackets and slashes alone may as well be a date, and numbers alone a row of data.
            sure = [cell for cell in cells if _SURE_UNIT.search(cell)]
            if any(value_of(cell) is None for cell in sure) or (sure and value_of(cells[0]) is None and cells[0]):
                return [cell.strip("[]()") if cell.strip("-–—") else "" for cell in cells]
    return None


def _cells_needed(line: str) -> int | None:
    """1 or 2 for a row of just so many numbers, 3 for any other row, and None for a line that is no row."""
    ways = [_numeric(split(line, delimiter)) for delimiter in DELIMITERS]
    if counts := [len(way) for way in ways if way and all(way)]:
        return min(next((count for count in counts if count > 1), 1), 3)
    return 3 if any(len(way) >= 3 and sum(way) >= 2 for way in ways) else None


class _Search:
    def __init__(self, name: str, lines: list[str]) -> None:
        self.name, self.lines = name, lines
        self.least = self._least_cells()
        self.named_line = self._named_line()
        self.first, self.delimiter, self.row = self._first_row()
        self.width = len(trimmed(self.row))

    def _least_cells(self) -> int:
        """Three cells make a row, unless the file ends in rows of fewer."""
        last = itertools.islice(filter(None, map(uncommented, reversed(self.lines))), 2)
        return max(filter(None, map(_cells_needed, last)), default=3)

    def _delimiter(self, line: str) -> str | None:
        """What separates the cells, if the line looks like a row of data."""
        content = uncommented(line)
        for delimiter in DELIMITERS if content else ():
            row = split(content, delimiter)
            if len(row) >= self.least and sum(_numeric(row)) >= min(self.least, 2):
                return None if labels.role(row[0]) == "frequencies" or _units_in(line) else delimiter
        return None

    def _named_line(self) -> int | None:
        """The first line that names columns and is no comment, or follows a title that looks like a row."""
        rows = titles = 0
        for index, line in enumerate(self.lines):
            if self._delimiter(line):
                rows += 1
            elif rows or uncommented(line):
                titles += 1
                if any(len(cut) >= self.least and _count_roles(cut) >= 2 for cut in _cuts(line)):
                    return index
            if rows > MOST_ROWLIKE_TITLES:
                break
            if titles > MOST_TITLES and not rows:
                raise self._no_table()
        return None

    def _no_table(self) -> InputError:
        return InputError(
            f"{self.name}: not HDF5 or another format that calul reads, and holds no table of numbers. "
            "Check that it is the right file."
        )

    def _sample(self, start: int) -> list[str]:
        return list(itertools.islice(filter(None, map(uncommented, itertools.islice(self.lines, start, None))), 3))

    def _first_row(self) -> tuple[int, str, list[str]]:
        """Its index, its delimiter and its cells."""
        for index in range(0 if self.named_line is None else self.named_line + 1, len(self.lines)):
            if delimiter := self._delimiter(self.lines[index]):
                sample = self._sample(index)
                row = split(sample[0], delimiter)
                if delimiter == "\t" and "" in trimmed(row) and self._tabs_only_align(sample):
                    return index, " ", sample[0].split()
                return index, delimiter, row
        if self.named_line is None:
            raise self._no_table()
        raise InputError(
            f"{self.name}:{self.named_line + 1}: no row with an estimate and a sigma follows this header. "
            "Fill the table in."
        )

    def _tabs_only_align(self, sample: list[str]) -> bool:
        return all(len(line.split()) == self.least for line in sample)

    def _has_row_names(self) -> bool:
        """Whether the first column holds R's row names, which have no label: quoted, words, or 1, 2, 3."""
        sample = self._sample(self.first)
        if any(len(split(line, self.delimiter)) < self.width for line in sample):
            return False
        names = [value_of(split(line, self.delimiter)[0]) for line in sample]
        counts = len(names) > 1 and any(names == list(range(start, start + len(names))) for start in (0, 1))
        return counts or names[0] is None or (sample[0].startswith('"') and not sample[0].rstrip().endswith('"'))

    def _fitting(self, line: str) -> list[str] | None:
        """The line's labels, if it can be cut into one for each column."""
        cuts = list(map(trimmed, _cuts(line)))
        fitting = [cut for cut in cuts if self.width <= len(cut) <= len(self.row)]
        if not fitting and uncommented(line):
            own = split(uncommented(line), self.delimiter)  # The last column may have an empty label.
            if len(own) == self.width and _count_roles(own) >= 2:
                return own
            short = [cut for cut in cuts if len(cut) == self.width - 1 and _count_roles(cut) >= 2]
            fitting = [["", *cut] for cut in short if self._has_row_names()]
        return max(fitting, key=_count_roles, default=None)

    def _is_damaged_row(self, line: str, above: list[str]) -> bool:
        """Whether a line above the first whole row is meant as data. It must not pass for a title."""
        numeric = _numeric(above)
        if not _numeric(self.row)[0] and (_BASELINE_ROW.match(line) or numeric[1:] == [True]):
            return True
        if len(above) < 2 or labels.role(above[0]) == "frequencies":
            return False
        return numeric[0] or (any(numeric) and len(above) == self.width)

    def _start_and_header(self, units_line: int | None) -> tuple[int, int | None, list[str]]:
        """Looks upwards from the first whole row."""
        start, header_line, header = self.first, None, list[str]()
        for index in reversed(range(self.first)):
            line = self.lines[index]
            above = trimmed(split(uncommented(line), self.delimiter))
            if index == units_line:
                continue
            if header:
                if _numeric(above) == _numeric(self.row):
                    raise InputError(f"{self.name}:{index + 1}: a row of data stands above the header. Move it below.")
            elif (cut := self._fitting(line)) and _count_roles(cut) >= 2:
                header_line, header = index, cut
            elif self.named_line is not None:
                start = index if above and index > self.named_line else start
            elif self._is_damaged_row(uncommented(line), above):
                start = index
            elif len(above) == self.width > 1 and self.delimiter != " ":
                header_line, header = index, above
        return start, header_line, header

    def _unknown_labels(self, start: int, units_line: int | None) -> tuple[int | None, list[str]]:
        """The last line of text that fits the columns. It is surely their header if it begins like one."""
        written = [index for index in range(start) if index != units_line and re.search(r"\w", self.lines[index])]
        key = "frequencies" if _numeric(self.row)[0] else "baselines"
        for index in reversed(written):
            if cut := self._fitting(line := self.lines[index]):
                is_sure = index == written[-1] and labels.role(cut[0]) == key and not re.search(r"[:=]|\s\d", line)
                return index if is_sure else None, cut
        return None, [""] * self.width

    def layout(self) -> Layout:
        found = ((index, _units_in(self.lines[index], self.width)) for index in reversed(range(self.first)))
        units_line, units = next(((index, units) for index, units in found if units), (None, []))
        start, header_line, header = self._start_and_header(units_line)
        if not header:
            header_line, header = self._unknown_labels(start, units_line)
        units = units + [""] * (len(header) - len(units))
        return Layout(start, self.delimiter, header, header_line, units, units_line)


def find(name: str, lines: list[str]) -> Layout:
    return _Search(name, lines).layout()
