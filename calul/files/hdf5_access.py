"""Opening an HDF5 file to read, wherever it lies."""

from typing import BinaryIO

import h5py

from calul.errors import InputError
from calul.files.reading import File

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(stream: BinaryIO) -> bool:
    """The signature may follow a user block, as in MATLAB's files."""
    for offset in (0, *(512 << n for n in range(12))):
        stream.seek(offset)
        if stream.read(len(SIGNATURE)) == SIGNATURE:
            return True
    return False


def open_hdf5(file: File) -> h5py.File:
    try:
        if file.path is None:
            return h5py.File(file.open(), "r")
        try:
            return h5py.File(file.path, "r", locking=False)  # Cluster file systems often have no locks.
        except OSError:
            return h5py.File(file.path, "r")  # The process may hold it open already, with locks.
    except (OSError, ValueError, OverflowError) as error:
        cause = "still open for writing" if "already open" in str(error) else "truncated or damaged"
        raise InputError(f"{file.name}: this HDF5 file is {cause}. Copy or write it again.") from None
