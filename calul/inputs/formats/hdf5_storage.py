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
"""Virtual datasets that may stand on one another. Beyond that they go round in a circle."""
_FILTERS = {4: "szip", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "zstd"}


def _marks_gaps(dataset: h5py.Dataset) -> bool:
    """Whether what was never written reads as no data at all."""
    if dataset.dtype.kind not in "iufc":
        return False
    fill = dataset.fillvalue
    return bool(
        not np.isfinite(fill) or ("_FillValue" in dataset.attrs and np.all(dataset.attrs["_FillValue"] == fill))
    )


def _unwritten(where: str, name: str, dataset: h5py.Dataset, properties: h5py.h5p.PropDCID) -> list[str]:
    if properties.get_layout() == h5py.h5d.CHUNKED:
        parts = math.prod(-(-length // step) for length, step in zip(dataset.shape, dataset.chunks, strict=True))
        missing = parts - dataset.id.get_num_chunks()
    else:
        parts, missing = 1, int(not dataset.id.get_storage_size())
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
    needed = dataset.nbytes
    for file, offset, size in dataset.external:
        path, part = hdf5_links.raw_storage(file, Path(dataset.file.filename)), min(size, needed)
        if part and not (path.is_file() and path.stat().st_size >= offset + part):
            raise InputError(f"{where}: {name} keeps its values in {file}, which is missing or too short. Restore it.")
        needed -= part


def _is_unlimited(space: h5py.h5s.SpaceID) -> bool:
    is_regular = space.get_select_type() == h5py.h5s.SEL_HYPERSLABS and space.is_regular_hyperslab()
    return is_regular and any(h5py.h5s.UNLIMITED in part for part in space.get_regular_hyperslab())


def _holds(source: h5py.Dataset, part: h5py.h5s.SpaceID, count: int) -> bool:
    """Whether the source reaches as far as the `count` elements that are taken from it."""
    if part.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        return bool(source.size >= count)
    ends = part.get_select_bounds()[1]
    return len(ends) == source.ndim and all(end < length for end, length in zip(ends, source.shape, strict=True))


def _virtual(where: str, name: str, dataset: h5py.Dataset, depth: int) -> Iterator[str]:
    covered = 0
    for target, file, member, part in dataset.virtual_sources():
        if _is_unlimited(target):
            covered = dataset.size
            yield f"{name} is a virtual dataset of unlimited length, whose sources calul cannot check. Copy it"
            continue
        covered += (count := target.get_select_npoints())
        path = hdf5_links.virtual_source(file, Path(dataset.file.filename))
        cause = f"{where}: the virtual dataset {name} takes its values from {member} in {file}"
        if path is None or depth > DEEPEST:
            raise InputError(f"{cause}, which is missing. Put that file back beside it.")
        with open_hdf5(other := File(f"{where}: its source {file}", path)) as root:
            if not (isinstance(source := root.get(member), h5py.Dataset) and _holds(source, part, count)):
                raise InputError(f"{cause}, which is missing or too short. Write that file again.")
            yield from verify(where, f"{member} in {path.name}", source, depth + 1)
        if file != "." and is_being_written(other):
            yield f"a program has its source {path.name} open for writing. Run calul again when that has finished"
    if covered < dataset.size and not _marks_gaps(dataset):
        yield (
            f"{dataset.size - covered:,} values of the virtual dataset {name} have no source, and read as "
            f"{dataset.fillvalue}. Give them one, or make NaN the dataset's fill value"
        )


def _require_filters(where: str, name: str, properties: h5py.h5p.PropDCID) -> None:
    for code, _, _, label in map(properties.get_filter, range(properties.get_nfilters())):
        if not h5py.h5z.filter_avail(code) and importlib.util.find_spec("hdf5plugin"):
            importlib.import_module("hdf5plugin")
        if not h5py.h5z.filter_avail(code):
            known = _FILTERS.get(code) or label.decode(errors="replace")[:40] or "of unknown name"
            raise InputError(
                f"{where}: {name} is compressed with HDF5 filter {code} ({known}), which is not installed. Install "
                "the package hdf5plugin, or save the file with gzip compression."
            )


def verify(where: str, name: str, dataset: h5py.Dataset, depth: int = 0) -> list[str]:
    """Refuses values that are surely missing, and returns its doubts about the rest."""
    if not dataset.size or (dataset.id.get_offset() is not None and dataset.id.get_storage_size()):
        return []  # The usual dataset, in one piece.
    properties = dataset.id.get_create_plist()
    if properties.get_layout() == h5py.h5d.VIRTUAL:
        return list(dict.fromkeys(_virtual(where, name, dataset, depth)))
    if properties.get_external_count():
        _require_raw_storage(where, name, dataset)
        return []
    _require_filters(where, name, properties)
    return _unwritten(where, name, dataset, properties)
