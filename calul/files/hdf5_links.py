"""The other files from which an HDF5 file takes data."""

import contextlib
import os
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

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


class _Link(NamedTuple):
    """A file that an external link, a virtual source or external storage names."""

    name: str
    """As the linking file spells it."""
    candidates: list[Path]
    """Where HDF5 looks for it, in order."""


def reached_from(path: Path) -> list[Path]:
    """Return every file that may be meant by an external link, a virtual source or external storage, at any remove."""
    return [other for _, other in _follow(path, most_candidates=None)]


def linked_files(path: Path) -> dict[str, Path]:
    """Return the file that HDF5 takes for each link, at any remove, by its name relative to `path`'s directory.

    A link with an absolute path gives the base name, under which HDF5 also looks beside the linking file.
    """
    files: dict[str, Path] = {}
    for name, other in _follow(path, most_candidates=1):
        while name in files:
            name = f"linked/{name}"
        files[name] = other
    return files


def _follow(path: Path, most_candidates: int | None) -> list[tuple[str, Path]]:
    """Return a relative name and the path of each file that is reached. A link leads to up to `most_candidates`."""
    seen = {path.resolve()}
    reached = []
    waiting = [(path.name, path)]
    while waiting:
        origin_name, origin = waiting.pop()
        with contextlib.suppress(InputError, *_DAMAGE):
            for link in _named_in_file(origin):
                directory = "" if Path(link.name).is_absolute() else Path(link.name).parent.as_posix()
                for other in [other for other in link.candidates if other.is_file()][:most_candidates]:
                    if other.resolve() not in seen:
                        seen.add(other.resolve())
                        name = posixpath.normpath(posixpath.join(posixpath.dirname(origin_name), directory, other.name))
                        reached.append((name, other))
                        waiting.append((name, other))
    return reached


def _named_in_file(path: Path) -> Iterator[_Link]:
    """Yield a file's own links, whether or not they lead anywhere. Only HDF5 has any."""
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


def _named_by_link(root: h5py.File, name: bytes, origin: Path) -> Iterator[_Link]:
    link_type = root.id.links.get_info(name).type
    if link_type == h5py.h5l.TYPE_EXTERNAL:
        file_name, _ = root.id.links.get_val(name)
        target = os.fsdecode(file_name)
        yield _Link(target, _search_paths(target, origin, "HDF5_EXT_PREFIX"))
    elif link_type == h5py.h5l.TYPE_HARD:
        member = h5py.h5o.open(root.id, name)
        if isinstance(member, h5py.h5d.DatasetID):
            yield from _named_by_dataset(member, origin)


def _named_by_dataset(dataset: h5py.h5d.DatasetID, origin: Path) -> Iterator[_Link]:
    properties = dataset.get_create_plist()
    for index in range(properties.get_external_count()):
        file_name, _, _ = properties.get_external(index)
        target = os.fsdecode(file_name)
        yield _Link(target, [raw_storage(target, origin)])
    if properties.get_layout() != h5py.h5d.VIRTUAL:
        return
    names = {properties.get_virtual_filename(index) for index in range(properties.get_virtual_count())}
    for name in sorted(names):
        candidates = _virtual_search_paths(name, origin)
        if "%b" not in Path(name).name:
            yield _Link(name, candidates)
            continue
        series: dict[str, list[Path]] = {}  # %b stands for the number of a block, so it names a series of files.
        for pattern in candidates:
            for path in sorted(pattern.parent.glob(pattern.name.replace("[", "[[]").replace("%b", "[0-9]*"))):
                series.setdefault(path.name, []).append(path)
        yield from (_Link(name, paths) for paths in series.values())
