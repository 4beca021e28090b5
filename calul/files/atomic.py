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
"""A path, or - for standard output."""


def is_stream(output: Output) -> bool:
    """Whether the output is a pipe or a device, which takes bytes but cannot be replaced."""
    if output == "-":
        return True
    try:
        mode = output.stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


@contextlib.contextmanager
def _copied_to_stream(output: Output) -> Iterator[BinaryIO]:
    """Yield a temporary file, and then copy it to `output`. HDF5 must seek as it writes, which a pipe cannot."""
    with tempfile.TemporaryFile() as stream:
        yield stream
        stream.seek(0)
        with contextlib.nullcontext(sys.stdout.buffer) if output == "-" else output.open("wb") as target:
            shutil.copyfileobj(stream, target)
            target.flush()


@contextlib.contextmanager
def _renamed_into_place(target: Path) -> Iterator[BinaryIO]:
    """Yield a temporary file beside `target`, and once that is on the disk give it the target's name."""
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
    """Yield a seekable stream that becomes `output` if the block ends without an error."""
    try:
        if is_stream(output):
            writing = _copied_to_stream(output)
        else:
            writing = _renamed_into_place(Path(os.path.realpath(output)))
        with writing as stream:
            yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ComputationError(
            f"{output}: could not be written ({reason(error)}). An earlier file is unchanged. "
            "Free some space, or choose another output."
        ) from None


def identity(path: Path) -> object:
    """Return a key that is equal for two paths to one file, through any link. The file need not exist."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


class Protected:
    """The files that a run reads, and those that they take data from."""

    def __init__(self, files: Iterable[File]) -> None:
        self._inputs = {identity(file.path): file for file in files if file.path}

    @cached_property
    def _linked(self) -> dict[object, File]:
        """The input that links to each other file. Finding them opens the inputs, so it waits until it is needed."""
        from calul.files.hdf5_links import reached_from

        inputs = self._inputs.values()
        return {identity(path): file for file in inputs if file.path for path in reached_from(file.path)}

    def description(self, path: Path) -> str | None:
        """Say what the file at `path` is to the run, or return None if the run does not need it."""
        key = identity(path)
        if key in self._inputs:
            return f"the input {self._inputs[key].name}"
        if path.is_file() and key in self._linked:
            return f"data that the input {self._linked[key].name} links to"
        return None


def check_target(output: Output, inputs: Protected) -> None:
    """Refuse an output now, if writing it after the work would fail or do harm."""
    if output == "-" or is_stream(output):
        return
    needed = inputs.description(output)
    if needed:
        raise InputError(f"{output}: writing this would overwrite {needed}. Choose another output.")
    if output.is_dir():
        raise InputError(f"{output}: this is a directory. Name a file in it as the output.")
    if not Path(os.path.realpath(output)).parent.is_dir():
        raise ComputationError(f"{output}: its directory does not exist. Create it, or choose another output.")
