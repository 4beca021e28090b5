"""Opening an HDF5 file to read, wherever it lies."""

from typing import Any, BinaryIO

import h5py

from calul.errors import DamagedFile, InputError
from calul.files import ledger, locks
from calul.files.reading import File

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SIGNATURE_OFFSETS = (0, *(512 << n for n in range(12)))
"""The signature may follow a user block of 512 bytes, 1024, and so on, as in MATLAB's files."""
_WAYS: tuple[dict[str, Any], ...] = (
    {"locking": False},  # Cluster file systems often have no locks.
    {},  # The process may hold it open already, with locks.
    {"locking": False, "swmr": True},  # Its writer may allow readers.
)
"""The arguments of `h5py.File` that are tried, in order."""


def is_hdf5(stream: BinaryIO) -> bool:
    for offset in _SIGNATURE_OFFSETS:
        stream.seek(offset)
        if stream.read(len(SIGNATURE)) == SIGNATURE:
            return True
    return False


def is_being_written(file: File) -> bool:
    """Whether a writer has the file open. HDF5 locks it for that long."""
    return file.path is not None and locks.is_held(file.path)


def still_open(file: File) -> InputError:
    """Return the error for a file that its writer keeps from being read."""
    return InputError(
        f"{file.name}: this HDF5 file is still open for writing, and cannot be read yet. Let its writer finish; if "
        "that has crashed, write the file again."
    )


def open_hdf5(file: File) -> h5py.File:
    """Return the file opened for reading. If it cannot be, the error tells an unfinished file from a damaged one."""
    ledger.note(file.path)
    causes = []
    for way in _WAYS if file.path else ({},):
        try:
            root = h5py.File(file.path or file.open(), "r", **way)
        except (OSError, ValueError, OverflowError) as error:
            causes.append(str(error))
            continue
        # The mode for files with a writer would also pass a truncated file, so it counts only if there is a writer.
        if "swmr" not in way or "already open" in causes[0]:
            return root
        root.close()
    if "already open" in causes[0] or is_being_written(file):
        raise still_open(file)
    raise DamagedFile(f"{file.name}: this HDF5 file is truncated or damaged. Copy or write it again.")
