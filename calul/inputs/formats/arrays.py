"""An array as a table: by its fields, or by the columns of a matrix."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.inputs.formats.contents import Column, Node, Table, Variable

MOST_COLUMNS = 10_000


def _column(label: str, whole: Variable, rows: int, dtype: np.dtype[Any], pick: Callable[[], Array]) -> Column:
    return Column(label, replace(whole, shape=(rows,), dtype=dtype, read=lambda index: pick()[index]))


def as_table(origin: str, node: Node) -> Table | None:
    if not isinstance(node, Variable):
        return node if isinstance(node, Table) else None
    load = cache(lambda: node.load(origin, "the table"))
    if node.dtype.names:

        def field(name: str) -> Column:
            bare = replace(node, attributes={})
            return _column(name, bare, node.size, node.dtype[name], lambda: load()[name].ravel())

        return Table([field(name) for name in node.dtype.names], attributes=node.attributes)
    if len(node.shape) != 2 or not 0 < min(node.shape) <= MOST_COLUMNS or node.dtype.kind not in "biufc":
        return None
    # np.array([f, x, sigma]) and MATLAB's HDF5 files hold each column as a row.
    across = 0 if node.shape[1] > max(node.shape[0], 3) else 1
    if node.shape == (3, 3):  # Then the frequencies are whichever of the first row and column rises.
        rises = [(np.diff(line.real.astype(float)) > 0).all() for line in (load()[0], load()[:, 0])]
        across = 0 if rises == [True, False] else 1

    def column(index: int) -> Column:
        return _column("", node, node.shape[1 - across], node.dtype, lambda: load().take(index, across))

    return Table([column(index) for index in range(node.shape[across])], False, node.attributes)


def counts_rows(values: Array) -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
