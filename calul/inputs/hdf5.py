"""HDF5: a group per baseline, a table, pygwb's job files and spectrum pairs, and MATLAB v7.3."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from calul import text
from calul.errors import InputError
from calul.inputs.record import (
    DATA,
    PAIRS,
    SHARED,
    Record,
    Records,
    Stored,
    convention_name,
    hints_in,
    split_table,
    standard_name,
)

_COMPLEX_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"))


@dataclass(frozen=True)
class _Converted:
    """A dataset that is converted as it is read."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Any], Any]

    def __getitem__(self, index: Any) -> Any:
        return self.read(index)


def _matlab_text(dataset: h5py.Dataset) -> list[str]:
    """A char matrix, whose strings are the stored columns, or a cell array of them."""
    if h5py.check_ref_dtype(dataset.dtype):
        return [line for cell in dataset[...].ravel() for line in _matlab_text(dataset.file[cell])]
    return ["".join(map(chr, column)) for column in np.atleast_2d(dataset[...].T)]


def _stored(name: str, dataset: h5py.Dataset) -> Stored:
    if dataset.shape is None:
        return np.zeros(0)
    matlab = "MATLAB_class" in dataset.attrs
    if (
        name in ("baselines", "names")
        and (matlab or h5py.check_ref_dtype(dataset.dtype))
        and dataset.dtype.kind in "uO"
    ):
        return _Converted(dataset.shape, np.dtype(object), lambda _: np.array(_matlab_text(dataset)))
    parts = dataset.dtype.names if dataset.dtype.names in _COMPLEX_PARTS else None

    def read(index: Any) -> Any:
        values = dataset[index]
        values = values[parts[0]] + 1j * values[parts[1]] if parts else values
        return values.T if matlab and name == "fisher" else values  # MATLAB stores columns first.

    dtype = np.result_type(dataset.dtype[0], np.complex64) if parts else dataset.dtype
    return _Converted(dataset.shape, dtype, read)


def _attributes(origin: str, holders: list[Any], names: tuple[str, ...]) -> dict[str, float]:
    found: dict[str, float] = {}
    for holder in holders:
        for key in holder.attrs:
            if isinstance(key, str) and (name := convention_name(key) or key) in names:
                values = np.ravel(holder.attrs[key]).tolist()
                written = values[0] if len(values) == 1 else None
                value = text.number(written.decode() if isinstance(written, bytes) else str(written))
                if value is None or not np.isfinite(value) or found.setdefault(name, value) != value:
                    raise InputError(
                        f"{origin}: the attribute {name} must be one number, the same throughout. Use matching data."
                    )
    return found


def _datasets(origin: str, group: h5py.Group) -> dict[str, h5py.Dataset]:
    found = {}
    for key in group:
        if isinstance(key, str) and (name := standard_name(key)) and isinstance(member := group[key], h5py.Dataset):
            if name in found:
                raise InputError(f"{origin}: two datasets stand for {name}, one of them {key}. Keep one.")
            found[name] = member
    return found


def _record(origin: str, datasets: dict[str, h5py.Dataset], groups: list[h5py.Group]) -> Record:
    data = [dataset for name, dataset in datasets.items() if name in DATA]
    attributes = _attributes(origin, [*groups, *data], ("alpha", "fref", "h0"))
    arrays = {name: _stored(name, dataset) for name, dataset in datasets.items()}
    spectra = [dataset for name, dataset in datasets.items() if name.endswith("_spectrum")]
    axis = _attributes(origin, spectra, ("x0", "dx"))
    if len(axis) == 2 and "frequencies" not in arrays:  # A gwpy series, as pygwb writes it.
        count = spectra[0].size
        arrays["frequencies"] = _Converted(
            (count,), np.dtype(float), lambda _: axis["x0"] + axis["dx"] * np.arange(count)
        )
    beside = {
        name: _stored(name, member)
        for group in groups
        for key in group
        if isinstance(key, str)
        and (name := convention_name(key))
        and isinstance(member := group.get(key), h5py.Dataset)
    }
    return Record(origin, arrays, attributes, hints=hints_in(beside))


def read(origin: str, root: h5py.File, is_baseline: Callable[[str], bool]) -> Records:
    if "format_version" in root.attrs and "upper_limit" in root:
        raise InputError(
            f"{origin}: a calul result, not an input. To carry it forward, use prior: {{type: posterior, file: ...}}."
        )
    top = _datasets(origin, root)
    shared = {name: top[name] for name in SHARED if name in top}
    records: Records = []
    for name in root:
        if not isinstance(name, str) or name.startswith("#"):  # MATLAB keeps its cells under #refs#.
            continue
        group, where = root.get(name), f"{origin}, baseline {name}"
        own = _datasets(where, group) if isinstance(group, h5py.Group) else {}
        if any(own.keys() >= set(pair) for pair in PAIRS) or is_baseline(name):
            if not isinstance(group, h5py.Group):
                raise InputError(
                    f"{where}: not a readable group. Store point_estimate and sigma in a group of that name."
                )
            records.append((name, _record(where, shared | own, [root, group])))
    if "baselines" in top and "point_estimate" in top:
        return records + split_table(_record(origin, top, [root]))
    if not records and top.keys() & set(DATA):
        return [(None, _record(origin, top, [root]))]
    return records


def read_pair(names: list[str], roots: list[h5py.File]) -> Record:
    """pygwb's Y_spectrum and sigma_spectrum files."""
    datasets = {}
    for name, root, wanted in zip(names, roots, ("point_estimate_spectrum", "sigma_spectrum"), strict=True):
        found = _datasets(name, root)
        if wanted not in found:
            raise InputError(
                f"{name}: holds no {wanted.replace('point_estimate', 'Y')}. Give pygwb's Y_spectrum file as "
                "point_estimate and its sigma_spectrum file as sigma."
            )
        datasets[wanted] = found[wanted]
    return _record(" and ".join(names), datasets, [])
