"""Writing a file so that its path holds the old content or all of the new, whatever happens."""

import contextlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, Literal

from calul.errors import ComputationError, InputError, reason
from calul.files import temporaries
from calul.files.reading import File

Output = Path | Literal["-"]


def identity(path: Path) -> object:
    """Equal for two paths to one file, through any link."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def is_stream(output: Output) -> bool:
    """Whether the output is a pipe or a device, which takes bytes but cannot be replaced."""
    try:
        return output == "-" or not (stat.S_ISREG(mode := output.stat().st_mode) or stat.S_ISDIR(mode))
    except OSError:
        return False


class Protected:
    """The files that a run reads, and those that they take data from."""

    def __init__(self, files: Iterable[File]) -> None:
        self._named = {identity(file.path): file for file in files if file.path}

    @cached_property
    def _reached(self) -> dict[object, File]:
        from calul.files.hdf5_links import reached_from

        named = self._named.values()
        return {identity(path): file for file in named if file.path for path in reached_from(file.path)}

    def description(self, path: Path) -> str | None:
        """What the file at `path` is to the run, if anything."""
        if file := self._named.get(identity(path)):
            return f"the input {file.name}"
        file = self._reached.get(identity(path)) if path.is_file() else None
        return f"data that the input {file.name} links to" if file else None


def protected(files: Iterable[File]) -> Protected:
    return Protected(files)


def check_target(output: Output, inputs: Protected) -> None:
    """Fail before the work where the write would fail, or do harm, after it."""
    if output == "-" or is_stream(output):
        return
    if needed := inputs.description(output):
        raise InputError(f"{output}: writing this would overwrite {needed}. Choose another output.")
    if output.is_dir():
        raise InputError(f"{output}: this is a directory. Name a file in it as the output.")
    if not Path(os.path.realpath(output)).parent.is_dir():
        raise ComputationError(f"{output}: its directory does not exist. Create it, or choose another output.")


@contextlib.contextmanager
def _streamed(output: Output) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as stream:
        yield stream
        stream.seek(0)
        with contextlib.nullcontext(sys.stdout.buffer) if output == "-" else output.open("wb") as target:
            shutil.copyfileobj(stream, target)
            target.flush()


@contextlib.contextmanager
def _renamed(target: Path) -> Iterator[BinaryIO]:
    with temporaries.beside(target) as (temporary, stream):
        with contextlib.suppress(OSError):
            shutil.copymode(target, temporary)
        yield stream
        stream.flush()
        os.fsync(stream.fileno())
        if sys.platform == "win32":  # It renames no open file. Elsewhere the lock must last until the name is gone.
            stream.close()
        temporary.replace(target)


@contextlib.contextmanager
def replacing(output: Output) -> Iterator[BinaryIO]:
    """A seekable stream that becomes `output` if the block ends without an error."""
    try:
        with _streamed(output) if is_stream(output) else _renamed(Path(os.path.realpath(output))) as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ComputationError(
            f"{output}: could not be written ({reason(error)}). An earlier file is unchanged. "
            "Free some space, or choose another output."
        ) from None
