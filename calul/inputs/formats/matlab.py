"""MATLAB's files of v5 to v7, which it writes by default. A v7.3 file is HDF5, and is read as that."""

import warnings
from contextlib import ExitStack
from typing import Any, cast

import numpy as np
from scipy import io, sparse

from calul.files.reading import File
from calul.inputs.formats import matlab_checks
from calul.inputs.formats.contents import LARGEST_ARRAY, Node, Unreadable, reporting_damage
from calul.inputs.formats.nested import node_of

_OBJECT = Unreadable(
    "is a MATLAB object, such as a table or a string. Save its numbers as arrays, and its text as char."
)


def _to_python(value: Any) -> Any:
    """Return a struct as a dict, a cell array as a list, a 1x1 matrix as a number, and a row or column as a vector."""
    if isinstance(value, sparse.csc_matrix | sparse.csc_array):
        return value.toarray() if value.shape[0] * value.shape[1] <= LARGEST_ARRAY else _OBJECT
    if type(value) is not np.ndarray:
        return _OBJECT
    if value.dtype.names:
        structs = [{name: _to_python(entry[name]) for name in value.dtype.names} for entry in value.ravel()]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.hasobject:
        return [_to_python(cell) for cell in value.ravel()]
    if value.size == 1:
        return value.ravel()[0]
    return value.ravel() if value.ndim == 2 and 1 in value.shape else value


def read(file: File, stack: ExitStack) -> Node:
    """Return the file's variables as a group, wholly in memory."""
    # SciPy's reader fails in many ways on a damaged file, and only warns of a variable that it cannot read.
    with reporting_damage(file.name, Exception), warnings.catch_warnings(action="error"), file.open() as stream:
        warnings.filterwarnings("ignore", "Duplicate variable name")  # It gives every object the name None.
        matlab_checks.require_sound(file)
        variables = io.loadmat(cast(str, stream))  # It takes a stream too.
        return node_of({name: _to_python(value) for name, value in variables.items() if not name.startswith("__")})
