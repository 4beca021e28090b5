"""The arrays of an HDF5 file of calibration draws, in either of its two layouts.

bilby writes plain arrays. The calibration group's files hold compound tables, with a field for each frequency.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import h5py
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats import hdf5_storage
from calul.inputs.formats.contents import LARGEST_ARRAY

FREQUENCIES = "deltaR/freq"
MAGNITUDES = "deltaR/draws_amp_rel"
PHASES = "deltaR/draws_phase"
LAYOUT = f"A file of draws has F frequencies in {FREQUENCIES}, and N x F values in each of {MAGNITUDES} and {PHASES}"
BLOCK_SIZE = 1 << 17
"""Numbers of one array that are read at a time."""
FEWEST_IN_BLOCK = 32
"""Draws. With fewer, matrix products are slow."""


class _Matrix:
    """A dataset as a matrix of numbers. In a compound table, the fields are the columns."""

    def __init__(self, where: str, name: str, root: h5py.File) -> None:
        dataset = root.get(name)
        if not isinstance(dataset, h5py.Dataset) or not dataset.shape or not dataset.size:
            raise InputError(f"{where}: {name} is missing or empty. {LAYOUT}.")
        self.dataset = dataset
        self.dtype = dataset.dtype
        fields = [self.dtype[field] for field in self.dtype.names or ()] or [self.dtype]
        if any(field.base.kind not in "iuf" for field in fields):
            raise InputError(f"{where}: {name} does not hold real numbers. {LAYOUT}.")
        row_length = math.prod(dataset.shape[1:]) * sum(math.prod(field.shape) for field in fields)
        self.shape = (int(dataset.shape[0]), row_length)
        self.is_compound = bool(self.dtype.names)
        self.is_uniform = all(field == fields[0] for field in fields) and self.dtype.itemsize == sum(
            field.itemsize for field in fields
        )
        self.field_type = fields[0].base
        self.warnings = hdf5_storage.verify(where, name, dataset)

    def read(self, rows: slice, columns: slice) -> Array:
        """A part of the matrix, in the type that it was stored in. `rows` must have both of its ends."""
        if self.dataset.ndim == 2 and not self.is_compound:
            return np.asarray(self.dataset[rows, columns])
        count = rows.stop - rows.start
        if self.is_compound:
            records = self._records(rows.start, count)
            values = records.view(self.field_type) if self.is_uniform else structured_to_unstructured(records, float)
        else:
            values = self.dataset[rows]
        return np.asarray(values.reshape(count, -1)[:, columns])

    def _records(self, start: int, count: int) -> Array:
        """Rows of a compound table. Indexing would convert a thousand fields one by one, so this takes their bytes."""
        shape = (count, *self.dataset.shape[1:])
        records = np.empty(shape, self.dtype)
        selection = self.dataset.id.get_space()
        selection.select_hyperslab((start, *[0] * (len(shape) - 1)), shape)
        stored_type = self.dataset.id.get_type()
        is_same_layout = stored_type.get_size() == self.dtype.itemsize
        self.dataset.id.read(h5py.h5s.create_simple(shape), selection, records, stored_type if is_same_layout else None)
        return records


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
        values = frequencies.read(slice(0, frequencies.shape[0]), slice(None)).ravel().astype(float)
        draw_axis = 0 if magnitudes.shape[1] == count else 1
        return cls(values, magnitudes, phases, draw_axis, frequencies.warnings + magnitudes.warnings + phases.warnings)

    @property
    def count(self) -> int:
        """N, the number of draws."""
        return self.magnitudes.shape[self.draw_axis]

    def blocks(self, rows: slice) -> Iterator[tuple[Array, Array]]:
        """The magnitudes and phases at these `rows` of the frequencies, each (some draws, rows), for all draws."""
        size = max(BLOCK_SIZE // (rows.stop - rows.start), FEWEST_IN_BLOCK)
        chunks = self.magnitudes.dataset.chunks
        if self.magnitudes.dataset.compression and len(chunks) > self.draw_axis:
            size = math.ceil(size / chunks[self.draw_axis]) * chunks[self.draw_axis]  # Each is then unpacked once.
        for start in range(0, self.count, size):
            draws = slice(start, min(start + size, self.count))
            if self.draw_axis == 0:
                yield self.magnitudes.read(draws, rows), self.phases.read(draws, rows)
            else:
                yield self.magnitudes.read(rows, draws).T, self.phases.read(rows, draws).T
