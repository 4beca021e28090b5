"""The names that a result gives to the files that were read for it.

A file goes by its base name, so that the result is the same wherever the data lay. Namesakes gain as few of the
directories that the user wrote as tell them apart: `HL/spectrum.dat` and `HV/spectrum.dat`. A file that another led
to, by a link or by lying beside it, is named by its place relative to that one. So files that are laid out under these
names give the same run.
"""

import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from calul.files import shelf
from calul.files.hdf5_links import linked_files
from calul.files.reading import File

_PRIVATE_START = re.compile(r"^(.*/)?\.\./|^~[^/]*/|^(\w:)?/(root/|(home|Users)/[^/]+/)?")
"""What a written path says of the machine or the user: its root, a home directory, or steps upwards."""


@dataclass
class _Directory:
    """The files that keep their places relative to one another."""

    written: list[str]
    """The directories that led to it, as far as a result may record them."""
    members: dict[str, File] = field(default_factory=dict)
    prefix: list[str] = field(default_factory=list)

    def add(self, name: str, file: File) -> None:
        while _place(self.members.setdefault(name, file)) != _place(file):
            name = f"linked/{posixpath.basename(name) if name.startswith('..') else name}"

    def names(self) -> dict[str, File]:
        return {posixpath.normpath("/".join([*self.prefix, name])): file for name, file in self.members.items()}


def _place(file: File) -> object:
    """Return a key that is equal for two spellings of one path. A link to a file is not that file."""
    return Path(os.path.realpath(file.path.parent), file.path.name) if file.path else file.name


def _parent(file: File) -> object:
    return os.path.realpath(file.path.parent) if file.path else file.name


def _written_directories(file: File) -> list[str]:
    written = PurePath(file.written or file.name).as_posix().encode(errors="replace").decode() if file.path else ""
    return _PRIVATE_START.sub("", written).split("/")[:-1]


def _linked(file: File) -> dict[str, Path]:
    path = file.path
    return shelf.kept(path, "links", lambda _: linked_files(path), ExitStack()) if path else {}


def _directories(named: Sequence[File], opened: Iterable[Path]) -> list[_Directory]:
    directories: dict[object, _Directory] = {}
    for file in named:
        directories.setdefault(_parent(file), _Directory(_written_directories(file))).add(file.basename, file)
    for file in named:
        for name, path in _linked(file).items():
            directories[_parent(file)].add(name, File.at(path))

    members = [file for directory in directories.values() for file in directory.members.values()]
    known = {file.path.resolve() for file in members if file.path}
    beside_target = {str(file.path.resolve().parent): directories[_parent(file)] for file in named if file.path}
    for file in (File.at(path) for path in opened if path.resolve() not in known):
        parent = str(_parent(file))
        if parent not in directories and parent in beside_target:
            beside_target[parent].add(file.basename, file)
        else:
            directories.setdefault(parent, _Directory([])).add(file.basename, file)
    return list(directories.values())


def _clashing(directories: Sequence[_Directory]) -> list[_Directory]:
    places = {(name, _place(file)) for directory in directories for name, file in directory.names().items()}
    counts = Counter(name for name, _ in places)
    return [directory for directory in directories if any(counts[name] > 1 for name in directory.names())]


def assign(named: Sequence[File], opened: Iterable[Path]) -> tuple[dict[str, File], dict[File, str]]:
    """Return every file by its name in the result, and the name of each of `named`.

    `named` are the config's files that were read, and `opened` the paths of all files that were.
    """
    directories = _directories(named, opened)
    while clashing := _clashing(directories):
        extensible = [directory for directory in clashing if len(directory.prefix) < len(directory.written)]
        for directory in extensible:
            directory.prefix.insert(0, directory.written[-1 - len(directory.prefix)])
        for number, directory in enumerate([] if extensible else clashing, 1):
            directory.prefix.insert(0, str(number))

    files = {name: file for directory in directories for name, file in directory.names().items()}
    prefixes = {
        _place(file): directory.prefix
        for directory in directories
        for name, file in directory.members.items()
        if name == file.basename
    }
    return dict(sorted(files.items())), {file: "/".join([*prefixes[_place(file)], file.basename]) for file in named}
