"""HDF5, with the complex numbers, texts and tables of MATLAB v7.3 and astropy."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from typing import Any

import h5py
import numpy as np

from calul.files.hdf5_access import is_being_written, open_hdf5
from calul.files.reading import File
from calul.inputs.formats import astropy_header, hdf5_storage
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Attributes, Group, Lazy, Node, Unreadable, Variable, strings_in

_COMPLEX_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))
_TABLE_HEADER = ".__table_column_meta__"
"""Ends the name of the dataset in which astropy describes a table."""
_NEEDS_PATH = "which cannot be followed from a pipe or a compressed file. Name the plain file, in its own directory."


def _attributes(holder: h5py.HLObject) -> Attributes:
    stored = holder.attrs
    names = [name for name in stored if isinstance(name, str)] if len(stored) else []
    return Lazy(names, stored.__getitem__)


def _matlab_text(dataset: h5py.Dataset, is_cell: bool = False) -> list[str]:
    """A char matrix, whose strings are the stored columns, or a cell array of them."""
    if h5py.check_ref_dtype(dataset.dtype) and not is_cell:
        return [line for cell in dataset[...].ravel() for line in _matlab_text(dataset.file[cell], True)]
    return ["".join(map(chr, column)) for column in np.atleast_2d(dataset[...].T)]


def _variable(file: File, name: str, dataset: h5py.Dataset) -> Variable:
    attributes, dtype = _attributes(dataset), dataset.dtype
    if dataset.shape is None or "MATLAB_empty" in attributes:
        return Variable.holding(np.zeros(0))
    verify = cache(partial(hdf5_storage.verify, file.name, name, dataset))
    plain = Variable(dataset.shape, dtype, dataset.__getitem__, attributes, verify)
    if h5py.check_ref_dtype(dtype) or strings_in(attributes.get("MATLAB_class", "")) == ["char"]:
        return replace(plain, dtype=np.dtype(object), read=lambda _: np.array(_matlab_text(dataset)))
    if dtype.names in _COMPLEX_PARTS:
        real, imaginary = dtype.names
        joined = plain.mapped(lambda values: values[real] + 1j * values[imaginary])
        return replace(joined, dtype=np.result_type(dtype[0], np.complex64))
    return plain


def _with_units(file: File, whole: Variable, header: h5py.Dataset | None) -> Node:
    """A compound dataset as a table."""
    table = as_table(file.name, whole)
    if table is None or header is None:
        return table or whole
    described = astropy_header.parse(line.decode(errors="replace") for line in header[...].ravel().tolist())
    columns = [
        replace(one, values=replace(one.values, attributes={"unit": described.units.get(one.label, "")}))
        for one in table.columns
    ]
    return replace(table, columns=columns, attributes={**described.meta, **table.attributes})


def _member(file: File, path: str, group: h5py.Group, name: str) -> Node:
    is_own = group.id.links.get_info(name.encode()).type == h5py.h5l.TYPE_HARD
    link = None if is_own else group.get(name, getlink=True)
    is_external = isinstance(link, h5py.ExternalLink)
    target = "" if link is None else f"{link.path} in {link.filename}" if is_external else link.path
    member = group[name] if is_own else None if is_external and file.path is None else group.get(name)
    if file.path is None and (is_external or (member and member.id.fileno != group.id.fileno)):
        return Unreadable(f"is a link to {target}, {_NEEDS_PATH}")
    if member is None:
        return Unreadable(f"is a link to {target}, which is missing or cannot be opened. Restore that.")
    if isinstance(member, h5py.Group):
        return _group(file, f"{path}{name}/", member)
    if not isinstance(member, h5py.Dataset):
        return Unreadable("is a data type, and holds no values. Name a dataset.", may_hold_data=False)
    if file.path is None and member.is_virtual:
        return Unreadable(f"is a virtual dataset, whose sources lie in files {_NEEDS_PATH}")
    whole = _variable(file, path + name, member)
    return _with_units(file, whole, group.get(name + _TABLE_HEADER)) if whole.dtype.names else whole


def _group(file: File, path: str, group: h5py.Group, **more: Any) -> Group:
    def members() -> Lazy[Node]:
        # MATLAB keeps its cells under #refs#.
        names = (one for one in group if isinstance(one, str) and one[0] != "#" and not one.endswith(_TABLE_HEADER))
        return Lazy(names, partial(_member, file, path, group))

    return Group(members, _attributes(group), group.id, **more)


def read(file: File, stack: ExitStack) -> Node:
    root = stack.enter_context(open_hdf5(file))
    unfinished = "a program has it open for writing, so data may be missing. Run calul again when that has finished"
    is_open = root.swmr_mode or is_being_written(file)
    return _group(file, "", root["/"], warnings=[unfinished] if is_open else [])
