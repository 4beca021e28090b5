"""Whether a dataset's values are really there. Where they are not, HDF5 hands back zeros without a word."""

import importlib.util
import math
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from calul.errors import InputError
from calul.files import hdf5_links
from calul.files.hdf5_access import is_being_written, open_hdf5
from calul.files.reading import File

DEEPEST = 8
"""The longest chain of virtual datasets that is followed. A longer one is taken to go round in a circle."""
_FILTERS = {4: "szip", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "zstd"}


def verify(where: str, name: str, dataset: h5py.Dataset, depth: int = 0) -> list[str]:
    """Refuse a dataset whose values are surely missing, and return warnings about those that may be.

    `where` names the file in messages. `depth` counts the virtual datasets that have led to this one.
    """
    if not dataset.size:
        return []
    is_in_one_piece = dataset.id.get_offset() is not None and dataset.id.get_storage_size()
    if is_in_one_piece:
        return []
    properties = dataset.id.get_create_plist()
    if properties.get_layout() == h5py.h5d.VIRTUAL:
        return list(dict.fromkeys(_check_virtual_sources(where, name, dataset, depth)))
    if properties.get_external_count():
        _require_raw_storage(where, name, dataset)
        return []
    _require_filters(where, name, properties)
    return _check_written(where, name, dataset, properties)


def _marks_gaps(dataset: h5py.Dataset) -> bool:
    """Whether what was never written reads as "no data": as NaN, as infinity, or as a declared _FillValue."""
    if dataset.dtype.kind not in "iufc":
        return False
    fill = dataset.fillvalue
    if not np.isfinite(fill):
        return True
    return "_FillValue" in dataset.attrs and bool(np.all(dataset.attrs["_FillValue"] == fill))


def _check_written(where: str, name: str, dataset: h5py.Dataset, properties: h5py.h5p.PropDCID) -> list[str]:
    """Refuse a dataset that was never written, and return a warning if only some of its chunks were."""
    if properties.get_layout() == h5py.h5d.CHUNKED:
        chunks_by_axis = (-(-length // step) for length, step in zip(dataset.shape, dataset.chunks, strict=True))
        parts = math.prod(chunks_by_axis)
        missing = parts - dataset.id.get_num_chunks()
    else:
        parts = 1
        missing = 0 if dataset.id.get_storage_size() else 1
    if missing <= 0 or _marks_gaps(dataset):
        return []
    if missing == parts and properties.fill_value_defined() != h5py.h5d.FILL_VALUE_USER_DEFINED:
        raise InputError(f"{where}: {name} was created, but never written. Let its writer finish, or run that again.")
    share = "all" if missing == parts else f"{missing:,} of the {parts:,} chunks"
    return [
        f"{share} of {name} went unwritten, and read as {dataset.fillvalue}. Write them, or make NaN the "
        "dataset's fill value"
    ]


def _require_raw_storage(where: str, name: str, dataset: h5py.Dataset) -> None:
    """Refuse a dataset that keeps its bytes in other files, if one of those is missing or too short."""
    bytes_left = dataset.nbytes
    for file_name, offset, capacity in dataset.external:
        path = hdf5_links.raw_storage(file_name, Path(dataset.file.filename))
        bytes_here = min(capacity, bytes_left)
        if bytes_here and not (path.is_file() and path.stat().st_size >= offset + bytes_here):
            raise InputError(
                f"{where}: {name} keeps its values in {file_name}, which is missing or too short. Restore it."
            )
        bytes_left -= bytes_here


def _is_unlimited(space: h5py.h5s.SpaceID) -> bool:
    """Whether a selection grows with its dataset."""
    is_regular = space.get_select_type() == h5py.h5s.SEL_HYPERSLABS and space.is_regular_hyperslab()
    return is_regular and any(h5py.h5s.UNLIMITED in part for part in space.get_regular_hyperslab())


def _covers(source: h5py.Dataset, selection: h5py.h5s.SpaceID, count: int) -> bool:
    """Whether the source reaches as far as the `count` elements that `selection` takes from it."""
    if selection.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        return bool(source.size >= count)
    _, ends = selection.get_select_bounds()
    return len(ends) == source.ndim and all(end < length for end, length in zip(ends, source.shape, strict=True))


def _check_virtual_sources(where: str, name: str, dataset: h5py.Dataset, depth: int) -> Iterator[str]:
    """Refuse a virtual dataset whose source is missing. Yield warnings about its sources, and gaps between them."""
    covered = 0
    for target, file_name, source_name, selection in dataset.virtual_sources():
        if _is_unlimited(target):
            covered = dataset.size
            yield f"{name} is a virtual dataset of unlimited length, whose sources calul cannot check. Copy it"
            continue
        count = target.get_select_npoints()
        covered += count
        path = hdf5_links.virtual_source(file_name, Path(dataset.file.filename))
        cause = f"{where}: the virtual dataset {name} takes its values from {source_name} in {file_name}"
        if path is None or depth > DEEPEST:
            raise InputError(f"{cause}, which is missing. Put that file back beside it.")
        source_file = File(f"{where}: its source {file_name}", path)
        with open_hdf5(source_file) as root:
            source = root.get(source_name)
            if not (isinstance(source, h5py.Dataset) and _covers(source, selection, count)):
                raise InputError(f"{cause}, which is missing or too short. Write that file again.")
            yield from verify(where, f"{source_name} in {path.name}", source, depth + 1)
        if file_name != "." and is_being_written(source_file):  # HDF5 writes "." for the dataset's own file.
            yield f"a program has its source {path.name} open for writing. Run calul again when that has finished"
    if covered < dataset.size and not _marks_gaps(dataset):
        yield (
            f"{dataset.size - covered:,} values of the virtual dataset {name} have no source, and read as "
            f"{dataset.fillvalue}. Give them one, or make NaN the dataset's fill value"
        )


def _require_filters(where: str, name: str, properties: h5py.h5p.PropDCID) -> None:
    """Refuse a dataset whose compression cannot be undone. Importing hdf5plugin registers more filters."""
    for index in range(properties.get_nfilters()):
        code, _, _, label = properties.get_filter(index)
        if not h5py.h5z.filter_avail(code) and importlib.util.find_spec("hdf5plugin"):
            importlib.import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            filter_name = _FILTERS.get(code) or label.decode(errors="replace")[:40] or "of unknown name"
            raise InputError(
                f"{where}: {name} is compressed with HDF5 filter {code} ({filter_name}), which is not installed. "
                "Install the package hdf5plugin, or save the file with gzip compression."
            )
