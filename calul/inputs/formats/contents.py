"""What every format yields: arrays, tables and groups of them, under the file's own names."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from zipfile import BadZipFile

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError

LARGEST_ARRAY = 50_000_000
"""Elements of an array that is loaded whole. Maps are read in blocks and may be larger."""
_READ_ERRORS = (OSError, ValueError, LookupError, RuntimeError, TypeError, EOFError, BadZipFile, zlib.error)
"""How the libraries report a damaged file."""

Attributes = Mapping[str, Any]


def damaged(origin: str, cause: object) -> InputError:
    return InputError(f"{origin}: truncated or damaged ({cause}). Copy or write the file again.")


@contextmanager
def reporting_damage(origin: str, *more: type[Exception]) -> Iterator[None]:
    errors: tuple[type[Exception], ...] = (*_READ_ERRORS, *more)
    try:
        yield
    except InputError:
        raise
    except errors as error:
        raise damaged(origin, error) from None


def strings_in(values: Any) -> list[str] | None:
    """The text in an array or an attribute, or None if it holds anything else."""
    items = np.ravel(values).tolist()
    if not all(isinstance(item, str | bytes) for item in items):
        return None
    return [(item.decode(errors="replace") if isinstance(item, bytes) else item).strip("\0 ") for item in items]


@dataclass(frozen=True)
class Variable:
    """An array whose shape and type are known before it is read."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Any], Any]
    """Takes `...` or a block's index."""
    attributes: Attributes = field(default_factory=dict)
    verify: Callable[[], list[str]] = list
    """To call before the first read. It refuses data that are not there, and returns its doubts."""

    @classmethod
    def holding(cls, values: Array, attributes: Attributes | None = None) -> "Variable":
        return cls(values.shape, values.dtype, values.__getitem__, attributes or {})

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def load(self, origin: str, name: str, index: Any = ...) -> Array:
        if index is ... and self.size * max(1, self.dtype.itemsize // 16) > LARGEST_ARRAY:
            raise InputError(
                f"{origin}: {name} has {self.size:,} elements, and at most {LARGEST_ARRAY:,} are loaded. "
                "Check the file; only a map in HDF5 may be larger."
            )
        with reporting_damage(origin):
            return np.asarray(self.read(index))


@dataclass(frozen=True)
class Column:
    label: str
    values: Variable
    cells: Sequence[str] | None = None
    """In a text file, the cells as written. `values` then reads them as numbers."""

    @property
    def is_text(self) -> bool:
        if self.cells is None:
            return self.values.dtype.kind in "USO"
        return any(map(str.isalpha, self.cells[0])) and text.number(self.cells[0]) is None


@dataclass(frozen=True)
class Table:
    """Columns of one length."""

    columns: Sequence[Column]
    has_header: bool = True
    """If not, the labels are empty, or the words of a line that may as well be a title."""
    attributes: Attributes = field(default_factory=dict)
    marks_missing: bool = False
    """Whether its format has masked cells, so that an empty one is no accident."""
    header_line: int | None = None
    line_of: Callable[[int], int] | None = None
    """In a text file, each row's line number."""
    remarks: Mapping[int, str] = field(default_factory=dict)
    """The other text above the rows, by line number."""
    preamble: str = ""
    """All the text above the rows."""
    warnings: Sequence[str] = ()

    @property
    def rows(self) -> int:
        return self.columns[0].values.shape[0]


@dataclass(frozen=True)
class Unreadable:
    """A member that cannot be read, which matters only if it is needed."""

    reason: str
    """What it is, and the remedy: it follows the member's name in a message."""


@dataclass(frozen=True)
class Group:
    open_members: Callable[[], Mapping[str, "Node"]]
    attributes: Attributes = field(default_factory=dict)
    identity: object = field(default_factory=object)
    """Equal for two links to one group."""
    warnings: Sequence[str] = ()
    may_hold_jobs: bool = False
    """Whether pygwb uses this format for a vector of estimates, one per job."""

    @cached_property
    def members(self) -> Mapping[str, "Node"]:
        return self.open_members()


Node = Variable | Table | Group | Unreadable
