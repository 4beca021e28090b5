"""An array as a table: by its fields, or by the columns of a matrix."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from calul.core.arrays import Array
from calul.inputs.formats.contents import Column, Node, Table, Variable

MOST_COLUMNS = 10_000


def as_table(origin: str, node: Node, *, rows: int = 0, width: int = 0) -> Table | None:
    """Return `node` as a table, or None if it is neither a table, a record array nor a matrix of numbers.

    `origin` names the file in messages. The array is loaded once, when the first column is read. The number of `rows`
    or of columns (`width`) that is expected tells which way round a matrix lies.
    """
    if isinstance(node, Table):
        return node
    if not isinstance(node, Variable):
        return None
    load = cache(lambda: node.load(origin, "the table"))
    if node.dtype.names:
        return Table([_field(node, name, load) for name in node.dtype.names], attributes=node.attributes)
    is_matrix = len(node.shape) == 2 and node.dtype.kind in "biufc"
    if not is_matrix or not 0 < min(node.shape) <= MOST_COLUMNS:
        return None
    if node.shape.count(rows) == 1:
        axis = 1 - node.shape.index(rows)
    elif node.shape.count(width) == 1:
        axis = node.shape.index(width)
    else:
        axis = _axis_of_columns(node.shape, load)
    columns = [_matrix_column(node, axis, number, load) for number in range(node.shape[axis])]
    return Table(columns, has_header=False, attributes=node.attributes)


def _field(records: Variable, name: str, load: Callable[[], Array]) -> Column:
    values = replace(
        records,
        shape=(records.size,),
        dtype=records.dtype[name],
        read=lambda index: load()[name].ravel()[index],
        attributes={},
    )
    return Column(name, values)


def _matrix_column(matrix: Variable, axis: int, number: int, load: Callable[[], Array]) -> Column:
    rows = matrix.shape[1 - axis]
    return Column("", replace(matrix, shape=(rows,), read=lambda index: load().take(number, axis)[index]))


def _axis_of_columns(shape: tuple[int, ...], load: Callable[[], Array]) -> int:
    """Return the axis that counts the table's columns. It is 0 in np.array([f, x, sigma]) and MATLAB's HDF5 files."""
    if shape == (3, 3):  # The frequencies are then whichever of the first row and the first column rises.
        matrix = load()
        return 0 if _rises(matrix[0]) and not _rises(matrix[:, 0]) else 1
    height, width = shape
    return 0 if width > max(height, 3) else 1


def _rises(values: Array) -> bool:
    return bool((np.diff(values.real.astype(float)) > 0).all())


def counts_rows(values: Array) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
