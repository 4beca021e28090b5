"""MATLAB's v5 to v7, its default. v7.3 is HDF5."""

import struct
import warnings
import zlib
from contextlib import ExitStack
from typing import Any, cast

import numpy as np
from scipy import io, sparse

from calul.errors import InputError
from calul.files.reading import LARGEST_STREAM, File
from calul.inputs.formats.contents import LARGEST_ARRAY, Node, Unreadable, reporting_damage
from calul.inputs.formats.nested import node_of

HEADER = 128
COMPRESSED = 15
"""The type of a variable that is packed with zlib."""
PART = 1 << 14
"""Packed bytes taken at a time. They unpack to at most 16 MiB."""
_OBJECT = Unreadable(
    "is a MATLAB object, such as a table or a string. Save its numbers as arrays, and its text as char."
)


def _unpacked_size(packed: memoryview, most: int) -> int:
    """Counts no further than `most`, and keeps nothing."""
    unpacker, size = zlib.decompressobj(), 0
    for start in range(0, len(packed), PART):
        if (size := size + len(unpacker.decompress(packed[start : start + PART]))) > most:
            break
    return size


def _require_whole(file: File) -> None:
    """SciPy would pass over a cut between two variables' bytes, and unpack without limit."""
    content, at, total = memoryview(file.mapped()), HEADER, 0
    order = "<" if bytes(content[HEADER - 2 : HEADER]) == b"IM" else ">"
    while at != len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if (at := at + 8 + size) > len(content):
            raise ValueError("it ends inside a variable")
        total += _unpacked_size(content[at - size : at], LARGEST_STREAM - total) if kind == COMPRESSED else size
        if total > LARGEST_STREAM:
            raise InputError(f"{file.name}: holds over 2 GiB. Save it with -v7.3, which calul reads in parts.")


def _plain(value: Any) -> Any:
    """Structs as dicts, cells as lists, and rows and columns as vectors."""
    if isinstance(value, sparse.csc_matrix | sparse.csc_array):
        return value.toarray() if value.shape[0] * value.shape[1] <= LARGEST_ARRAY else _OBJECT
    if type(value) is not np.ndarray:
        return _OBJECT
    if value.dtype.names:
        structs = [{name: _plain(one[name]) for name in value.dtype.names} for one in value.ravel()]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.hasobject:
        return [_plain(cell) for cell in value.ravel()]
    if value.size == 1:
        return value.ravel()[0]
    return value.ravel() if value.ndim == 2 and 1 in value.shape else value


def read(file: File, stack: ExitStack) -> Node:
    # SciPy's reader fails in many ways on a damaged file, and only warns of a variable that it cannot read.
    with reporting_damage(file.name, Exception), warnings.catch_warnings(action="error"), file.open() as stream:
        warnings.filterwarnings("ignore", "Duplicate variable name")  # It gives every object the name None.
        _require_whole(file)
        variables = io.loadmat(cast(str, stream))  # It takes a stream too.
        return node_of({name: _plain(value) for name, value in variables.items() if not name.startswith("__")})
