"""What NumPy 1 and 2 write into a pickle for a plain array or a scalar, rebuilt without calling any of it."""

import math
import re
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from calul.core.arrays import Array


class NotData(Exception):
    """A pickle holds more than plain data. The message says what, in words that follow "this pickle"."""


class Name(Enum):
    """Stands on the stack for a function or class that a pickle may name. The real one is never imported."""

    DTYPE = auto()
    NDARRAY = auto()
    RECONSTRUCT = auto()
    FROM_BUFFER = auto()
    SCALAR = auto()
    ENCODE = auto()
    BYTES = auto()


ALLOWED = {
    "numpy.dtype": Name.DTYPE,
    "numpy.ndarray": Name.NDARRAY,
    "numpy.core.multiarray._reconstruct": Name.RECONSTRUCT,
    "numpy._core.multiarray._reconstruct": Name.RECONSTRUCT,
    "numpy.core.numeric._frombuffer": Name.FROM_BUFFER,
    "numpy._core.numeric._frombuffer": Name.FROM_BUFFER,
    "numpy.core.multiarray.scalar": Name.SCALAR,
    "numpy._core.multiarray.scalar": Name.SCALAR,
    # Protocols 0 to 2 have no opcode for an array's bytes, and use these.
    "_codecs.encode": Name.ENCODE,
    "__builtin__.bytes": Name.BYTES,
}


@dataclass
class Pending:
    """A type or an array, which a pickle first creates and then fills in."""

    name: Name
    value: Any = None


def _array(content: Any, dtype: Any, shape: Any, is_fortran_order: bool) -> Array:
    """Return a view of the bytes in `content`, once the pickle's type and shape are known to fit them."""
    is_shape = isinstance(shape, tuple) and len(shape) <= 32 and all(type(n) is int and n >= 0 for n in shape)
    if not (is_shape and isinstance(dtype, np.dtype) and isinstance(content, memoryview)):
        raise ValueError("an array is malformed")
    if math.prod(shape) * dtype.itemsize != len(content):
        raise ValueError(f"an array of shape {shape} has {len(content):,} bytes")
    return np.frombuffer(content, dtype).reshape(shape, order="F" if is_fortran_order else "C")


def _dtype(code: Any) -> np.dtype[Any]:
    """Return the type for a code such as f8, if it is one of numbers or of text."""
    if not isinstance(code, str):
        raise ValueError("a type is malformed")
    if not re.fullmatch(r"[biufcSU]\d{1,6}", code):
        raise NotData("holds an array of objects or records")
    return np.dtype(code)


class Builder:
    """Does what the three opcodes that would run code ask for: GLOBAL, REDUCE and BUILD."""

    def __init__(self, file_size: int) -> None:
        self.allowance = 8 * file_size
        """Bytes that may yet be copied. A pickle can ask for the same copy over and over."""

    def _spend(self, size: int) -> None:
        self.allowance -= size
        if self.allowance < 0:
            raise ValueError("it asks for far more memory than it has bytes")

    def look_up(self, module: Any, name: Any) -> Name:
        """Return the stand-in for `module.name`, which must be in `ALLOWED`."""
        if not (isinstance(module, str) and isinstance(name, str)):
            raise ValueError("a name is malformed")
        full_name = f"{module[:60]}.{name[:60]}"
        if full_name not in ALLOWED:
            raise NotData(f"names {full_name!r}")
        return ALLOWED[full_name]

    def call(self, name: Any, arguments: Any) -> Any:
        """Return what the function that `name` stands for would, for arguments of the form that NumPy writes."""
        match name, arguments:
            case Name.SCALAR, (np.dtype() as dtype, memoryview() as content):
                self._spend(len(content))
                return _array(content, dtype, (), is_fortran_order=False)[()] if dtype.itemsize else ""
            case Name.DTYPE, (code, _, _):
                return Pending(name, _dtype(code))
            case Name.RECONSTRUCT, (Name() as kind, _, _) if kind is Name.NDARRAY:
                return Pending(name)
            case Name.FROM_BUFFER, (content, dtype, shape, str(order)) if order in ("C", "F"):
                return _array(content, dtype, shape, order == "F")
            case Name.FROM_BUFFER, (content, dtype, shape, str(order), tuple(axes)) if order == "K":
                return _array(content, dtype, shape, is_fortran_order=False).transpose(axes)
            case Name.ENCODE, (str(characters), str(encoding)) if encoding == "latin1":
                self._spend(len(characters))
                return memoryview(characters.encode("latin-1"))
            case Name.BYTES, ():
                return memoryview(b"")
        raise ValueError("it builds an array as NumPy never does")

    def set_state(self, target: Any, state: Any) -> None:
        """Finish a `Pending` type with its byte order, or a `Pending` array with its shape, type and bytes."""
        match target, state:
            case Pending(Name.DTYPE), (_, str(order), None, None, None, *_) if order in ("<", ">", "|", "="):
                target.value = target.value.newbyteorder(order)
            case Pending(Name.RECONSTRUCT), (_, shape, dtype, int(is_fortran_order), content):
                target.value = _array(content, dtype, shape, bool(is_fortran_order))
            case _:
                raise ValueError("it builds an array as NumPy never does")
