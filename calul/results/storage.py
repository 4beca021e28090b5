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
"""Only a map has a dataset of more numbers. In any other result it is a sign of damage."""


class _DeferredErrors(io.RawIOBase):
    """A stream that keeps its first error in `failure`. HDF5 cannot close a file cleanly once it has seen one."""

    def __init__(self, stream: BinaryIO) -> None:
        self.stream = stream
        self.failure: OSError | None = None

    def _attempt(self, method: str, *arguments: Any) -> int:
        if self.failure:
            return 0
        try:
            return int(getattr(self.stream, method)(*arguments))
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
        self.root = root
        self._stream = stream
        self._allocated_bytes = 0

    def allocate(self, name: str, shape: tuple[int, ...], dtype: type = float) -> h5py.Dataset:
        """A dataset to fill block by block."""
        dataset = self.root.create_dataset(name, shape, dtype)
        self._allocated_bytes += dataset.nbytes
        if hasattr(os, "fstatvfs"):  # Better to learn of a full disk now than in an hour.
            disk = os.fstatvfs(self._stream.fileno())
            if disk.f_blocks and self._allocated_bytes > disk.f_bfree * disk.f_frsize:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return dataset

    def put(self, datasets: Mapping[str, Any]) -> None:
        """Store these datasets, but for those from `allocate`, which are in the file already."""
        for name, value in datasets.items():
            if isinstance(value, h5py.Dataset):
                continue
            array = np.asarray(value)
            is_text = array.dtype.kind in "UO"
            self.root.create_dataset(name, data=_strings(array.tolist()) if is_text else array)

    def finish(self, result: Result) -> None:
        """Store the result's datasets, its config and its attributes."""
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
    """A writer whose file replaces `output` only if the block ends without an error."""
    with atomic.replacing(output) as stream:
        guarded = _DeferredErrors(stream)
        try:
            with h5py.File(guarded, "w") as root:
                yield Writer(root, stream)
        finally:
            if guarded.failure:  # It is the cause of whatever else went wrong.
                raise guarded.failure


def _value(dataset: h5py.Dataset, lazy: bool) -> Any:
    """The dataset's content; or, for an array of numbers that is `lazy`, the dataset itself."""
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr()[()]
    return dataset if lazy and dataset.size > 1 else dataset[()]


def _require_known_format(name: str, root: h5py.File) -> None:
    version = root.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError(f"{name}: not a calul result. Name the file that `calul upper-limit` wrote.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name}: has result format {version}, from a newer calul ({root.attrs.get('calul_version')}); "
            f"this one reads up to format {FORMAT_VERSION}. Upgrade calul."
        )


def _all_datasets(root: h5py.File) -> dict[str, h5py.Dataset]:
    """Every dataset in the file, by its path."""
    datasets = {}

    def collect(path: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset):
            datasets[path] = item

    root.visititems(collect)
    return datasets


def _read(root: h5py.File, lazy: bool) -> Result:
    stored = _all_datasets(root)
    is_map = Layout.of(stored) is Layout.MAP
    if not is_map and any(dataset.size > LARGEST_LOADED for dataset in stored.values()):
        raise ValueError("a dataset is far too large")
    datasets = {
        path: _value(dataset, lazy and is_map and schema.describe(path).is_per_limit)
        for path, dataset in stored.items()
    }
    config = datasets.pop("config", "")
    return Result(
        datasets,
        config,
        method=str(root.attrs["method"]),
        credible_level=float(root.attrs["credible_level"]),
        warnings=tuple(str(warning) for warning in root.attrs["warnings"]),
        calul_version=str(root.attrs.get("calul_version", "")),
    )


def _require_whole(result: Result) -> None:
    """Raise `ValueError` if the result lacks something that every result of its layout has."""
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
    """A stored result. If `lazy`, a map's large datasets stay in the file. If `whole`, a missing one is an error."""
    with file.open() as stream:
        if not is_hdf5(stream):
            raise InputError(
                f"{file.name}: not a calul result, nor any HDF5 file. Name the file that `calul upper-limit` wrote."
            )
    with open_hdf5(file) as root:
        try:
            _require_known_format(file.name, root)
            result = _read(root, lazy)
            if whole:
                _require_whole(result)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, RuntimeError, TypeError, yaml.YAMLError) as error:
            raise InputError(f"{file.name}: this result is damaged ({error}). Run its config again.") from None
        yield result
