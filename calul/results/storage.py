"""Results in HDF5."""

import errno
import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO

import h5py
import numpy as np
import yaml

from calul.errors import InputError
from calul.files import atomic
from calul.files.atomic import Output
from calul.files.hdf5_access import is_hdf5, open_hdf5
from calul.files.reading import File
from calul.results import schema
from calul.results.layouts import Layout
from calul.results.result import FORMAT_VERSION, Result, settings

LARGEST_LOADED = 30_000_000
"""A larger dataset belongs to a map, and is read in blocks."""


class _Forgiving(io.RawIOBase):
    """Keeps a failed write from HDF5, which cannot close a file cleanly after one."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.failure: OSError | None = None

    def _attempt(self, method: str, argument: Any, *more: Any) -> int:
        try:
            return 0 if self.failure else int(getattr(self.stream, method)(argument, *more))
        except OSError as error:
            self.failure = error
            return 0

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._attempt("seek", offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self._attempt("readinto", buffer)

    def write(self, buffer: Any) -> int:
        return self._attempt("write", buffer)

    def truncate(self, size: int | None = None) -> int:
        return self._attempt("truncate", size)


class Writer:
    """An HDF5 file in the making."""

    def __init__(self, root: h5py.File, stream: BinaryIO) -> None:
        self.root, self._stream, self._promised = root, stream, 0

    def allocate(self, name: str, shape: tuple[int, ...], dtype: type = float) -> h5py.Dataset:
        """A dataset to fill block by block."""
        dataset = self.root.create_dataset(name, shape, dtype)
        self._promised += dataset.nbytes
        if hasattr(os, "fstatvfs"):  # Better to learn of a full disk now than in an hour.
            disk = os.fstatvfs(self._stream.fileno())
            if disk.f_blocks and self._promised > disk.f_bfree * disk.f_frsize:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return dataset

    def put(self, datasets: Mapping[str, Any]) -> None:
        for name, value in datasets.items():
            if not isinstance(value, h5py.Dataset):
                array = np.asarray(value)
                self.root.create_dataset(name, data=_strings(array.tolist()) if array.dtype.kind in "UO" else array)

    def finish(self, result: Result) -> None:
        self.put({**result.datasets, "config": result.config})
        self.root.attrs.update(
            format_version=FORMAT_VERSION,
            calul_version=result.calul_version,
            method=result.method,
            credible_level=result.credible_level,
            warnings=_strings(list(result.warnings)),
        )


def _strings(value: Any) -> Any:
    return np.array(value, dtype=h5py.string_dtype())


@contextmanager
def writing(output: Output) -> Iterator[Writer]:
    with atomic.replacing(output) as stream:
        forgiving = _Forgiving(stream)
        try:
            with h5py.File(forgiving, "w") as root:
                yield Writer(root, stream)
        finally:
            if forgiving.failure:  # It is the cause of whatever else went wrong.
                raise forgiving.failure


def _value(dataset: h5py.Dataset, lazy: bool) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr()[()]
    return dataset if lazy and dataset.size > 1 else dataset[()]


def _read(name: str, root: h5py.File, lazy: bool) -> Result:
    version = root.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError(f"{name}: not a calul result. Name the file that `calul upper-limit` wrote.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name}: has result format {version}, from a newer calul ({root.attrs.get('calul_version')}); "
            f"this one reads up to format {FORMAT_VERSION}. Upgrade calul."
        )
    found: dict[str, h5py.Dataset] = {}
    root.visititems(lambda path, item: found.update({path: item}) if isinstance(item, h5py.Dataset) else None)
    in_blocks = "map/elements" in found
    if not in_blocks and any(dataset.size > LARGEST_LOADED for dataset in found.values()):
        raise ValueError("a dataset is far too large")
    datasets = {
        path: _value(item, lazy and in_blocks and schema.describe(path).is_per_limit) for path, item in found.items()
    }
    attributes = root.attrs
    return Result(
        datasets,
        datasets.pop("config", ""),
        str(attributes["method"]),
        float(attributes["credible_level"]),
        tuple(str(warning) for warning in attributes["warnings"]),
        str(attributes.get("calul_version", "")),
    )


def _require_whole(result: Result) -> None:
    if not result.config:
        raise ValueError("it lacks config")
    required = [dataset.name for dataset in schema.DATASETS if dataset.is_required]
    for name in (*required, *Layout.of(result).value):
        if name not in result:
            raise ValueError(f"it lacks {name}")
    if not {"calibration", "prior", "signal"} <= settings(result).keys():
        raise ValueError("its config is incomplete")


@contextmanager
def open_result(file: File, *, lazy: bool = True, whole: bool = True) -> Iterator[Result]:
    """If `lazy`, a map's large datasets stay in the file. If `whole`, a missing dataset is an error."""
    with file.open() as stream:
        if not is_hdf5(stream):
            raise InputError(
                f"{file.name}: not a calul result, nor any HDF5 file. Name the file that `calul upper-limit` wrote."
            )
    with open_hdf5(file) as root:
        try:
            result = _read(file.name, root, lazy)
            if whole:
                _require_whole(result)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, RuntimeError, TypeError, yaml.YAMLError) as error:
            raise InputError(f"{file.name}: this result is damaged ({error}). Run its config again.") from None
        yield result
