"""The hidden file in which an output is written, and the clearing of those that killed processes left.

A writer locks its file, and the system frees the lock when the writer dies. The names are numbered, so that no
directory needs listing; and they are this machine's own, as a shared disk may not show it another's locks.
"""

import contextlib
import itertools
import os
import platform
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from calul.files import locks

LONGEST_GAP = 16
"""Numbers in a row without a file, after which the search for leftovers ends."""
_unfinished: dict[Path, os.stat_result] = {}


def _names(target: Path) -> Iterator[Path]:
    tag = zlib.crc32(os.fsencode(f"{platform.node()}/{target.name}"))
    return (target.with_name(f".{target.name[:50]}.{tag:08x}-{number}.tmp") for number in itertools.count())


def _is_at(path: Path, status: os.stat_result) -> bool:
    try:
        return os.path.samestat(path.lstat(), status)
    except OSError:
        return False


def _remove(path: Path, status: os.stat_result) -> None:
    """Only if it is still that file: once a name is free, another writer may take it."""
    with contextlib.suppress(OSError):
        if _is_at(path, status):
            path.unlink()


def remove_unfinished() -> None:
    """For a process that is about to exit without unwinding."""
    for path, status in list(_unfinished.items()):
        _remove(path, status)


def _clear_leftovers(target: Path) -> None:
    gap = 0
    for path in _names(target):
        gap = 0 if path.is_file() else gap + 1
        if gap > LONGEST_GAP:
            return
        if not gap and path not in _unfinished:
            with contextlib.suppress(OSError), path.open("r+b") as stream:
                if locks.take(stream):
                    _remove(path, os.fstat(stream.fileno()))


def _created(target: Path) -> tuple[Path, BinaryIO]:
    names = _names(target)
    while True:
        with contextlib.suppress(FileExistsError):
            stream = (path := next(names)).open("x+b")
            _unfinished[path] = os.fstat(stream.fileno())
            # Until it is locked, another writer may take it for a leftover.
            if locks.take(stream) is not False and _is_at(path, _unfinished[path]):
                return path, stream
            del _unfinished[path]
            stream.close()


@contextlib.contextmanager
def beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file, which is removed unless the block renames it."""
    _clear_leftovers(target)
    path, stream = _created(target)
    status = _unfinished[path]
    try:
        yield path, stream
    finally:
        _remove(path, status)
        if _unfinished.get(path) is status:
            del _unfinished[path]
        with contextlib.suppress(OSError):  # What is left to flush belongs to a write that has failed.
            stream.close()
