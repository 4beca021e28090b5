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
HERTZ = {"hz": 1.0, "khz": 1e3, "mHz": 1e-3, "MHz": 1e6, "ghz": 1e9, "μhz": 1e-6, "uhz": 1e-6, "nhz": 1e-9}
"""Each multiple's factor. The keys are in lower case, where the case cannot matter."""
NO_UNIT = ("", "-", "1", "none", "dimensionless", "unitless")
_PER_SECOND = ("1/s", "s-1", "s^-1", "s**-1", "s^{-1}", "cycles/s")
_SCALED = re.compile(
    r"1(\.0*+)?[ed][-+−]?\d++|10 ?(\^|\*\*|[-−⁻⁰¹²³⁴-⁹])|%|percent(?!ile)|(?<![a-z])log|\bln\b|\b(db|dex)\b",
    re.IGNORECASE,
)
_LEADING_FACTOR = re.compile(
    r"(?:(?P<number>\d++\.?\d*+(?:e[-+]?\d++)?)|10(?:\^|\*\*)[({]?(?P<exponent>-\d{1,3})[)}]?)(?: (?P<rest>.*))?",
    re.IGNORECASE,
)


def is_scaled(words: str) -> bool:
    """Whether a unit or a label speaks of a power of ten, of percent or of a logarithm."""
    return _SCALED.search(words) is not None


def as_text(value: Any) -> str:
    """Return an attribute's text, or its numbers as text."""
    values = np.ravel(value)
    numbers = values.tolist() if values.dtype.kind in "iuf" else []
    return " ".join(strings_in(values) or map(str, numbers)).strip()


def as_number(value: Any) -> float | None:
    """Return an attribute's one finite number, which may be stored as text; or None if it holds anything else."""
    items = strings_in(value) or np.ravel(value).tolist()
    number = text.number(str(items[0])) if len(items) == 1 else None
    return number if number is not None and math.isfinite(number) else None


def unit_of(attributes: Attributes) -> str:
    return next((as_text(attributes[key]) for key in attributes if key.lower() in ("unit", "units")), "")


def leading_factor(unit: str) -> tuple[float, str]:
    """Return (1e-8, "1 / Hz") for astropy's `1e-08 1 / Hz`."""
    match = _LEADING_FACTOR.fullmatch(unit.replace("−", "-"))
    if match is None:
        return 1.0, unit
    return float(match["number"] or f"1e{match['exponent']}"), match["rest"] or ""


def in_hertz(unit: str) -> float | None:
    """Return the factor that a frequency in this unit needs, or None if the unit is no certain multiple of Hz."""
    if unit.lower().replace(" ", "") in (*NO_UNIT, *_PER_SECOND, "f"):
        return 1.0
    factor, rest = leading_factor(unit)
    words = set(labels.tokens(re.sub(r"(?i)\bhertz\b", "Hz", rest))) - {"in", "f", "(", ")", "[", "]"}
    word = words.pop() if len(words) == 1 else ""
    multiple = HERTZ.get(word) or HERTZ.get(word.lower())
    return factor * multiple if multiple else None


def _plain_factor(unit: str) -> float | None:
    """Return the factor that a value in this unit needs, or None if that is not certain."""
    factor, rest = leading_factor(unit)
    # People write 1e9 both for numbers that are in units of it, and for numbers that were multiplied by it.
    return None if is_scaled(rest) or not 0 < factor <= 1 else factor


def factor_for(what: str, unit: str, key: str | None, scale: Mapping[str, float], line: str) -> float:
    """Return the factor for a unit and `scale[key]` together. A `scale` that repeats the unit counts once.

    `what` begins a message, and `line` is the config's line for the file, with OPTION where `scale` would stand.
    """
    is_frequency = key == "frequency"
    of_unit = in_hertz(unit) if is_frequency else _plain_factor(unit)
    if key is None or key not in scale:
        if of_unit is not None:
            return of_unit
        option = line.replace("OPTION", f"scale: {{{key}: ...}}")
        remedy = f"State the factor that gives {'Hz' if is_frequency else 'plain values'}: {option}"
        raise InputError(
            f"{what} is scaled, or in a unit that calul cannot be sure of: {unit[:60]}. "
            f"{remedy if key else 'Convert it'}."
        )
    stated = scale[key]
    if of_unit is None or math.isclose(stated, of_unit, rel_tol=1e-6):
        return stated
    if abs(math.log(abs(stated) / of_unit)) < abs(math.log(abs(stated))):
        raise InputError(
            f"{what} is converted from its unit {unit}, and scale.{key} seems to do so again. "
            f"Set it to {stated / of_unit:g}."
        )
    return stated * of_unit


def without_unseen(values: Array) -> Array:
    """Return the values with NaN for HEALPix's mark."""
    if not (values.real < -1e30).any():
        return values
    return np.where(abs(values / UNSEEN - 1) < 1e-6, np.nan, values)


def unpacked(what: str, variable: Variable, factor: float = 1.0) -> Variable:
    """Return the variable times `factor`, after netCDF's `scale_factor` and `add_offset`, with NaN for its marks."""
    attributes = variable.attributes
    slope = factor * _packing(what, attributes, "scale_factor", 1.0)
    offset = factor * _packing(what, attributes, "add_offset", 0.0)
    marks = [np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes]
    marks = [mark.astype(variable.dtype) for mark in marks if mark.size and mark.dtype.kind in "iuf"]
    if slope == 1 and offset == 0 and not marks:
        return variable

    def unpack(stored: Array) -> Array:
        values = without_unseen(stored.astype(np.result_type(stored, float))) * slope + offset
        return np.where(np.isin(stored, np.concatenate(marks)), np.nan, values) if marks else values

    dtype = variable.dtype if variable.dtype.kind in "fc" else np.dtype(float)
    return replace(variable.mapped(unpack), dtype=dtype, attributes={})


def _packing(what: str, attributes: Attributes, key: str, default: float) -> float:
    number = as_number(attributes[key]) if key in attributes else default
    if number is None:
        raise InputError(f"{what} has an attribute {key} that is not one number. Correct or remove it.")
    return number
