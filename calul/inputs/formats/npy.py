"""NumPy's .npy: one array, which is never unpickled."""

import math
import tokenize
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format

from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.contents import Node, Variable


class Header(NamedTuple):
    shape: tuple[int, ...]
    is_fortran_order: bool
    dtype: np.dtype[Any]


def read_header(stream: IO[bytes], file_size: int) -> Header:
    """Return the header, and leave `stream` at the first value. A file too short for its array is a ValueError."""
    is_first_version = npy_format.read_magic(stream) == (1, 0)
    parse = npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
    try:
        header = Header(*parse(stream))
    except (SyntaxError, tokenize.TokenError):
        raise ValueError("its header cannot be parsed") from None
    end_of_values = stream.tell() + math.prod(header.shape) * header.dtype.itemsize
    is_cut_short = end_of_values > file_size and not header.dtype.hasobject
    if is_cut_short or min(header.shape, default=0) < 0:
        raise ValueError(f"it is too short for an array of shape {header.shape}")
    return header


def read(file: File, stack: ExitStack) -> Node:
    """Return the array as a view of the file's bytes."""
    content = file.mapped()
    stream = stack.enter_context(file.open())
    header = read_header(stream, len(content))
    if header.dtype.hasobject:
        raise InputError(f"{file.name}: holds pickled objects, which calul never loads. Save a plain array.")
    values = np.frombuffer(content, header.dtype, count=math.prod(header.shape), offset=stream.tell())
    return Variable.holding(values.reshape(header.shape, order="F" if header.is_fortran_order else "C"))
