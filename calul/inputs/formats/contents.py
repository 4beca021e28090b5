"""What every format yields: arrays, tables and groups of them, under the file's own names."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

from calul.core.arrays import Array
from calul.errors import DamagedFile, InputError
from calul.inputs.formats.cells import is_number

LARGEST_ARRAY = 50_000_000
"""The most elements of an array that is loaded whole. Maps are read in blocks and may be larger."""
_READ_ERRORS = (OSError, ValueError, LookupError, RuntimeError, TypeError, EOFError, BadZipFile, zlib.error)
"""How the libraries report a damaged file."""

Attributes = Mapping[str, Any]
T = TypeVar("T")


class Lazy(Mapping[str, T]):
    """A mapping whose values are fetched once, and only if they are asked for."""

    def __init__(self, names: Iterable[str], fetch: Callable[[str], T]) -> None:
        self._names = dict.fromkeys(names)
        self._fetch = fetch
        self._fetched: dict[str, T] = {}

    def __getitem__(self, name: str) -> T:
        if name not in self._names:
            raise KeyError(name)
        if name not in self._fetched:
            self._fetched[name] = self._fetch(name)
        return self._fetched[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def damaged(origin: str, cause: object) -> DamagedFile:
    return DamagedFile(f"{origin}: truncated or damaged ({cause}). Copy or write the file again.")


@contextmanager
def reporting_damage(origin: str, *more: type[Exception]) -> Iterator[None]:
    """Report a library's failure to read, and any of the `more` errors, as damage to the file `origin`."""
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
    """Returns all values for the index `...`, or one block of them for that block's index."""
    attributes: Attributes = field(default_factory=dict)
    verify: Callable[[], list[str]] = list
    """Is called before the first read. It refuses data that are missing from the file, and returns warnings."""
    step: float = 0.0
    """In a text file, 1e-6 if the numbers are written with six decimals and no exponent. Otherwise 0."""

    @classmethod
    def holding(cls, values: Array, attributes: Attributes | None = None) -> "Variable":
        return cls(values.shape, values.dtype, values.__getitem__, attributes or {})

    def mapped(self, change: Callable[[Array], Array]) -> "Variable":
        """Return this variable with `change` applied to whatever is read from it."""
        return replace(self, read=lambda index: change(np.asarray(self.read(index))))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def require_loadable(self, origin: str, name: str) -> None:
        if self.size * max(1, self.dtype.itemsize // 16) > LARGEST_ARRAY:
            raise InputError(
                f"{origin}: {name} has {self.size:,} elements, and at most {LARGEST_ARRAY:,} are loaded. "
                "Check the file; only a map in HDF5 may be larger."
            )

    def load(self, origin: str, name: str, index: Any = ...) -> Array:
        """Return the values, or the block at `index`. `origin` and `name` are for messages."""
        if index is ...:
            self.require_loadable(origin, name)
        with reporting_damage(origin):
            return np.asarray(self.read(index))


@dataclass(frozen=True)
class Column:
    label: str
    values: Variable
    cells: Sequence[str] | None = None
    """In a text file, the cells as written. `values` then reads them as numbers."""
    path: str = ""
    """In a table that was gathered from named arrays, where it lay in the file."""

    @property
    def is_text(self) -> bool:
        """Whether it starts with a word rather than a number."""
        if self.cells is None:
            return self.values.dtype.kind in "USO"
        return any(map(str.isalpha, self.cells[0])) and not is_number(self.cells[0])


@dataclass(frozen=True)
class Table:
    """Columns of one length."""

    columns: Sequence[Column]
    has_header: bool = True
    """Whether the labels surely are a header. If not, they are empty, or come from a line that may be a title."""
    attributes: Attributes = field(default_factory=dict)
    header_line: int | None = None
    """In a text file, the number of the line that the labels are from."""
    line_of: Callable[[int], int] | None = None
    """In a text file, each row's line number."""
    comments: Mapping[int, str] = field(default_factory=dict)
    """In a text file, the titles and comments, by line number."""
    warnings: Sequence[str] = ()

    @property
    def rows(self) -> int:
        return self.columns[0].values.shape[0]


@dataclass(frozen=True)
class Unreadable:
    """A member that cannot be read, which matters only if it is needed."""

    reason: str
    """What it is, and the remedy: it follows the member's name in a message."""
    may_hold_data: bool = True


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
