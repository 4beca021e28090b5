"""HDF5, with the complex numbers, texts and tables of MATLAB v7.3 and astropy."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial

import h5py
import numpy as np

from calul.files.hdf5_access import is_being_written, open_hdf5
from calul.files.reading import File
from calul.inputs.formats import astropy_header, hdf5_storage
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Attributes, Group, Lazy, Node, Unreadable, Variable, strings_in

_COMPLEX_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))
"""The names that programs give the two fields of a complex number."""
_TABLE_HEADER = ".__table_column_meta__"
"""Ends the name of the dataset in which astropy describes a table."""
_NEEDS_PATH = "which cannot be followed from a pipe or a compressed file. Name the plain file, in its own directory."


def read(file: File, stack: ExitStack) -> Node:
    """Return the file's root group. Its members are opened on demand, while `stack` is open."""
    root = stack.enter_context(open_hdf5(file))
    unfinished = "a program has it open for writing, so data may be missing. Run calul again when that has finished"
    is_open = root.swmr_mode or is_being_written(file)
    return _group(file, "", root["/"], warnings=[unfinished] if is_open else [])


def _group(file: File, path: str, group: h5py.Group, warnings: Sequence[str] = ()) -> Group:
    """Return an HDF5 group with its members unread. Its `path` is empty for the root, and otherwise ends in a slash."""

    def members() -> Lazy[Node]:
        return Lazy(filter(_is_listed, group), partial(_member, file, path, group))

    return Group(members, _attributes(group), identity=group.id, warnings=warnings)


def _is_listed(name: str | bytes) -> bool:
    """Whether a member holds data. MATLAB's #refs#, astropy's table headers and names that are not UTF-8 do not."""
    return isinstance(name, str) and not name.startswith("#") and not name.endswith(_TABLE_HEADER)


def _attributes(holder: h5py.HLObject) -> Attributes:
    stored = holder.attrs
    names = [name for name in stored if isinstance(name, str)] if len(stored) else []
    return Lazy(names, stored.__getitem__)


def _member(file: File, path: str, group: h5py.Group, name: str) -> Node:
    is_hard_link = group.id.links.get_info(name.encode()).type == h5py.h5l.TYPE_HARD
    member = group[name] if is_hard_link else _follow_link(file, group, name)
    if isinstance(member, Unreadable):
        return member
    if isinstance(member, h5py.Group):
        return _group(file, f"{path}{name}/", member)
    if not isinstance(member, h5py.Dataset):
        return Unreadable("is a data type, and holds no values. Name a dataset.", may_hold_data=False)
    if file.path is None and member.is_virtual:
        return Unreadable(f"is a virtual dataset, whose sources lie in files {_NEEDS_PATH}")
    variable = _variable(file, path + name, member)
    if variable.dtype.names:
        return _compound_table(file, variable, header=group.get(name + _TABLE_HEADER))
    return variable


def _follow_link(file: File, group: h5py.Group, name: str) -> h5py.HLObject | Unreadable:
    """Return what a soft or external link leads to. A file held in memory has no directory to find others in."""
    link = group.get(name, getlink=True)
    is_external = isinstance(link, h5py.ExternalLink)
    target = f"{link.path} in {link.filename}" if is_external else link.path
    out_of_reach = Unreadable(f"is a link to {target}, {_NEEDS_PATH}")
    if file.path is None and is_external:
        return out_of_reach
    member = group.get(name)
    if member is None:
        return Unreadable(f"is a link to {target}, which is missing or cannot be opened. Restore that.")
    if file.path is None and member.id.fileno != group.id.fileno:  # A soft link that leads through an external one.
        return out_of_reach
    return member


def _variable(file: File, name: str, dataset: h5py.Dataset) -> Variable:
    """Return a dataset unread. MATLAB's text will read as strings, and a pair of parts as a complex number."""
    attributes = _attributes(dataset)
    dtype = dataset.dtype
    if dataset.shape is None or "MATLAB_empty" in attributes:
        return Variable.holding(np.zeros(0))
    verify = cache(partial(hdf5_storage.verify, file.name, name, dataset))
    stored = Variable(dataset.shape, dtype, dataset.__getitem__, attributes, verify)
    if h5py.check_ref_dtype(dtype) or strings_in(attributes.get("MATLAB_class", "")) == ["char"]:
        return replace(stored, dtype=np.dtype(object), read=lambda _: np.array(_matlab_text(dataset)))
    if dtype.names in _COMPLEX_PARTS:
        real, imaginary = dtype.names
        joined = stored.mapped(lambda values: values[real] + 1j * values[imaginary])
        return replace(joined, dtype=np.result_type(dtype[real], np.complex64))
    return stored


def _matlab_text(dataset: h5py.Dataset, is_in_cell: bool = False) -> list[str]:
    """Return the strings of a char matrix, which are its stored columns, or those of a cell array of such matrices."""
    if h5py.check_ref_dtype(dataset.dtype) and not is_in_cell:
        cells = (dataset.file[reference] for reference in dataset[...].ravel())
        return [line for cell in cells for line in _matlab_text(cell, is_in_cell=True)]
    return ["".join(map(chr, column)) for column in np.atleast_2d(dataset[...].T)]


def _compound_table(file: File, records: Variable, header: h5py.Dataset | None) -> Node:
    """Return a compound dataset as a table, with the units and metadata in astropy's `header` if there is one."""
    table = as_table(file.name, records)
    if table is None or header is None:
        return table or records
    description = astropy_header.parse(line.decode(errors="replace") for line in header[...].ravel().tolist())
    columns = []
    for column in table.columns:
        values = replace(column.values, attributes={"unit": description.units.get(column.label, "")})
        columns.append(replace(column, values=values))
    return replace(table, columns=columns, attributes={**description.meta, **table.attributes})
