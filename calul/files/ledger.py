"""Which files a run has read. Whatever opens a file notes it here, so a new sort of table needs no code for that."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Version(NamedTuple):
    """What changes when a file is written or replaced."""

    inode: int
    size: int
    modified_ns: int


_OPENED: ContextVar[dict[Path, Version] | None] = ContextVar("opened", default=None)


def version_of(path: Path) -> Version | None:
    """Return the file's version now, or None if there is no ordinary file at `path`."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return Version(status.st_ino, status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


@contextmanager
def recording() -> Iterator[None]:
    """Start an empty ledger for this context. Each thread has its own."""
    token = _OPENED.set({})
    try:
        yield
    finally:
        _OPENED.reset(token)


def note(path: Path | None) -> None:
    """Enter a file that is about to be read, if a ledger is being kept."""
    opened = _OPENED.get()
    if opened is None or path is None or path in opened:
        return
    version = version_of(path)
    if version:
        opened[path] = version


def entries() -> dict[Path, Version]:
    """Return each file that has been read so far, with its version when it was first opened."""
    return dict(_OPENED.get() or {})
