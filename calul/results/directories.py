"""The results in a directory."""

import os
from pathlib import Path

from calul.errors import InputError
from calul.files.hdf5_access import open_hdf5
from calul.files.reading import File


def _is_result(path: Path) -> bool:
    """A file with a result's usual ending counts even if it is damaged, so that the damage gets reported."""
    if path.name.endswith(".result.h5"):
        return True
    if path.suffix.lower() not in (".h5", ".hdf5") or not path.is_file():
        return False
    try:
        with open_hdf5(File.at(path)) as root:
            return "calul_version" in root.attrs
    except InputError:
        return False


def results_in(directory: Path) -> list[Path]:
    """Return the sorted paths, relative to `directory`, of the results at any depth. Hidden ones are left out."""
    paths = []
    for parent, subdirectories, names in os.walk(directory):
        subdirectories[:] = [name for name in subdirectories if not name.startswith(".")]
        paths += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(path.relative_to(directory) for path in paths if _is_result(path))
