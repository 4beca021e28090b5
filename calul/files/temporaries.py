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
"""The search for leftovers ends after this number of consecutive names without a file."""
_unfinished: dict[Path, os.stat_result] = {}
"""The temporary files that this process is writing, each with the status that identifies it."""


def _numbered_names(target: Path) -> Iterator[Path]:
    """Yield, without end, the hidden names that this machine may use for `target`."""
    tag = zlib.crc32(os.fsencode(f"{platform.node()}/{target.name}"))
    return (target.with_name(f".{target.name[:50]}.{tag:08x}-{number}.tmp") for number in itertools.count())


def _is_same_file(path: Path, status: os.stat_result) -> bool:
    try:
        return os.path.samestat(path.lstat(), status)
    except OSError:
        return False


def _remove(path: Path, status: os.stat_result) -> None:
    """Remove `path` only if it is still the file with that status. Once a name is free, another writer may take it."""
    with contextlib.suppress(OSError):
        if _is_same_file(path, status):
            path.unlink()


def remove_unfinished() -> None:
    """Remove this process's temporary files, before it exits without unwinding."""
    for path, status in list(_unfinished.items()):
        _remove(path, status)


def _clear_leftovers(target: Path) -> None:
    """Remove the temporary files for `target` that no process has locked."""
    gap = 0
    for path in _numbered_names(target):
        gap = 0 if path.is_file() else gap + 1
        if gap > LONGEST_GAP:
            return
        if gap == 0 and path not in _unfinished:
            with contextlib.suppress(OSError), path.open("r+b") as stream:
                if locks.take(stream):
                    _remove(path, os.fstat(stream.fileno()))


def _create_locked(target: Path) -> tuple[Path, BinaryIO]:
    """Create a file under the first free name, and return its path and its stream."""
    names = _numbered_names(target)
    while True:
        with contextlib.suppress(FileExistsError):
            path = next(names)
            stream = path.open("x+b")
            _unfinished[path] = os.fstat(stream.fileno())
            # Until it is locked, another writer may take it for a leftover.
            if locks.take(stream) is not False and _is_same_file(path, _unfinished[path]):
                return path, stream
            del _unfinished[path]
            stream.close()


@contextlib.contextmanager
def beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Yield the path and stream of a new file beside `target`. It is removed unless the block renames it."""
    _clear_leftovers(target)
    path, stream = _create_locked(target)
    status = _unfinished[path]
    try:
        yield path, stream
    finally:
        _remove(path, status)
        if _unfinished.get(path) is status:
            del _unfinished[path]
        with contextlib.suppress(OSError):  # What is left to flush belongs to a write that has failed.
            stream.close()
