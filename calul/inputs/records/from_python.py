"""Data handed to the Python API, laid out as in calul's own files."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats.contents import Variable
from calul.inputs.records import apply_metadata, healpix
from calul.inputs.records.record import DATA, PAIRS, SHARED, Record

Data = Mapping[str, Any]
"""Baseline to (point_estimate, sigma) or to a mapping of datasets; beside them those of `BESIDE`."""
BESIDE = (*SHARED, *healpix.USUAL)
_TEXTS = ("names", *healpix.USUAL)
_CARRIED = ("alpha", "fref", "h0")
"""The attributes that pygwb's spectra carry, and that are taken over from them."""


def names_files(data: object) -> bool:
    """Whether `data` is written as a config's `input`, with a file in it."""

    def is_path(value: object) -> bool:
        return isinstance(value, str | os.PathLike)

    def is_source(value: object) -> bool:
        return is_path(value) or (isinstance(value, Mapping) and is_path(value.get("file", value.get("sigma"))))

    if isinstance(data, list | tuple):
        return any(map(names_files, data))
    if isinstance(data, Mapping):
        return is_source(data) or any(is_source(value) for name, value in data.items() if name not in BESIDE)
    return is_path(data)


def _attributes(name: str, value: Any) -> dict[str, Any]:
    """Return the unit of an astropy quantity, and what a gwpy or pygwb series adds to that."""
    unit = getattr(value, "unit", None)
    if unit is None:
        return {}
    carried = {key: getattr(value, key, None) for key in _CARRIED if name in DATA}
    return {"unit": str(unit)} | {key: float(np.asarray(item)) for key, item in carried.items() if item is not None}


def _variable(where: str, name: str, value: Any) -> Variable:
    """Return anything that NumPy takes for an array, with NaN where it is masked and with its unit."""
    try:
        array = np.asarray(getattr(value, "unmasked", value))
        mask = getattr(value, "mask", False) if isinstance(value, np.ndarray) else False
        if np.any(mask):
            array = np.where(mask, False if name == "frequency_mask" else np.nan, array)
        attributes = _attributes(name, value)
    except (ValueError, TypeError):
        array = np.array(None)
        attributes = {}
    if array.dtype.kind not in ("USO" if name in _TEXTS else "biufc"):
        raise InputError(f"{where}: {name} is not an array of {'text' if name in _TEXTS else 'numbers'}. Give one.")
    if name in healpix.USUAL and healpix.meaning(name, array) is None:
        choices = "ring or nested" if name == "ordering" else "equatorial, galactic or ecliptic"
        raise InputError(f"{where}: {name} cannot be {value!r}. Give {choices}.")
    return Variable.holding(array, attributes)


def _datasets(baseline: str, value: Any) -> dict[str, Variable]:
    where = f"data, baseline {baseline}"
    if isinstance(value, tuple | list | np.ndarray) and np.iterable(value) and len(value) == 2:
        value = {"point_estimate": value[0], "sigma": value[1]}
    if not isinstance(value, Mapping) or not any(value.keys() >= set(pair) for pair in PAIRS):
        choices = "; ".join(" and ".join(pair) for pair in PAIRS)
        raise InputError(f"{where}: give (point_estimate, sigma), or a mapping with one of: {choices}.")
    unknown = value.keys() - {*DATA, *BESIDE}
    if unknown:
        raise InputError(f"{where}: unknown dataset {min(map(str, unknown))}. Use {', '.join((*DATA, *BESIDE))}.")
    return {name: _variable(where, name, item) for name, item in value.items()}


def split(data: Data) -> tuple[dict[str, Variable], dict[str, dict[str, Variable]]]:
    """Return the shared arrays, and each baseline's own."""
    if not isinstance(data, Mapping) or not data.keys() - set(BESIDE):
        raise InputError('data holds no baseline. Give a mapping such as {"H1L1": (point_estimate, sigma)}.')
    shared = {name: _variable("data", name, value) for name, value in data.items() if name in BESIDE}
    return shared, {str(name): _datasets(name, value) for name, value in data.items() if name not in BESIDE}


def _record(baseline: str, variables: dict[str, Variable]) -> Record:
    arrays = {name: variable for name, variable in variables.items() if name not in healpix.USUAL}
    beside = {name: variable for name, variable in variables.items() if name in healpix.USUAL}
    return apply_metadata.record(f"data, baseline {baseline}", arrays, Source("data"), beside=beside)


def records(data: Data) -> list[tuple[str, Record]]:
    """Return each baseline's name and record."""
    shared, baselines = split(data)
    return [(name, _record(name, shared | own)) for name, own in baselines.items()]
