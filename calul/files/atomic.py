"""Writing a file so that its path holds the old content or all of the new, whatever happens."""

import contextlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Literal

from calul.errors import ComputationError, reason
from calul.files import temporaries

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
