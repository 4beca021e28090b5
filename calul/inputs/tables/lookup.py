"""A table's column by its number or its label, and the columns' names in messages."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calul.config.tables import Place
from calul.errors import InputError
from calul.inputs.formats.contents import Table, Variable
from calul.inputs.tables import labels

MOST_LISTED = 20
LONGEST_NAME = 60
_LABEL_FORMS: tuple[Callable[[str], str], ...] = (
    str,
    str.casefold,
    lambda label: labels.stem(label).strip().casefold(),
)
"""A label is matched exactly; failing that in any case; and failing that without its brackets."""


def listing(names: list[str], most: int = MOST_LISTED) -> str:
    """Return `a, b, c`, cut short where the names are many or long."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name[:LONGEST_NAME] for name in names[:most]) + more


def labels_of(table: Table) -> str:
    """Return the table's labels, as a list for a message."""
    return listing([column.label or f"(column {number})" for number, column in enumerate(table.columns, 1)])


def matches(table: Table, place: Place) -> list[int]:
    """Return the indices of the columns that a number, a label or a path could mean."""
    if isinstance(place, int):
        return [place - 1] if place <= len(table.columns) else []
    path = place.strip("/")
    by_path = []
    for index, column in enumerate(table.columns):
        owner = column.path.rpartition("/")[0]
        if column.path and path in (column.path, owner, f"{owner}/{column.label}"):
            by_path.append(index)
    if by_path:
        return by_path
    for form in _LABEL_FORMS:
        by_label = [index for index, column in enumerate(table.columns) if form(column.label) == form(place)]
        if by_label:
            return by_label
    return []


def index_of(origin: str, table: Table, place: Place) -> int:
    """Return the index of the one column that the config means by `place`."""
    indices = matches(table, place)
    if len(indices) != 1:
        raise InputError(
            f"{origin}: has {'more than one' if indices else 'no'} column {place}. Its {len(table.columns)} are "
            f"{labels_of(table)}. In `columns`, give one's number or label."
        )
    return indices[0]


def values_of(table: Table, index: int) -> Variable:
    """Return a column's values, with NaN where the mask that astropy stores beside it is set."""
    column = table.columns[index]
    mask = next((other.values for other in table.columns if other.label == f"{column.label}.mask"), None)
    if mask is None:
        return column.values
    return replace(column.values, read=lambda block: np.where(mask.read(block), np.nan, column.values.read(block)))
