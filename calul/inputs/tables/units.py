"""From stored numbers to plain ones: packing, marks for missing data, units, and the config's `scale`."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Attributes, Variable, strings_in
from calul.inputs.tables import labels

UNSEEN = -1.6375e30
"""HEALPix's mark for a pixel without data."""
SCALED_AS = {
    "frequencies": "frequency",
    "point_estimate": "point_estimate",
    "point_estimate_spectrum": "point_estimate",
    "sigma": "sigma",
    "sigma_spectrum": "sigma",
}
"""Each array's key in `scale`."""
_SCALED = re.compile(
    r"1(\.0*+)?[ed][-+−]?\d|10 ?(\^|\*\*|[-−⁻⁰¹²³⁴-⁹])|%|percent|(?<![a-z])log|\bln\b|\bdb\b", re.IGNORECASE
)
_FACTOR = re.compile(r"(?:(\d++\.?\d*+(?:e[-+]?\d++)?)|10(?:\^|\*\*)[({]?(-\d{1,3})[)}]?)(?: (.*))?", re.IGNORECASE)
_HERTZ = ("", "-", "1", "f", "none", "dimensionless", "unitless", "1/s", "s-1", "s^-1", "s**-1", "cycles/s")
"""Beside Hz itself: its other spellings, and what is written for no unit at all."""


def is_scaled(words: str) -> bool:
    """Whether a unit or a label speaks of a factor or a logarithm."""
    return _SCALED.search(words) is not None


def words_in(value: Any) -> str:
    """An attribute's text, or its numbers as text."""
    values = np.ravel(value)
    return " ".join(strings_in(values) or map(str, values.tolist() if values.dtype.kind in "iuf" else ())).strip()


def unit_of(attributes: Attributes) -> str:
    return next((words_in(attributes[key]) for key in attributes if key.lower() in ("unit", "units")), "")


def leading_factor(unit: str) -> tuple[float, str]:
    """(1e-8, "1 / Hz") for astropy's `1e-08 1 / Hz`."""
    if match := _FACTOR.fullmatch(unit.replace("−", "-")):
        return float(match[1] or f"1e{match[2]}"), match[3] or ""
    return 1.0, unit


def in_hertz(unit: str) -> float | None:
    """The factor that a frequency needs, or None if the unit is no certain multiple of Hz."""
    if unit.lower().replace(" ", "") in _HERTZ:
        return 1.0
    factor, rest = leading_factor(unit)
    words = set(labels.tokens(re.sub(r"(?i)\bhertz\b", "Hz", rest))) - {"in", "f", "(", ")", "[", "]"}
    word = words.pop() if len(words) == 1 else ""
    known = labels.FREQUENCY_UNITS.get(word) or labels.FREQUENCY_UNITS.get(word.lower())
    return factor * known if known else None


def _unit_factor(name: str, unit: str) -> float | None:
    if name == "frequencies":
        return in_hertz(unit)
    factor, rest = leading_factor(unit)
    # People write 1e9 both for numbers that are in units of it, and for numbers that were multiplied by it.
    return None if is_scaled(rest) or not 0 < factor <= 1 else factor


def _number(origin: str, name: str, attributes: Attributes, key: str, default: float) -> float:
    if key not in attributes:
        return default
    values = strings_in(attributes[key]) or np.ravel(attributes[key]).tolist()
    value = text.number(str(values[0])) if len(values) == 1 else None
    if value is None or not math.isfinite(value):
        raise InputError(f"{origin}: the attribute {key} of {name} is not one number. Correct or remove it.")
    return value


def _factor(origin: str, name: str, unit: str, scale: Mapping[str, float]) -> float:
    """For the unit and `scale` together. A `scale` that repeats the unit counts once."""
    key, own = SCALED_AS.get(name), _unit_factor(name, unit)
    if key not in scale and own is None:
        wanted = "Hz" if name == "frequencies" else "plain values"
        remedy = f"State the factor that gives {wanted}: {{file: ..., scale: {{{key}: ...}}}}" if key else "Convert it"
        raise InputError(f"{origin}: {name} is scaled, or in a unit that calul cannot be sure of: {unit}. {remedy}.")
    stated, own = scale.get(key or "", 1.0), own or 1.0
    if math.isclose(stated, own, rel_tol=1e-6):
        return own
    if abs(math.log(abs(stated) / own)) < abs(math.log(abs(stated))):
        raise InputError(
            f"{origin}: calul converts {name} from its unit {unit}, and scale.{key} seems to do so again. "
            f"Set it to {stated / own:g}."
        )
    return stated * own


def without_unseen(values: Array) -> Array:
    return np.where(abs(values / UNSEEN - 1) < 1e-6, np.nan, values) if (values.real < -1e30).any() else values


def converted(origin: str, name: str, variable: Variable, scale: Mapping[str, float]) -> Variable:
    attributes = variable.attributes
    if not (attributes or scale) or variable.dtype.kind not in "biufc":
        return variable
    factor = _factor(origin, name, unit_of(attributes), scale)
    slope = factor * _number(origin, name, attributes, "scale_factor", 1.0)  # As netCDF's conventions have them.
    offset = factor * _number(origin, name, attributes, "add_offset", 0.0)
    marks = [np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes]
    marks = [mark.astype(variable.dtype) for mark in marks if mark.size and mark.dtype.kind in "iuf"]
    if (slope, offset, marks) == (1, 0, []):
        return variable

    def plain(stored: Array) -> Array:
        values = without_unseen(stored.astype(np.result_type(stored, float))) * slope + offset
        return np.where(np.isin(stored, np.concatenate(marks)), np.nan, values) if marks else values

    dtype = variable.dtype if variable.dtype.kind in "fc" else np.dtype(float)
    return replace(variable.mapped(plain), dtype=dtype, attributes={})


def _mismatch(arrays: Mapping[str, Variable], scale: Mapping[str, float]) -> list[str]:
    """An estimate and its sigma have one unit."""
    for names in (("point_estimate", "sigma"), ("point_estimate_spectrum", "sigma_spectrum")):
        units = [unit_of(arrays[name].attributes) for name in names if name in arrays]
        if len(set(units)) < 2 or scale.keys() & {"point_estimate", "sigma"}:
            continue
        (first, first_rest), (second, second_rest) = map(leading_factor, units)
        stated = f"{names[0]} has the unit {units[0] or '(none)'} and {names[1]} {units[1] or '(none)'}"
        remedy = "If one needs a factor, give it as {file: ..., scale: {sigma: ...}}, or 1 if neither does"
        if (first != second and not all(units)) or (all(units) and first_rest.split() != second_rest.split()):
            return [f"{stated}, and each was read as it says. {remedy}"]
    return []


def plain(
    origin: str, arrays: Mapping[str, Variable], scale: Mapping[str, float]
) -> tuple[dict[str, Variable], list[str]]:
    """The arrays, converted as they are read; and doubts."""
    if unused := scale.keys() - {SCALED_AS.get(name) for name in arrays}:
        raise InputError(f"{origin}: has no {min(unused)} for scale.{min(unused)} to act on. Remove that.")
    numeric = (*SCALED_AS, "dirty_map", "fisher")
    found = {name: converted(origin, name, one, scale) if name in numeric else one for name, one in arrays.items()}
    return found, _mismatch(arrays, scale)
