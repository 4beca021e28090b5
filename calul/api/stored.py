"""calul's own HDF5 files from Python: reading a result, and writing an input."""

import os
from pathlib import Path

from calul.errors import InputError
from calul.files import targets
from calul.files.reading import File
from calul.inputs.records import from_python
from calul.results import storage
from calul.results.result import Result


def read_result(path: str | os.PathLike[str]) -> Result:
    """A stored result, wholly in memory."""
    with storage.open_result(File.at(Path(path)), lazy=False) as result:
        return result


def write_input(path: str | os.PathLike[str], data: from_python.Data) -> None:
    """Store `data`, as `upper_limit` takes it, in calul's own HDF5 layout."""
    shared, baselines = from_python.split(data)
    variables = dict(shared)
    for baseline, datasets in baselines.items():
        if "/" in baseline or not baseline.strip(". ") or "\0" in baseline:
            raise InputError(f"data: {baseline!r} cannot name an HDF5 group. Write a baseline such as H1L1 or H1L1@O2.")
        variables |= {f"{baseline}/{name}": variable for name, variable in datasets.items()}
    targets.check_target(Path(path), targets.Protected([]))
    with storage.writing(Path(path)) as writer:
        for name, variable in variables.items():
            writer.put({name: variable.read(...)})
            writer.root[name].attrs.update(variable.attributes)
