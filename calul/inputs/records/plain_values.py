"""A search's arrays as calul means them: in Hz and plain values, with sigma for a variance and a mask that keeps."""

import math
from collections.abc import Mapping

import numpy as np

from calul.config.sources import Source
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Variable
from calul.inputs.records.record import CONFIG_LINE, ESTIMATE, MODES, SPECTRUM
from calul.inputs.tables import units

SCALE_KEYS = {
    "frequencies": "frequency",
    "point_estimate": "point_estimate",
    "point_estimate_spectrum": "point_estimate",
    "sigma": "sigma",
    "sigma_spectrum": "sigma",
}
"""Each array's key in `scale`."""


def convert(origin: str, arrays: Mapping[str, Variable], source: Source) -> tuple[dict[str, Variable], list[str]]:
    """Return the arrays, which are converted as they are read; and warnings."""
    unused = source.scale.keys() - {SCALE_KEYS.get(name) for name in arrays}
    if unused:
        raise InputError(f"{origin}: has no {min(unused)} for scale.{min(unused)} to act on. Remove that.")
    if "variance" in source.columns:  # Its unit and its packing are a variance's, while `scale` is for sigma.
        arrays = _scaled(origin, arrays, {})
        warnings = []
    else:
        warnings = _different_units(arrays, source.scale)
    meant = {name: _as_meant(name, variable, source) for name, variable in arrays.items()}
    return _scaled(origin, meant, source.scale), warnings


def unit_as_read(arrays: Mapping[str, Variable], source: Source) -> str:
    """Return the unit of the point estimates after `convert`. It is empty if unknown, as after a `scale` of its own."""
    if "point_estimate" not in arrays:
        return ""
    factor, rest = units.leading_factor(units.unit_of(arrays["point_estimate"].attributes))
    is_rescaled = not math.isclose(source.scale.get("point_estimate", factor), factor, rel_tol=1e-6)
    return "" if is_rescaled or units.is_scaled(rest) or rest.lower() in units.NO_UNIT else rest


def _scaled(origin: str, arrays: Mapping[str, Variable], scale: Mapping[str, float]) -> dict[str, Variable]:
    scaled = dict(arrays)
    for name, variable in arrays.items():
        if name in (*SCALE_KEYS, *MODES) and variable.dtype.kind in "biufc":
            what = f"{origin}: {name}"
            factor = units.factor_for(
                what, units.unit_of(variable.attributes), SCALE_KEYS.get(name), scale, CONFIG_LINE
            )
            scaled[name] = units.unpacked(what, variable, factor)
    return scaled


def _as_meant(name: str, variable: Variable, source: Source) -> Variable:
    if name.startswith("sigma") and "variance" in source.columns and variable.dtype.kind in "iufc":
        return variable.mapped(_signed_root)
    if name == "frequency_mask" and "excluded" in source.columns and variable.dtype.kind in "biuf":
        return variable.mapped(lambda excluded: 1.0 - excluded)
    if name == "fisher" and "MATLAB_class" in variable.attributes:
        return variable.mapped(np.transpose)  # MATLAB stores columns first.
    return variable


def _signed_root(variance: Array) -> Array:
    """A negative variance gives a negative sigma, which is then refused."""
    return np.asarray(np.sign(variance.real) * np.sqrt(abs(variance).astype(float)))


def _different_units(arrays: Mapping[str, Variable], scale: Mapping[str, float]) -> list[str]:
    """Return a warning if an estimate and its sigma do not have one unit."""
    if scale.keys() & set(ESTIMATE):
        return []
    for estimate_name, sigma_name in (ESTIMATE, SPECTRUM):
        if estimate_name not in arrays or sigma_name not in arrays:
            continue
        estimate_unit = units.unit_of(arrays[estimate_name].attributes)
        sigma_unit = units.unit_of(arrays[sigma_name].attributes)
        estimate_factor, estimate_rest = units.leading_factor(estimate_unit)
        sigma_factor, sigma_rest = units.leading_factor(sigma_unit)
        if estimate_unit and sigma_unit:
            differ = estimate_rest.split() != sigma_rest.split()
        else:
            differ = estimate_factor != sigma_factor
        if differ:
            return [
                f"{estimate_name} has the unit {estimate_unit or '(none)'} and {sigma_name} {sigma_unit or '(none)'}, "
                "and each was read as it says. If one needs a factor, give it as {file: ..., scale: {sigma: ...}}, or "
                "1 if neither does"
            ]
    return []
