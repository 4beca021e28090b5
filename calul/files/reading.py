"""A file to read, which may be standard input or a pipe."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from calul.errors import InputError, reason
from calul.files import ledger

if TYPE_CHECKING:
    import mmap

STANDARD_INPUT = "standard input"
LARGEST_STREAM = 1 << 31
"""The most bytes of a pipe or a compressed file that are held in memory."""
_PIPES: ContextVar["dict[str, File] | None"] = ContextVar("pipes", default=None)
"""The pipes that have been read, by name, while `remembering_pipes` is in force."""


@contextmanager
def remembering_pipes() -> Iterator[None]:
    """Within this context, a pipe that is named again gives the same bytes again."""
    token = _PIPES.set({})
    try:
        yield
    finally:
        _PIPES.reset(token)


def read_at_most(stream: BinaryIO, most: int, start: bytes = b"") -> bytes | None:
    """Return `start` and the rest of `stream`, or None as soon as together they exceed `most` bytes."""
    content = io.BytesIO()
    content.write(start)
    while content.tell() <= most:
        part = stream.read(1 << 20)
        if not part:
            return content.getvalue()
        content.write(part)
    return None


@dataclass(frozen=True)
class File:
    """A file with its `name` for messages, and either an absolute `path` or its `content`.

    The content is held for what cannot be read twice or out of order: a pipe, or a compressed file.
    """

    name: str
    path: Path | None = None
    content: bytes | None = field(default=None, repr=False)
    written: str = field(default="", compare=False)
    """The path as a config spells it, whereas `name` starts with the config's own directory."""
    recorded_as: str = field(default="", compare=False)
    """Its name in a result, if that is not its base name."""

    @classmethod
    def at(cls, path: Path) -> "File":
        """Return the file at `path`. A named pipe is read at once, and any other file is not yet opened."""
        try:
            if path.is_fifo():
                return cls._from_pipe(str(path), lambda: path.open("rb"))
        except (OSError, ValueError):
            pass  # Reported when the file is opened.
        return cls(str(path), path.absolute())

    @classmethod
    def from_argument(cls, argument: str) -> "File":
        """Return the file for a path on the command line, where `-` is standard input."""
        if argument != "-":
            return cls.at(Path(argument))
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("`-` reads standard input, but nothing is piped in. Pipe a file in, or name it.")
        return cls._from_pipe(STANDARD_INPUT, lambda: nullcontext(sys.stdin.buffer))

    @classmethod
    def _from_pipe(cls, name: str, open_pipe: Callable[[], AbstractContextManager[BinaryIO]]) -> "File":
        remembered = _PIPES.get()
        if remembered and name in remembered:
            return remembered[name]
        with open_pipe() as stream:
            content = read_at_most(stream, LARGEST_STREAM)
        if content is None:
            raise InputError(f"{name}: a pipe may carry at most 2 GiB. Save it to a file and name that.")
        file = cls(name, None, content)
        if remembered is not None:
            remembered[name] = file
        return file

    @property
    def basename(self) -> str:
        """The name with nothing of where the file lay."""
        return self.path.name.encode(errors="replace").decode() if self.path else "-"

    @property
    def recorded_name(self) -> str:
        return self.recorded_as or self.basename

    def open(self) -> BinaryIO:
        """Return a new stream from the file's start. If there can be none, the `InputError` says why."""
        if self.path is None:
            return io.BytesIO(self.content or b"")
        ledger.note(self.path)
        try:
            return self.path.open("rb")
        except FileNotFoundError:
            raise InputError(
                f"{self.name}: no such file. Check the path: one in a config is relative to the config, "
                "one on the command line to the working directory."
            ) from None
        except OSError as error:
            raise InputError(f"{self.name}: {reason(error)}. Name a file that you can read.") from None
        except ValueError:
            raise InputError(f"{self.name!r} is not a file name. Correct the path.") from None

    def mapped(self) -> "bytes | mmap.mmap":
        """Return all bytes of a file that is not empty. Where the system allows, only those used take memory."""
        if self.path is None:
            return self.content or b""
        import mmap

        with self.open() as stream:
            try:
                return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
            except (OSError, ValueError):
                return self.read(LARGEST_STREAM, "a file that cannot be mapped into memory")

    def read(self, most: int, kind: str) -> bytes:
        """Return all bytes of a file, or refuse one of more than `most`. `kind` says what it is: "a config"."""
        with self.open() as stream:
            content = None if _size_if_known(stream) > most else read_at_most(stream, most)
        if content is None:
            raise InputError(f"{self.name}: {kind} may hold at most {most >> 20} MiB. Check that it is the right file.")
        return content


def _size_if_known(stream: BinaryIO) -> int:
    """Return the bytes in a stream that is at its start, or 0 if it cannot tell."""
    if not stream.seekable():
        return 0
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size
