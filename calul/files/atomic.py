"""Writing a file so that its path holds the old content or all of the new, whatever happens."""

import contextlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Literal

from calul.errors import ComputationError, InputError, reason
from calul.files.reading import File

Output = Path | Literal["-"]
_unfinished: set[Path] = set()


def remove_unfinished() -> None:
    """For a process that is about to exit without unwinding."""
    for path in list(_unfinished):
        path.unlink(missing_ok=True)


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


def protected(files: Iterable[File]) -> dict[object, File]:
    return {identity(file.path): file for file in files if file.path}


def check_target(output: Output, inputs: dict[object, File]) -> None:
    """Fail before the work where the write would fail, or do harm, after it."""
    if output == "-" or is_stream(output):
        return
    if file := inputs.get(identity(output)):
        raise InputError(f"{output}: writing this would overwrite the input {file.name}. Choose another output.")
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
    temporary = target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        with temporary.open("x+b") as stream:
            with contextlib.suppress(OSError):
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
        _unfinished.discard(temporary)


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
