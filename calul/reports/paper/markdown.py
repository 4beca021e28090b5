"""A table as Markdown, in the form that GitHub and pandoc read."""

import re

from calul.reports.paper.cells import Cell, Table, plain_text
from calul.reports.rows import on_one_line

_MARKUP = re.compile(r"[\\`*\[\]<>|&~$^#!]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
"""An underscore inside a word is no markup. An address would become a link."""


def _escaped(words: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", on_one_line(words))


def _cell(cell: Cell, digits: int) -> str:
    return _escaped(cell) if isinstance(cell, str) else plain_text(cell, digits)


def render(table: Table, digits: int) -> str:
    """Return the table with its columns lined up, so that it reads well on a terminal too."""
    columns = []
    for column in table.columns:
        heading = f"{column.heading} ({column.subheading})" if column.subheading else column.heading
        texts = [_escaped(heading), *(_cell(cell, digits) for cell in column.cells)]
        width = max(3, *map(len, texts))
        texts.insert(1, "-" * width)
        columns.append([text.ljust(width) for text in texts])
    lines = [f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)]
    if table.notes:
        lines += ["", *map(_escaped, table.notes)]
    return "\n".join(lines)
