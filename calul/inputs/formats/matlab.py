"""MATLAB's v5 to v7, its default. v7.3 is HDF5."""

import math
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
MATRIX, COMPRESSED = 14, 15
"""The types of a variable, and of one that is packed with zlib."""
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
ELEMENTS = {4: 4, 5: 6} | dict.fromkeys(range(6, 16), 4)
"""In a real matrix of each class that holds no others: text, sparse, and numbers."""
CELL, STRUCT, IS_COMPLEX = 1, 2, 0x800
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


def _require_sound(matrix: memoryview, order: str) -> None:
    """SciPy trusts the type of each element in a matrix, and crashes on a wrong one."""
    at, types = 0, []
    while at < len(matrix):
        kind, size = struct.unpack_from(f"{order}II", matrix, at)
        kind, size = (kind & 0xFFFF, 0) if kind >> 16 else (kind, size)  # A small element lies within its tag.
        if kind == MATRIX:
            _require_sound(matrix[at + 8 : at + 8 + size], order)
        elif kind not in PLAIN_TYPES:
            raise ValueError("a variable has data of no known type")
        types.append(kind)
        at += 8 + size + -size % 8
    flags = struct.unpack_from(f"{order}I", matrix, 8)[0] if types else 0
    if (count := ELEMENTS.get(flags & 0xFF)) and (MATRIX in types or len(types) < count + bool(flags & IS_COMPLEX)):
        raise ValueError("a variable lacks some of its data")
    if flags & 0xFF in (CELL, STRUCT):  # It takes the memory for these before it reads them.
        axes = struct.unpack_from(f"{order}I", matrix, 20)[0] // 4
        if math.prod(struct.unpack_from(f"{order}{min(axes, 32)}I", matrix, 24)) > len(matrix):
            raise ValueError("a variable has more cells than bytes")


def _require_whole(file: File) -> None:
    """Before SciPy reads any of it, as that would unpack without limit."""
    content, at, total = memoryview(file.mapped()), HEADER, 0
    order = "<" if bytes(content[HEADER - 2 : HEADER]) == b"IM" else ">"
    while at != len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if (at := at + 8 + size) > len(content):
            raise ValueError("it ends inside a variable")
        if kind == MATRIX:  # A packed one has a checksum instead.
            _require_sound(content[at - size : at], order)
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
