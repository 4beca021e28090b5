"""From arrays that have their names to a record, by all that the file says of them.

Every format passes through here, and so do the arrays of the Python API.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calul.config.sources import Source
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Attributes, Lazy, Node, Variable, strings_in
from calul.inputs.records import data_warnings, healpix, hints, plain_values, simulated
from calul.inputs.records.record import CONFIG_LINE, DATA, ESTIMATE, SPECTRUM, Record
from calul.inputs.tables import statements, units
from calul.inputs.tables.statements import Text

LARGEST_SMALL_ARRAY = 20
_ALL_SCALES = "{file: ..., scale: {frequency: ..., point_estimate: ..., sigma: ...}}"


def record(
    origin: str,
    arrays: Mapping[str, Variable],
    source: Source,
    holders: Sequence[Attributes] = (),
    beside: Mapping[str, Node] | None = None,
    texts: Sequence[Text] | None = None,
) -> Record:
    """Return the record of `arrays`, which are under calul's names and as they are stored.

    `holders` are the attributes of the groups or the table that hold them, and `beside` are those groups' other
    members. `texts` are a table's labels and comments, whose units and factors have been judged already.
    """
    beside = beside or {}
    arrays = {name: variable for name, variable in arrays.items() if name != "frequency_mask" or not source.has_no_mask}
    attributes = [*holders, *(variable.attributes for name, variable in arrays.items() if name in DATA)]
    small_arrays = _small_arrays(origin, beside)
    plain_arrays, warnings = plain_values.convert(origin, arrays | _gwpy_axis(origin, arrays), source)
    if texts is None:
        texts = statements.descriptions_in(origin, [*attributes, small_arrays])
        warnings += _judge_descriptions(texts, arrays, source)

    settings = _pixel_settings(origin, arrays, source, [*attributes, small_arrays])
    if source.polarization:
        settings["polarization"] = source.polarization
    conventions = _numbers(origin, attributes, ("alpha", "fref", "h0"))
    described = Record(
        origin, plain_arrays, conventions, hints.in_texts(texts) | hints.in_arrays(small_arrays), settings
    )

    warnings += data_warnings.of_flags(described, source, beside, holders)
    warnings += data_warnings.of_rounding(origin, arrays, source)
    warnings += data_warnings.of_h_squared(described, source, texts)
    if not source.scale:
        warnings += statements.unit_of_no_array([*holders, small_arrays], _ALL_SCALES)
    described = replace(described, simulated=simulated.stated_by(attributes))
    return replace(described, unit=plain_values.unit_as_read(arrays, source), warnings=tuple(warnings))


def _judge_descriptions(texts: Sequence[Text], arrays: Mapping[str, Variable], source: Source) -> list[str]:
    """Return warnings for the attributes that speak of a factor or a unit."""
    concerns = []
    if "sigma" not in source.scale:
        concerns += statements.scale_concerns("sigma", stops=False)
    if "frequencies" in arrays and "frequency" not in source.scale:
        unit = units.unit_of(arrays["frequencies"].attributes)
        concerns += [replace(concern, stops=False) for concern in statements.frequency_concerns(unit)]
    return statements.judge(texts, concerns, CONFIG_LINE)


def _numbers(origin: str, holders: Sequence[Attributes], names: tuple[str, ...]) -> dict[str, float]:
    """Return those of the attributes `names` that any holder has. All that have one must agree on it."""
    numbers: dict[str, float] = {}
    for attributes in holders:
        for key in attributes:
            name = hints.convention_name(key) or key
            if name not in names:
                continue
            value = units.as_number(attributes[key])
            if value is None or numbers.setdefault(name, value) != value:
                raise InputError(
                    f"{origin}: the attribute {name} must be one number, the same throughout. Use matching data."
                )
    return numbers


def _small_arrays(origin: str, beside: Mapping[str, Node]) -> Attributes:
    """Return the single numbers and words that are stored as arrays. Any other member counts as an empty one."""

    def load(name: str) -> Array:
        node = beside[name]
        if not isinstance(node, Variable) or node.size > LARGEST_SMALL_ARRAY:
            return np.zeros(0)
        try:
            return node.load(origin, name)
        except InputError:  # It is pickled, and no data depend on it.
            return np.zeros(0)

    return Lazy(beside, load)


def _gwpy_axis(origin: str, arrays: Mapping[str, Variable]) -> dict[str, Variable]:
    """Return the frequencies x0 + k dx of a gwpy series, as pygwb writes it; or nothing."""
    series = [arrays[name] for name in (*ESTIMATE, *SPECTRUM) if name in arrays and "x0" in arrays[name].attributes]
    axis = _numbers(origin, [variable.attributes for variable in series], ("x0", "dx"))
    if len(axis) < 2 or "frequencies" in arrays:
        return {}
    stated_units = {"".join(strings_in(variable.attributes.get("xunit", "")) or ()) for variable in series} - {""}
    if len(stated_units) > 1:
        raise InputError(f"{origin}: the attribute xunit must be the same throughout. Use matching data.")
    unit = "".join(stated_units)
    if not (arrays.keys() & SPECTRUM or (unit and units.in_hertz(unit))):
        return {}  # A map may run along any axis.
    count = series[0].shape[0] if series[0].shape else 1

    def read(_: Any) -> Array:
        return np.asarray(axis["x0"] + axis["dx"] * np.arange(count))

    return {"frequencies": Variable((count,), np.dtype(float), read, {"unit": unit})}


def _pixel_settings(
    origin: str, arrays: Mapping[str, Variable], source: Source, holders: Sequence[Attributes]
) -> dict[str, str]:
    """Return the ordering and the frame of a sky map, as far as the file and the config state them."""
    configured = {key: getattr(source, key) for key in healpix.USUAL if getattr(source, key)}
    if any(healpix.is_sky(arrays[name].shape) for name in ESTIMATE if name in arrays):
        return healpix.stated(origin, [*holders, configured])
    if configured:
        raise InputError(
            f"{origin}: no HEALPix map, which has 12 nside² pixels. Remove {min(configured)} from `input`."
        )
    return {}
