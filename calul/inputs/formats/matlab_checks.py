"""Checks of a MATLAB v5 to v7 file before SciPy reads it. SciPy unpacks without limit, and crashes on some damage.

After its header, such a file is a row of elements, each a tag (its type and its size in bytes) and then its data.
A variable is an element of type matrix. Its data are elements too: its flags, its dimensions, its name, its values.
"""

import math
import struct
import zlib

from calul.errors import InputError
from calul.files.reading import LARGEST_STREAM, File

HEADER_BYTES = 128
TAG_BYTES = 8
PART_BYTES = 1 << 14
"""The number of packed bytes that are taken at a time. They unpack to at most 16 MiB."""

# The types of an element.
MATRIX = 14
COMPRESSED = 15
NUMBERS_AND_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}

# The classes of a matrix, which are the lowest byte of its flags.
CELL = 1
STRUCT = 2
CHAR = 4
SPARSE = 5
NUMERIC = range(6, 16)
ELEMENTS_OF_CLASS = {CHAR: 4, SPARSE: 6} | dict.fromkeys(NUMERIC, 4)
"""The elements in a real matrix of each class that holds no other matrix. A complex one has one more."""
COMPLEX_FLAG = 0x800

# Where a matrix's first two elements keep their contents, in bytes.
FLAGS_AT = 8
SIZE_OF_DIMENSIONS_AT = 20
DIMENSIONS_AT = 24


def require_sound(file: File) -> None:
    """Raise a ValueError if the file is cut short or damaged, and an InputError if it unpacks to too much."""
    content = memoryview(file.mapped())
    byte_order = "<" if bytes(content[HEADER_BYTES - 2 : HEADER_BYTES]) == b"IM" else ">"
    position = HEADER_BYTES
    total_bytes = 0
    while position != len(content):
        element_type, size = struct.unpack_from(f"{byte_order}II", content, position)
        start = position + TAG_BYTES
        position = start + size
        if position > len(content):
            raise ValueError("it ends inside a variable")
        data = content[start:position]
        if element_type == MATRIX:  # A compressed one has a checksum instead.
            _require_sound_matrix(data, byte_order)
        total_bytes += _unpacked_size(data, LARGEST_STREAM - total_bytes) if element_type == COMPRESSED else size
        if total_bytes > LARGEST_STREAM:
            raise InputError(f"{file.name}: holds over 2 GiB. Save it with -v7.3, which calul reads in parts.")


def _unpacked_size(packed: memoryview, most: int) -> int:
    """Return the bytes that `packed` unpacks to, without keeping them. The count stops once it exceeds `most`."""
    unpacker = zlib.decompressobj()
    size = 0
    for start in range(0, len(packed), PART_BYTES):
        size += len(unpacker.decompress(packed[start : start + PART_BYTES]))
        if size > most:
            break
    return size


def _element_types(matrix: memoryview, byte_order: str) -> list[int]:
    """Return the type of each element in a matrix. An unknown type is refused, and a matrix within it is checked."""
    types = []
    position = 0
    while position < len(matrix):
        element_type, size = struct.unpack_from(f"{byte_order}II", matrix, position)
        if element_type >> 16:  # A small element lies within its tag, with its size in the type's upper half.
            element_type &= 0xFFFF
            size = 0
        start = position + TAG_BYTES
        if element_type == MATRIX:
            _require_sound_matrix(matrix[start : start + size], byte_order)
        elif element_type not in NUMBERS_AND_TEXT:
            raise ValueError("a variable has data of no known type")
        types.append(element_type)
        padding = -size % 8
        position = start + size + padding
    return types


def _require_sound_matrix(matrix: memoryview, byte_order: str) -> None:
    types = _element_types(matrix, byte_order)
    if not types:
        return
    (flags,) = struct.unpack_from(f"{byte_order}I", matrix, FLAGS_AT)
    matrix_class = flags & 0xFF
    if matrix_class in ELEMENTS_OF_CLASS:
        needed = ELEMENTS_OF_CLASS[matrix_class] + bool(flags & COMPLEX_FLAG)
        if MATRIX in types or len(types) < needed:
            raise ValueError("a variable lacks some of its data")
    if matrix_class in (CELL, STRUCT):  # SciPy takes the memory for these before it reads them.
        (size_of_dimensions,) = struct.unpack_from(f"{byte_order}I", matrix, SIZE_OF_DIMENSIONS_AT)
        axes = min(size_of_dimensions // 4, 32)
        shape = struct.unpack_from(f"{byte_order}{axes}I", matrix, DIMENSIONS_AT)
        if math.prod(shape) > len(matrix):
            raise ValueError("a variable has more cells than bytes")
