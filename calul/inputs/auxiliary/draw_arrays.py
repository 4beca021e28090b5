"""The arrays of an HDF5 file of calibration draws, in either of its two layouts.

bilby writes plain arrays. The calibration group's files hold compound tables, with a field for each frequency.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from calul.core.arrays import Array, chunks
from calul.errors import InputError
from calul.inputs.formats import hdf5_storage
from calul.inputs.formats.contents import LARGEST_ARRAY

FREQUENCIES = "deltaR/freq"
MAGNITUDES = "deltaR/draws_amp_rel"
PHASES = "deltaR/draws_phase"
LAYOUT = f"A file of draws has F frequencies in {FREQUENCIES}, and N x F values in each of {MAGNITUDES} and {PHASES}"
BLOCK_SIZE = 1 << 17
"""The count of an array's numbers that are handed on at a time, so that they stay in the processor's cache."""
FEWEST_IN_BLOCK = 32
"""The smallest number of draws in a block. With fewer, matrix products are slow."""
COMPOUND_READ = 1 << 22
"""Numbers that are read from a compound table at a time. HDF5 compares all of its fields at each read."""


def _common_field_type(stored: h5py.h5t.TypeID) -> np.dtype[Any] | None:
    """Return the type of a compound table's fields if each row lies in memory like an array of it, and else None.

    `Dataset.dtype` would tell that too, but it is slow for a thousand fields.
    """
    if stored.get_class() != h5py.h5t.COMPOUND:
        return None
    first = stored.get_member_type(0)
    count = stored.get_nmembers()
    size = first.get_size()
    if first.get_class() != h5py.h5t.FLOAT or stored.get_size() != count * size:
        return None
    is_array = stored.get_member_type(count - 1) == first and all(
        stored.get_member_offset(k) == k * size and stored.get_member_class(k) == h5py.h5t.FLOAT for k in range(count)
    )
    return np.dtype(first.dtype) if is_array and first == h5py.h5t.py_create(first.dtype) else None


class _Matrix:
    """A dataset as a matrix of numbers. In a compound table, the fields are the columns."""

    def __init__(self, where: str, name: str, root: h5py.File) -> None:
        dataset = root.get(name)
        if not isinstance(dataset, h5py.Dataset) or not dataset.shape or not dataset.size:
            raise InputError(f"{where}: {name} is missing or empty. {LAYOUT}.")
        self.dataset = dataset
        self.stored_type = dataset.id.get_type()
        self.is_compound = self.stored_type.get_class() == h5py.h5t.COMPOUND
        self.field_type = _common_field_type(self.stored_type)
        if self.field_type is not None and self.stored_type.get_nmembers() > 2:  # Two may be a complex number's parts.
            columns = self.stored_type.get_nmembers()
        else:
            fields = [dataset.dtype[field] for field in dataset.dtype.names or ()] or [dataset.dtype]
            if any(field.base.kind not in "iuf" for field in fields):
                raise InputError(f"{where}: {name} does not hold real numbers. {LAYOUT}.")
            columns = sum(math.prod(field.shape) for field in fields)
        self.shape = (int(dataset.shape[0]), math.prod(dataset.shape[1:]) * columns)
        self.warnings = hdf5_storage.verify(where, name, dataset)
        self._buffer = np.empty((0, 0))

    def read(self, rows: slice, columns: slice) -> Array:
        """Return a part of the matrix, which the next call may overwrite. Both slices must have their two ends."""
        count = rows.stop - rows.start
        if self.field_type is not None:
            values = self._unconverted(rows.start, count)
        elif self.is_compound:
            values = structured_to_unstructured(self.dataset[rows], float)
        elif 2 * (columns.stop - columns.start) < self.shape[1] and self.dataset.ndim == 2:
            return np.asarray(self.dataset[rows, columns])
        else:  # Whole rows are read several times as fast as parts of them.
            values = self.dataset[rows]
        return np.asarray(values.reshape(count, -1)[:, columns])

    def _unconverted(self, start: int, count: int) -> Array:
        """Return rows of a compound table by their bytes. Indexing would convert the fields one by one."""
        shape = (count, *self.dataset.shape[1:])
        if len(self._buffer) < count:
            self._buffer = np.empty((count, self.shape[1]), self.field_type)
        values = self._buffer[:count]
        selection = self.dataset.id.get_space()
        selection.select_hyperslab((start, *[0] * (len(shape) - 1)), shape)
        self.dataset.id.read(h5py.h5s.create_simple(shape), selection, values, self.stored_type)
        return values


@dataclass(frozen=True)
class DrawArrays:
    """The three arrays of an open file. Only the frequencies have been read."""

    frequencies: Array
    """In Hz, (F,)."""
    magnitudes: _Matrix
    phases: _Matrix
    draw_axis: int
    """0 for N x F values, and 1 for F x N, as MATLAB saves them."""
    warnings: list[str]

    @classmethod
    def of(cls, where: str, root: h5py.File) -> "DrawArrays":
        """Find the arrays, and refuse shapes that do not fit together. `where` names the file in messages."""
        frequencies, magnitudes, phases = (_Matrix(where, name, root) for name in (FREQUENCIES, MAGNITUDES, PHASES))
        count = math.prod(frequencies.shape)
        is_vector = 1 in frequencies.shape and count <= LARGEST_ARRAY
        if not is_vector or magnitudes.shape != phases.shape or count not in magnitudes.shape:
            shapes = [" x ".join(map(str, matrix.shape)) for matrix in (frequencies, magnitudes, phases)]
            raise InputError(
                f"{where}: its frequencies are {shapes[0]}, its magnitudes {shapes[1]} and its phases {shapes[2]}. "
                f"{LAYOUT}."
            )
        values = frequencies.read(slice(0, frequencies.shape[0]), slice(0, frequencies.shape[1])).ravel().astype(float)
        draw_axis = 0 if magnitudes.shape[1] == count else 1
        return cls(values, magnitudes, phases, draw_axis, frequencies.warnings + magnitudes.warnings + phases.warnings)

    @property
    def count(self) -> int:
        """N, the number of draws."""
        return self.magnitudes.shape[self.draw_axis]

    def _draws_per_read(self, block: int) -> int:
        dataset = self.magnitudes.dataset
        count = max(COMPOUND_READ // len(self.frequencies), 1) if self.magnitudes.is_compound else block
        if dataset.chunks and dataset.compression and dataset.ndim > self.draw_axis:
            chunk = int(dataset.chunks[self.draw_axis])
            return math.ceil(count / chunk) * chunk  # Each chunk is then unpacked only once.
        return count

    def blocks(self, rows: slice) -> Iterator[tuple[Array, Array]]:
        """Yield magnitudes and phases at these `rows` of the frequencies, each (some draws, rows), for all draws."""
        size = max(BLOCK_SIZE // (rows.stop - rows.start), FEWEST_IN_BLOCK)
        for draws in chunks(self.count, self._draws_per_read(size)):
            magnitudes, phases = (
                matrix.read(draws, rows) if self.draw_axis == 0 else matrix.read(rows, draws).T
                for matrix in (self.magnitudes, self.phases)
            )
            for block in chunks(len(magnitudes), size):
                yield magnitudes[block], phases[block]
