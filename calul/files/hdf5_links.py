"""The other files from which an HDF5 file takes data."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import h5py

from calul.errors import InputError
from calul.files.hdf5_access import is_hdf5, open_hdf5
from calul.files.reading import File


def _places(name: str, origin: Path, variable: str) -> list[Path]:
    """Where HDF5 looks, in its order, for a file that `origin` names. `variable` may list more directories."""
    path, listed = Path(name), os.environ.get(variable, "").replace("${ORIGIN}", str(origin.parent))
    directories = [*map(Path, filter(None, listed.split(os.pathsep))), origin.parent, Path(), origin.resolve().parent]
    return [path] * path.is_absolute() + [one / (path.name if path.is_absolute() else path) for one in directories]


def virtual_source(name: str, origin: Path) -> Path | None:
    """The file that a virtual dataset in `origin` means by `name`, if it exists."""
    places = [origin] if name == "." else _places(name.replace("%%", "%"), origin, "HDF5_VDS_PREFIX")
    return next(filter(Path.is_file, places), None)


def raw_storage(name: str, origin: Path) -> Path:
    """Where a dataset with external storage keeps its bytes."""
    return Path(os.environ.get("HDF5_EXTFILE_PREFIX", "").replace("${ORIGIN}", str(origin.parent))) / name


def _of_dataset(dataset: h5py.h5d.DatasetID, origin: Path) -> Iterator[Path]:
    properties = dataset.get_create_plist()
    for index in range(properties.get_external_count()):
        yield raw_storage(os.fsdecode(properties.get_external(index)[0]), origin)
    if properties.get_layout() == h5py.h5d.VIRTUAL:
        for name in set(map(properties.get_virtual_filename, range(properties.get_virtual_count()))):
            for place in _places(name.replace("%%", "%"), origin, "HDF5_VDS_PREFIX"):
                numbered = place.name.replace("[", "[[]").replace("%b", "[0-9]*")
                yield from place.parent.glob(numbered) if "%b" in place.name else [place]


def _named_in(path: Path) -> Iterator[Path]:
    file, names = File(str(path), path), list[bytes]()
    with file.open() as stream:
        if not is_hdf5(stream):
            return
    with open_hdf5(file) as root:
        root.id.links.visit(names.append)
        for name in names:
            with contextlib.suppress(OSError, KeyError, ValueError, RuntimeError):
                kind = root.id.links.get_info(name).type
                if kind == h5py.h5l.TYPE_EXTERNAL:
                    yield from _places(os.fsdecode(root.id.links.get_val(name)[0]), path, "HDF5_EXT_PREFIX")
                elif kind == h5py.h5l.TYPE_HARD and isinstance(one := h5py.h5o.open(root.id, name), h5py.h5d.DatasetID):
                    yield from _of_dataset(one, path)


def reached_from(path: Path) -> list[Path]:
    """Every file that may be meant by an external link, a virtual source or external storage, at any remove."""
    found, waiting = {path.resolve(): path}, [path]
    while waiting:
        with contextlib.suppress(InputError, OSError, KeyError, ValueError, RuntimeError):  # Reading reports those.
            for other in _named_in(waiting.pop()):
                if other.is_file() and other.resolve() not in found:
                    found[other.resolve()] = other
                    waiting.append(other)
    return list(found.values())[1:]
