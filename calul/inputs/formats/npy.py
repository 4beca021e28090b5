"""NumPy's .npy: one array, which is never unpickled."""

import math
import tokenize
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.contents import Node, Variable


def header(stream: IO[bytes], length: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether it is in Fortran's order, and the type of an array that takes `length` bytes in all."""
    is_first_version = npy_format.read_magic(stream) == (1, 0)
    try:
        read_header = npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
        shape, by_columns, dtype = read_header(stream)
    except (SyntaxError, tokenize.TokenError):
        raise ValueError("its header cannot be parsed") from None
    missing = stream.tell() + math.prod(shape) * dtype.itemsize - length
    if min(shape, default=0) < 0 or (missing > 0 and not dtype.hasobject):
        raise ValueError(f"it is too short for an array of shape {shape}")
    return shape, by_columns, dtype


def read(file: File, stack: ExitStack) -> Node:
    content, stream = file.mapped(), stack.enter_context(file.open())
    shape, by_columns, dtype = header(stream, len(content))
    if dtype.hasobject:
        raise InputError(f"{file.name}: holds pickled objects, which calul never loads. Save a plain array.")
    values = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    return Variable.holding(values.reshape(shape, order="F" if by_columns else "C"))
