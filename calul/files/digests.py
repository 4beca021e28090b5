"""A file's SHA-256, and finding a file by it."""

import hashlib
import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from calul.errors import InputError
from calul.files import shelf
from calul.files.reading import File


class Digest(NamedTuple):
    sha256: str
    """In hexadecimal, as `sha256sum` prints it."""
    size: int


def digest(file: File) -> Digest:
    """Return the digest of the file's bytes as they lie on the disk, and so before any unpacking."""

    def compute(stack: ExitStack) -> Digest:
        sha256 = hashlib.sha256()
        with file.open() as stream:
            while block := stream.read(1 << 18):
                sha256.update(block)
            return Digest(sha256.hexdigest(), stream.tell())

    return shelf.kept(file.path, "digest", compute, ExitStack())


def _walk(directories: Sequence[Path]) -> Iterator[os.DirEntry[str]]:
    """Yield the entries at any depth, the shallowest first. Links are followed, and hidden directories left out."""
    waiting = deque(directories)
    seen = set()
    while waiting:
        directory = waiting.popleft()
        if os.path.realpath(directory) in seen:
            continue
        seen.add(os.path.realpath(directory))
        with suppress(OSError), os.scandir(directory) as listing:
            for entry in sorted(listing, key=lambda entry: entry.name):
                yield entry
                if os.path.isdir(entry) and not entry.name.startswith("."):  # noqa: PTH112
                    waiting.append(Path(entry))


class Finder:
    """Searches the files under some directories. It looks at no more than `most_entries` entries, if that is given."""

    def __init__(self, directories: Sequence[Path], most_entries: int | None = None) -> None:
        self._entries = list(islice(_walk(directories), most_entries))
        self._digests: dict[Path, Digest] = {}

    def named(self, name: str) -> list[Path]:
        """Return the files with this base name. Those whose directories match `name` too come first."""
        parts = PurePosixPath(name).parts
        paths = [Path(entry) for entry in self._entries if (entry.name,) == parts[-1:] and Path(entry).is_file()]
        return sorted(paths, key=lambda path: path.parts[-len(parts) :] != parts)

    def _has(self, path: Path, wanted: Digest) -> bool:
        with suppress(OSError, InputError):
            if path not in self._digests and path.is_file() and path.stat().st_size == wanted.size:
                self._digests[path] = digest(File.at(path))
        return self._digests.get(path) == wanted

    def namesake(self, name: str, wanted: Digest) -> Path | None:
        """Return a file that has both the base name and the digest."""
        return next((path for path in self.named(name) if self._has(path, wanted)), None)

    def under_any_name(self, wanted: Digest) -> Path | None:
        return next((path for path in map(Path, self._entries) if self._has(path, wanted)), None)
