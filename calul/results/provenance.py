"""What a result records of the files and the libraries that made it."""

import re
import sys
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml

from calul.files.digests import Digest
from calul.results import releases, schema
from calul.results.result import Result


def _installed_version(package: str) -> str:
    """Return a package's version without importing it. Its metadata's directory tells it quickest."""
    spec = find_spec(package)
    site = Path(spec.origin).parents[1] if spec and spec.origin else None
    metadata = list(site.glob(f"{package}-*.dist-info")) if site else []
    if len(metadata) == 1:
        return metadata[0].stem.removeprefix(f"{package}-")
    return str(__import__(package).__version__)


@cache
def _libraries() -> dict[str, str]:
    return {
        "h5py": h5py.__version__,
        "hdf5": h5py.version.hdf5_version,
        "numpy": np.__version__,
        "python": re.split(r"[ |]", sys.version)[0],
        "pyyaml": yaml.__version__,
        "scipy": _installed_version("scipy"),
    }


def datasets(files: Mapping[str, Digest]) -> dict[str, Any]:
    """Return the datasets for these files, by their recorded names, and for the libraries of this process."""
    recorded: dict[str, Any] = {
        "libraries/name": np.array(list(_libraries()), object),
        "libraries/version": np.array(list(_libraries().values()), object),
    }
    if files:
        recorded["files/name"] = np.array(list(files), object)
        recorded["files/sha256"] = np.array([digest.sha256 for digest in files.values()], object)
        recorded["files/size"] = np.array([digest.size for digest in files.values()], np.int64)
    return recorded


def has_digests(result: Result) -> bool:
    """Whether the result's release recorded the files that it read."""
    return releases.release_of(result) >= schema.V3


def stored_files(result: Result) -> dict[str, Digest]:
    """Return the digest of each file that was read for the result, by its recorded name."""
    columns = (result.datasets.get(path, ()) for path in ("files/name", "files/sha256", "files/size"))
    return {str(name): Digest(str(sha256), int(size)) for name, sha256, size in zip(*columns, strict=False)}


def _stored_libraries(result: Result) -> dict[str, str]:
    columns = (result.datasets.get(path, ()) for path in ("libraries/name", "libraries/version"))
    return dict(zip(*columns, strict=False))


def _in_short(digest: Digest) -> str:
    return f"SHA-256 {digest.sha256[:12]}, {digest.size:,} bytes"


def changed_files(expected: Result, actual: Result) -> list[str]:
    """Return a note on each file whose bytes only one of the two results was made from. A new name is no change."""
    if not (has_digests(expected) and has_digests(actual)):
        return []
    before = stored_files(expected)
    after = stored_files(actual)
    gone = {name: digest for name, digest in before.items() if digest not in after.values()}
    new = {name: digest for name, digest in after.items() if digest not in before.values()}
    notes = []
    for name in gone | new:
        if name in gone and name in new:
            notes.append(f"note: the file {name} has changed, from {_in_short(gone[name])} to {_in_short(new[name])}")
        else:
            reader = "expected" if name in gone else "actual"
            notes.append(f"note: only the {reader} result read {name} ({_in_short((gone | new)[name])})")
    return notes


def changed_libraries(expected: Result, actual: Result) -> list[str]:
    """Return a note on the libraries whose versions differ, or none."""
    before = _stored_libraries(expected)
    changes = [
        f"{name} {before[name]} -> {version}"
        for name, version in _stored_libraries(actual).items()
        if before.get(name, version) != version
    ]
    return [f"note: the libraries differ ({', '.join(changes)})"] if changes else []
