"""The other files from which an HDF5 file takes data."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import h5py

from calul.errors import InputError
from calul.files.hdf5_access import is_hdf5, open_hdf5
from calul.files.reading import File

_DAMAGE = (OSError, KeyError, ValueError, RuntimeError)
"""How h5py fails on a damaged file. These are passed over here, and reported when the file is read."""


def _prefix(variable: str, origin: Path) -> str:
    """Return one of HDF5's environment variables, in which ${ORIGIN} means the directory of the linking file."""
    return os.environ.get(variable, "").replace("${ORIGIN}", str(origin.parent))


def _search_paths(name: str, origin: Path, variable: str) -> list[Path]:
    """Return where HDF5 looks, in its order, for a file that `origin` names. `variable` may list more directories."""
    listed = [Path(directory) for directory in _prefix(variable, origin).split(os.pathsep) if directory]
    directories = [*listed, origin.parent, Path(), origin.resolve().parent]
    path = Path(name)
    if path.is_absolute():
        return [path, *(directory / path.name for directory in directories)]
    return [directory / path for directory in directories]


def _virtual_search_paths(name: str, origin: Path) -> list[Path]:
    return _search_paths(name.replace("%%", "%"), origin, "HDF5_VDS_PREFIX")


def virtual_source(name: str, origin: Path) -> Path | None:
    """Return the file that a virtual dataset in `origin` means by `name`, or None if it does not exist."""
    candidates = [origin] if name == "." else _virtual_search_paths(name, origin)
    return next((path for path in candidates if path.is_file()), None)


def raw_storage(name: str, origin: Path) -> Path:
    """Return the file in which a dataset in `origin` with external storage keeps its bytes."""
    return Path(_prefix("HDF5_EXTFILE_PREFIX", origin)) / name


def reached_from(path: Path) -> list[Path]:
    """Return every file that may be meant by an external link, a virtual source or external storage, at any remove."""
    seen = {path.resolve()}
    reached = []
    waiting = [path]
    while waiting:
        with contextlib.suppress(InputError, *_DAMAGE):
            for other in _named_in_file(waiting.pop()):
                if other.is_file() and other.resolve() not in seen:
                    seen.add(other.resolve())
                    reached.append(other)
                    waiting.append(other)
    return reached


def _named_in_file(path: Path) -> Iterator[Path]:
    """Yield the paths that a file may refer to directly, whether or not they exist. Only HDF5 has any."""
    file = File(str(path), path)
    with file.open() as stream:
        if not is_hdf5(stream):
            return
    with open_hdf5(file) as root:
        names: list[bytes] = []
        root.id.links.visit(names.append)
        for name in names:
            with contextlib.suppress(*_DAMAGE):
                yield from _named_by_link(root, name, path)


def _named_by_link(root: h5py.File, name: bytes, origin: Path) -> Iterator[Path]:
    link_type = root.id.links.get_info(name).type
    if link_type == h5py.h5l.TYPE_EXTERNAL:
        file_name, _ = root.id.links.get_val(name)
        yield from _search_paths(os.fsdecode(file_name), origin, "HDF5_EXT_PREFIX")
    elif link_type == h5py.h5l.TYPE_HARD:
        member = h5py.h5o.open(root.id, name)
        if isinstance(member, h5py.h5d.DatasetID):
            yield from _named_by_dataset(member, origin)


def _named_by_dataset(dataset: h5py.h5d.DatasetID, origin: Path) -> Iterator[Path]:
    properties = dataset.get_create_plist()
    for index in range(properties.get_external_count()):
        file_name, _, _ = properties.get_external(index)
        yield raw_storage(os.fsdecode(file_name), origin)
    if properties.get_layout() != h5py.h5d.VIRTUAL:
        return
    names = {properties.get_virtual_filename(index) for index in range(properties.get_virtual_count())}
    for name in names:
        for path in _virtual_search_paths(name, origin):
            if "%b" in path.name:  # It stands for the number of a block, so it names a series of files.
                yield from path.parent.glob(path.name.replace("[", "[[]").replace("%b", "[0-9]*"))
            else:
                yield path
