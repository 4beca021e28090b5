"""Data handed to the Python API, laid out as in calul's own files."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.record import DATA, PAIRS, SHARED, Record

Data = Mapping[str, Any]
"""Baseline to (point_estimate, sigma) or to a mapping of datasets; beside them `frequencies`, `l`, `m`, `names`."""


def _array(where: str, name: str, value: Any) -> Array:
    try:
        array = value.filled(np.nan) if np.ma.is_masked(value) else np.asarray(value)
    except (ValueError, TypeError):
        array = np.array(None)
    if array.dtype.kind not in ("USO" if name == "names" else "biufc"):
        raise InputError(f"{where}: {name} is not an array of {'text' if name == 'names' else 'numbers'}. Give one.")
    return np.asarray(array)


def _datasets(baseline: str, value: Any) -> dict[str, Array]:
    where = f"data, baseline {baseline}"
    if isinstance(value, tuple | list | np.ndarray) and np.iterable(value) and len(value) == 2:
        value = {"point_estimate": value[0], "sigma": value[1]}
    if not isinstance(value, Mapping) or not any(value.keys() >= set(pair) for pair in PAIRS):
        choices = "; ".join(" and ".join(pair) for pair in PAIRS)
        raise InputError(f"{where}: give (point_estimate, sigma), or a mapping with one of: {choices}.")
    if unknown := value.keys() - {*DATA, *SHARED}:
        raise InputError(f"{where}: unknown dataset {min(map(str, unknown))}. Use {', '.join((*DATA, *SHARED))}.")
    return {name: _array(where, name, item) for name, item in value.items()}


def split(data: Data) -> tuple[dict[str, Array], dict[str, dict[str, Array]]]:
    """The shared arrays, and each baseline's own."""
    if not isinstance(data, Mapping) or not data.keys() - set(SHARED):
        raise InputError('data holds no baseline. Give a mapping such as {"H1L1": (point_estimate, sigma)}.')
    shared = {name: _array("data", name, value) for name, value in data.items() if name in SHARED}
    return shared, {str(name): _datasets(name, value) for name, value in data.items() if name not in SHARED}


def records(data: Data) -> list[tuple[str, Record]]:
    shared, baselines = split(data)
    return [(name, Record(f"data, baseline {name}", shared | own)) for name, own in baselines.items()]
