"""Telling file formats apart by their content."""

import re
from collections.abc import Callable
from contextlib import ExitStack
from zipfile import ZipFile

import h5py

from calul import text
from calul.errors import InputError
from calul.files.hdf5_access import is_hdf5, open_hdf5
from calul.files.reading import File
from calul.inputs import hdf5, npz, table
from calul.inputs.record import READ_ERRORS, Records, damaged

_REFUSED = {
    rb"\x80[\x02-\x05]|\(dp0\n|c[\w.]+\n\w+\np0\n": "a pickle, which calul never loads because it can run code. If you "
    "trust it, load it in Python and save its arrays with calul.write_input or numpy.savez.",
    rb"MATLAB 5": "a MATLAB file older than v7.3. Save it again with save(..., '-v7.3').",
    rb"\x93NUMPY": "one bare array. Save named arrays with numpy.savez(file, point_estimate=..., sigma=...).",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ": "compressed. Unpack it first.",
    rb"\x89HD|\x89H?$|MATLAB 7.3": "a truncated or damaged HDF5 file. Copy or write it again.",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with `git lfs pull`.",
    rb"$": "empty. Copy or write it again.",
}


def read_text(file: File) -> str:
    content = text.decode(file.read(table.LARGEST_TEXT, "a text file"))
    if content is None:
        raise InputError(f"{file.name}: not HDF5, .npz or text. Check that it is the right file.")
    return content


def _open(file: File, stack: ExitStack) -> h5py.File | ZipFile | str:
    stream = stack.enter_context(file.open())
    if is_hdf5(stream):
        return stack.enter_context(open_hdf5(file))
    stream.seek(0)
    head = stream.read(64)
    if head.startswith(b"PK\x03\x04"):
        return stack.enter_context(ZipFile(stream))
    for pattern, message in _REFUSED.items():
        if re.match(pattern, head):
            raise InputError(f"{file.name}: this file is {message}")
    return read_text(file)


def read(files: tuple[File, ...], is_baseline: Callable[[str], bool], stack: ExitStack) -> Records:
    """The baselines in one file, or in a pygwb pair. Their arrays can be read while `stack` is open."""
    names = [file.name for file in files]
    try:
        opened = [_open(file, stack) for file in files]
        if len(files) == 2:
            if not all(isinstance(one, h5py.File) for one in opened):
                raise InputError(
                    f"{' and '.join(names)}: point_estimate and sigma must be two numbers or pygwb's two HDF5 "
                    "spectrum files. Name any other file as `file`."
                )
            return [(None, hdf5.read_pair(names, opened))]
        if isinstance(opened[0], str):
            records = table.read(names[0], opened[0])
        elif isinstance(opened[0], ZipFile):
            records = npz.read(names[0], opened[0])
        else:
            records = hdf5.read(names[0], opened[0], is_baseline)
    except InputError:
        raise
    except READ_ERRORS as error:
        raise damaged(" or ".join(names), error) from None
    if not records:
        raise InputError(
            f"{names[0]}: holds no baseline. Store point_estimate and sigma in a group per baseline, or save "
            "the table as CSV with the columns baseline, point_estimate and sigma."
        )
    return records
