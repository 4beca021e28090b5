"""What a process has made of the files that several runs of a batch share, so that it reads each only once."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from calul.files import ledger

T = TypeVar("T")

MOST_FILES = 64
"""The most files on the shelf. Each may be open, and some systems allow a process only 256 open files."""
MOST_BYTES = 1 << 30
"""The most bytes of all files on the shelf together. A file that no longer fits is read again for each run."""


@dataclass(frozen=True)
class Sharing:
    """What one run shares with the others of its batch."""

    batch: str = ""
    """An identifier that is different for each batch, since a cluster's workers outlive a batch."""
    paths: frozenset[Path] = frozenset()


class _Shelf(ExitStack):
    """One batch's shelf in this process. The threads of a Dask worker share it."""

    def __init__(self) -> None:
        super().__init__()
        self.users = 0
        self._lock = threading.RLock()
        self._sizes: dict[Path, int] = {}
        self._items: dict[Hashable, Any] = {}

    def has_room(self, path: Path, size: int) -> bool:
        """Whether the file has a place, which it gets now if one is left."""
        with self._lock:
            if len(self._sizes) < MOST_FILES and sum(self._sizes.values()) + size <= MOST_BYTES:
                self._sizes[path] = size
            return path in self._sizes

    def item(self, key: Hashable, make: Callable[[ExitStack], T]) -> T:
        with self._lock:
            if key not in self._items:
                with ExitStack() as stack:
                    self._items[key] = make(stack)
                    self.enter_context(stack.pop_all())
            made: T = self._items[key]
            return made


_SHELVES: dict[str, _Shelf] = {}
_LOCK = threading.Lock()
_CURRENT: ContextVar[Sharing | None] = ContextVar("sharing", default=None)


def clear(but_for: str | None = None) -> None:
    """Close the files of every batch that has no run under way, except those of the batch `but_for`."""
    with _LOCK:
        for batch in [batch for batch, shelf in _SHELVES.items() if batch != but_for and not shelf.users]:
            _SHELVES.pop(batch).close()


@contextmanager
def using(sharing: Sharing) -> Iterator[None]:
    """Make `kept` use this batch's shelf. Those of earlier batches go, since their files may have changed."""
    clear(but_for=sharing.batch)
    with _LOCK:
        shelf = _SHELVES.setdefault(sharing.batch, _Shelf())
        shelf.users += 1
    token = _CURRENT.set(sharing)
    try:
        yield
    finally:
        _CURRENT.reset(token)
        with _LOCK:
            shelf.users -= 1


def kept(path: Path | None, purpose: Hashable, make: Callable[[ExitStack], T], stack: ExitStack) -> T:
    """Return what `make` makes of a file. For a shared file, that is made once for each `purpose`.

    `make` puts what must stay open on the stack that it gets: the shelf's if it is kept, and otherwise `stack`.
    """
    sharing = _CURRENT.get()
    if not (sharing and path in sharing.paths):
        return make(stack)
    assert path is not None
    shelf = _SHELVES[sharing.batch]
    version = ledger.version_of(path)
    if not (version and shelf.has_room(path, version.size)):
        return make(stack)
    ledger.note(path)
    return shelf.item((path, version, purpose), make)
