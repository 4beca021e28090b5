"""Python's dicts, lists and numbers as groups and arrays, for the formats that decode to those."""

import itertools
from typing import Any

import numpy as np

from calul.inputs.formats.contents import LARGEST_ARRAY, Column, Group, Lazy, Node, Table, Unreadable, Variable

MOST_AXES = 8
LONGEST_NAME = 256
"""The most characters that a text in a list may have. NumPy pads every text to the longest."""
_NUMBERS = (int, float, complex, np.number, np.bool_)
_NO_ARRAY = Unreadable("is no rectangular array of numbers or of names. Save it as one.", may_hold_data=False)


def node_of(value: Any) -> Node:
    """Return a dict as a group, a list of dicts as a table, and any other list, a number or a text as an array.

    None stands for what was not computed. It is left out of a dict, and becomes NaN in a list.
    """
    if isinstance(value, dict):
        names = [name for name, item in value.items() if item is not None]
        return Group(lambda: Lazy(names, lambda name: node_of(value[name])), identity=id(value))
    if isinstance(value, list | tuple):
        is_table = value and all(isinstance(row, dict) for row in value)
        return _table(list(value)) if is_table else _array(list(value))
    if isinstance(value, (np.ndarray, str, bytes, *_NUMBERS)):
        return Variable.holding(np.asarray(value))
    return value if isinstance(value, Unreadable) else _NO_ARRAY


def _array(items: list[Any]) -> Variable | Unreadable:
    """Return nested lists as one array of numbers or of names.

    They are flattened a level at a time, with a check of the size at each, since a pickle's list may hold itself, or
    hold another list a billion times.
    """
    shape = [len(items)]
    while items and all(isinstance(item, list | tuple) for item in items):
        length = len(items[0])
        shape.append(length)
        is_too_large = len(shape) > MOST_AXES or len(items) * length > LARGEST_ARRAY
        if is_too_large or any(len(item) != length for item in items):
            return _NO_ARRAY
        items = list(itertools.chain.from_iterable(items))

    if all(item is None or isinstance(item, _NUMBERS) for item in items):
        values = np.array([np.nan if item is None else item for item in items])
    elif _are_names(items):
        values = np.array(items)
    else:
        return _NO_ARRAY
    return Variable.holding(values.reshape(shape))


def _are_names(items: list[Any]) -> bool:
    """Whether all are texts, few and short enough for one array."""
    if len(items) > LARGEST_ARRAY // LONGEST_NAME:
        return False
    return all(isinstance(item, str) and len(item) <= LONGEST_NAME for item in items)


def _table(rows: list[dict[str, Any]]) -> Table | Unreadable:
    """Return a column for each key of the first row, if every row has a single value there."""
    labels = rows[0].keys()
    if len(rows) * len(labels) > LARGEST_ARRAY:
        return _NO_ARRAY
    columns = []
    for label in labels:
        values = _array([row.get(label) for row in rows])
        if isinstance(values, Variable) and len(values.shape) == 1:
            columns.append(Column(label, values))
    return Table(columns) if columns else _NO_ARRAY
