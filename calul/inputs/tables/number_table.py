"""Any table of numbers, with no roles given to its columns."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats import registry
from calul.inputs.formats.arrays import as_table, counts_rows
from calul.inputs.formats.contents import Column, Group, Node, Table, reporting_damage
from calul.inputs.tables import labels, units


@dataclass(frozen=True)
class NumberTable:
    values: Array
    """(rows, columns), in the file's own units. An empty cell is NaN."""
    labels: tuple[str, ...]
    """One per column, or none where there is no header."""
    units: tuple[str, ...]
    """One per column ("" where it has none), or none where no column has one."""
    remarks: str
    """The header and the comments above the rows."""
    warnings: tuple[str, ...]
    where: Callable[[int], str]
    """A row's place, for messages."""

    def require(self, sound: ArrayLike, message: str) -> None:
        """Refuse the first row that is not `sound`."""
        if not np.all(sound):
            raise InputError(f"{self.where(int(np.argmin(sound)))}: {message}")


def _only_table(name: str, node: Node) -> Table:
    candidates = list(node.members.values()) if isinstance(node, Group) else [node]
    tables = [table for one in candidates if (table := as_table(name, one))]
    if len(tables) != 1:
        raise InputError(
            f"{name}: holds {len(tables) or 'no'} tables of numbers. Save one, with a column per quantity."
        )
    return tables[0]


def _is_remarks(column: Column) -> bool:
    """One number in it would make the words typing errors."""
    return bool(column.label) and column.is_text and all(text.number(cell) is None for cell in column.cells or ())


def _numbers(name: str, column: Column) -> Array:
    if column.values.dtype.kind not in "biuf":
        raise InputError(f"{name}: the column {column.label} does not hold real numbers. Remove it.")
    return units.converted(name, f"the column {column.label}", column.values, {}).load(name, column.label).astype(float)


def _unit(column: Column) -> str:
    """Without a leading factor, which `_numbers` applies."""
    return units.leading_factor(units.unit_of(column.values.attributes))[1] or labels.qualifier(column.label)


def read_numbers(file: File) -> NumberTable:
    with ExitStack() as stack, reporting_damage(file.name):
        table = _only_table(file.name, registry.read(file, stack))
        columns = table.columns
        doubts = [*table.warnings, *columns[0].values.verify()]
        if not columns[0].label and any(column.label for column in columns):
            first = columns[0].values.load(file.name, "the first column")
            columns = columns[1:] if counts_rows(first) else columns  # pandas' index, or R's row names.
        columns = [column for column in columns if not _is_remarks(column)] or columns
        values = np.column_stack([_numbers(file.name, column) for column in columns])
        names, stated = tuple(column.label for column in columns), tuple(map(_unit, columns))

    def where(row: int) -> str:
        return f"{file.name}, line {table.line_of(row)}" if table.line_of else f"{file.name}, row {row + 1}"

    warnings = tuple(f"{file.basename}: {doubt}." for doubt in doubts)
    return NumberTable(
        values, names if any(names) else (), stated if any(stated) else (), table.preamble, warnings, where
    )


def hertz(file: File, table: NumberTable, column: int) -> float:
    """The factor that brings a column of frequencies to Hz."""
    unit = table.units[column] if table.units else ""
    if not re.search(r"hz|hertz|rad|yr|year", unit, re.IGNORECASE):  # Brackets hold other things too, as in log10(f).
        return 1.0
    if not (factor := units.in_hertz(re.sub(r"^f\w* ?/", "", unit))):
        raise InputError(f"{file.name}: its frequencies are in {unit}. Give them in Hz, mHz, kHz or MHz, so spelled.")
    return factor
