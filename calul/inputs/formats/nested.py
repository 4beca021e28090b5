"""Python's dicts, lists and numbers as groups and arrays, for the formats that decode to those."""

import itertools
from typing import Any

import numpy as np

from calul.inputs.formats.contents import LARGEST_ARRAY, Column, Group, Lazy, Node, Table, Unreadable, Variable

MOST_AXES = 8
LONGEST_NAME = 256
"""Characters of a text in a list. NumPy pads every text to the longest."""
_NUMBERS = (int, float, complex, np.number, np.bool_)
_NO_ARRAY = Unreadable("is no rectangular array of numbers or of names. Save it as one.", may_hold_data=False)


def _array(items: list[Any]) -> Variable | Unreadable:
    """Goes down a level at a time, since a pickle's list may hold itself, or another a billion times."""
    shape = [len(items)]
    while items and all(isinstance(item, list | tuple) for item in items):
        shape.append(length := len(items[0]))
        if len(shape) > MOST_AXES or len(items) * length > LARGEST_ARRAY or any(len(one) != length for one in items):
            return _NO_ARRAY
        items = list(itertools.chain.from_iterable(items))
    if all(item is None or isinstance(item, _NUMBERS) for item in items):
        values = np.array([np.nan if item is None else item for item in items])
    elif len(items) <= LARGEST_ARRAY // LONGEST_NAME and all(
        isinstance(item, str) and len(item) <= LONGEST_NAME for item in items
    ):
        values = np.array(items)
    else:
        return _NO_ARRAY
    return Variable.holding(values.reshape(shape))


def _table(rows: list[dict[str, Any]]) -> Table | Unreadable:
    if len(rows) * len(rows[0]) > LARGEST_ARRAY:
        return _NO_ARRAY
    cells = {label: _array([row.get(label) for row in rows]) for label in rows[0]}
    columns = [Column(label, one) for label, one in cells.items() if isinstance(one, Variable) and len(one.shape) == 1]
    return Table(columns) if columns else _NO_ARRAY


def node_of(value: Any) -> Node:
    """A list of dicts is a table. None stands for what was not computed: it is left out, or NaN in a list."""
    if isinstance(value, dict):
        names = [name for name, item in value.items() if item is not None]
        return Group(lambda: Lazy(names, lambda name: node_of(value[name])), identity=id(value))
    if isinstance(value, list | tuple):
        is_table = value and all(isinstance(row, dict) for row in value)
        return _table(list(value)) if is_table else _array(list(value))
    if isinstance(value, (np.ndarray, str, bytes, *_NUMBERS)):
        return Variable.holding(np.asarray(value))
    return value if isinstance(value, Unreadable) else _NO_ARRAY
