"""Checks on an output before the work begins: it must be possible to write, and must not overwrite an input."""

import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from calul.errors import ComputationError, InputError
from calul.files.atomic import Output, is_stream
from calul.files.reading import File


def identity(path: Path) -> object:
    """Return a key that is equal for two paths to one file, through any link. The file need not exist."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


class Protected:
    """The files that a run reads, and those that they take data from."""

    def __init__(self, files: Iterable[File]) -> None:
        self._inputs = {identity(file.path): file for file in files if file.path}

    @cached_property
    def _linked(self) -> dict[object, File]:
        """The input that links to each other file. Finding them opens the inputs, so it waits until it is needed."""
        from calul.files.hdf5_links import reached_from

        inputs = self._inputs.values()
        return {identity(path): file for file in inputs if file.path for path in reached_from(file.path)}

    def description(self, path: Path) -> str | None:
        """Say what the file at `path` is to the run, or return None if the run does not need it."""
        key = identity(path)
        if key in self._inputs:
            return f"the input {self._inputs[key].name}"
        if path.is_file() and key in self._linked:
            return f"data that the input {self._linked[key].name} links to"
        return None


def check_target(output: Output, inputs: Protected) -> None:
    """Refuse an output now, if writing it after the work would fail or do harm."""
    if output == "-" or is_stream(output):
        return
    needed = inputs.description(output)
    if needed:
        raise InputError(f"{output}: writing this would overwrite {needed}. Choose another output.")
    if output.is_dir():
        raise InputError(f"{output}: this is a directory. Name a file in it as the output.")
    if not Path(os.path.realpath(output)).parent.is_dir():
        raise ComputationError(f"{output}: its directory does not exist. Create it, or choose another output.")
