"""Opening an HDF5 file to read, wherever it lies."""

from typing import Any, BinaryIO

import h5py

from calul.errors import DamagedFile, InputError
from calul.files import locks
from calul.files.reading import File

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_WAYS: tuple[dict[str, Any], ...] = (
    {"locking": False},  # Cluster file systems often have no locks.
    {},  # The process may hold it open already, with locks.
    {"locking": False, "swmr": True},  # Its writer may allow readers.
)


def is_hdf5(stream: BinaryIO) -> bool:
    """The signature may follow a user block, as in MATLAB's files."""
    for offset in (0, *(512 << n for n in range(12))):
        stream.seek(offset)
        if stream.read(len(SIGNATURE)) == SIGNATURE:
            return True
    return False


def is_being_written(file: File) -> bool:
    """HDF5 locks a file for as long as a writer has it open."""
    return file.path is not None and locks.is_held(file.path)


def still_open(file: File) -> InputError:
    return InputError(
        f"{file.name}: this HDF5 file is still open for writing, and cannot be read yet. Let its writer finish; if "
        "that has crashed, write the file again."
    )


def open_hdf5(file: File) -> h5py.File:
    causes = []
    for way in _WAYS if file.path else ({},):
        try:
            root = h5py.File(file.path or file.open(), "r", **way)
        except (OSError, ValueError, OverflowError) as error:
            causes.append(str(error))
            continue
        if "swmr" not in way or "already open" in causes[0]:  # That mode would also pass a truncated file.
            return root
        root.close()
    if "already open" in causes[0] or is_being_written(file):
        raise still_open(file)
    raise DamagedFile(f"{file.name}: this HDF5 file is truncated or damaged. Copy or write it again.")
