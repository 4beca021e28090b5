"""NumPy's .npz. Members are read one by one, and never unpickled."""

from contextlib import ExitStack
from functools import cache, partial
from zipfile import ZipFile

from numpy.lib import format as npy_format

from calul.core.arrays import Array
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats import npy
from calul.inputs.formats.contents import Group, Lazy, Node, Variable


def _member(file: File, archive: ZipFile, name: str) -> Node:
    """Return one array of the archive. Only its header is read until its values are asked for."""
    entry = archive.getinfo(f"{name}.npy")
    with archive.open(entry) as stream:
        header = npy.read_header(stream, entry.file_size)

    @cache
    def values() -> Array:
        if header.dtype.hasobject:
            raise InputError(
                f"{file.name}: {name} holds pickled objects, which calul never loads. Save it as a plain array."
            )
        variable.require_loadable(file.name, name)
        with archive.open(entry) as stream:
            return npy_format.read_array(stream, allow_pickle=False)

    variable = Variable(header.shape, header.dtype, lambda index: values()[index])
    return variable


def read(file: File, stack: ExitStack) -> Node:
    """Return the archive as a group of arrays, which can be read while `stack` is open."""
    stream = stack.enter_context(file.open())
    archive = stack.enter_context(ZipFile(stream))
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise InputError(f"{file.name}: a zip archive or a workbook, but no .npz. Unpack it, or save the sheet as CSV.")
    return Group(lambda: Lazy(names, partial(_member, file, archive)), may_hold_jobs=True)
