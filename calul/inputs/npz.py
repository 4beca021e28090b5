"""NumPy's .npz, as pygwb writes it. Members are read one by one, and never unpickled."""

from functools import cached_property
from typing import Any
from zipfile import ZipFile

from numpy.lib import format as npy

from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.record import (
    DATA,
    LARGEST_ARRAY,
    Record,
    Records,
    convention_name,
    hints_in,
    split_table,
    standard_name,
)


class _Member:
    def __init__(self, origin: str, archive: ZipFile, name: str) -> None:
        self.origin, self.archive, self.name = origin, archive, name
        with archive.open(name) as stream:
            header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            self.shape, _, self.dtype = header(stream)

    @cached_property
    def _values(self) -> Array:
        if self.dtype.hasobject:
            raise InputError(
                f"{self.origin}: {self.name} holds pickled objects, which calul never loads. Save it as a plain array."
            )
        with self.archive.open(self.name) as stream:
            return npy.read_array(stream, allow_pickle=False)

    def __getitem__(self, index: Any) -> Any:
        return self._values[index]


def read(origin: str, archive: ZipFile) -> Records:
    arrays, beside = {}, {}
    for member in archive.namelist():
        if member.endswith(".npy") and (name := standard_name(member.removesuffix(".npy"))):
            if name in arrays:
                raise InputError(f"{origin}: two arrays stand for {name}, one of them {member}. Keep one.")
            arrays[name] = _Member(origin, archive, member)
        elif member.endswith(".npy") and (name := convention_name(member.removesuffix(".npy"))):
            beside[name] = _Member(origin, archive, member)
    # pygwb saves None, a pickled scalar, for what it has not computed.
    computed = {name: array for name, array in arrays.items() if array.shape or not array.dtype.hasobject}
    record = Record(origin, computed, may_be_jobs=True, hints=hints_in(beside))
    for name in record.arrays:
        if record.size(name) > LARGEST_ARRAY:
            raise record.error(f"{name} has over {LARGEST_ARRAY:,} elements. Store so large a map in HDF5.")
    if record.has("baselines"):
        return split_table(record)
    return [(None, record)] if arrays.keys() & set(DATA) else []
