"""A file to read, which may be standard input or a pipe."""

import io
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from calul.errors import InputError, reason

if TYPE_CHECKING:
    import mmap

STANDARD_INPUT = "standard input"
LARGEST_STREAM = 1 << 31


@dataclass(frozen=True)
class File:
    """`name` is for messages. What cannot be read twice, or out of order, is held as `content`."""

    name: str
    path: Path | None = None
    content: bytes | None = field(default=None, repr=False)

    @classmethod
    def at(cls, path: Path) -> "File":
        try:
            if path.is_fifo():
                with path.open("rb") as pipe:
                    return cls._holding(str(path), pipe)
        except (OSError, ValueError):
            pass  # Reported when the file is opened.
        return cls(str(path), path.absolute())

    @classmethod
    def from_argument(cls, argument: str) -> "File":
        """A path from the command line, where `-` is standard input."""
        if argument != "-":
            return cls.at(Path(argument))
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("`-` reads standard input, but nothing is piped in. Pipe a file in, or name it.")
        return cls._holding(STANDARD_INPUT, sys.stdin.buffer)

    @classmethod
    def _holding(cls, name: str, stream: BinaryIO) -> "File":
        content = io.BytesIO()
        while part := stream.read(1 << 20):
            content.write(part)
            if content.tell() > LARGEST_STREAM:
                raise InputError(f"{name}: a pipe may carry at most 2 GiB. Save it to a file and name that.")
        return cls(name, None, content.getvalue())

    @property
    def basename(self) -> str:
        """What a result records: nothing of where the file lay."""
        return self.path.name.encode(errors="replace").decode() if self.path else "-"

    def open(self) -> BinaryIO:
        if self.path is None:
            return io.BytesIO(self.content or b"")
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
        """All of a file that is not empty. Where the system allows, only what is used takes memory."""
        if self.path is None:
            return self.content or b""
        import mmap

        with self.open() as stream:
            try:
                return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
            except (OSError, ValueError):
                return self.read(LARGEST_STREAM, "a file that cannot be mapped into memory")

    def read(self, most: int, kind: str) -> bytes:
        """All of a file of at most `most` bytes."""
        with self.open() as stream:
            too_large = stream.seekable() and stream.seek(0, io.SEEK_END) > most
            if stream.seekable():
                stream.seek(0)
            content = io.BytesIO()
            while not too_large and (part := stream.read(1 << 20)):
                content.write(part)
                too_large = content.tell() > most
        if too_large:
            raise InputError(f"{self.name}: {kind} may hold at most {most >> 20} MiB. Check that it is the right file.")
        return content.getvalue()
