"""From arrays that have their names to a record, by all that the file says of them.

Every format passes through here, and so do the arrays of the Python API.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calul import text
from calul.config.sources import Source
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Attributes, Lazy, Node, Variable, strings_in
from calul.inputs.measurements.estimates import kept
from calul.inputs.records import healpix
from calul.inputs.records.record import DATA, Record, Records, scalars
from calul.inputs.tables import labels, units

STATED_NAMES = {"frequency": "frequencies", "baseline": "baselines", "variance": "sigma", "excluded": "frequency_mask"}
"""The keys of `columns` that are not the array's own name."""
MASK_REMEDY = (
    "Name it in `columns`: as frequency_mask if 1 keeps a row or bin, or as excluded if 1 drops it; or write "
    "columns: {frequency_mask: none} to use all the data"
)

Members = Mapping[str, Node]


def stated_places(source: Source) -> dict[str, int | str]:
    """`columns`, by the arrays' names."""
    places = {STATED_NAMES.get(key, key): place for key, place in source.columns.items()}
    return {name: place for name, place in places.items() if name != "frequency_mask" or not source.has_no_mask}


def convention_name(name: str) -> str | None:
    """`alpha`, `fref` or `h0`, if the name spells one. H0 is another quantity, in other units."""
    letters = name.lower().replace("_", "")
    return letters if letters in ("alpha", "fref") or name == "h0" else None


def _numbers(origin: str, holders: Sequence[Attributes], names: tuple[str, ...]) -> dict[str, float]:
    found: dict[str, float] = {}
    for holder in holders:
        for key in holder:
            if (name := convention_name(key) or key) in names:
                values = strings_in(holder[key]) or np.ravel(holder[key]).tolist()
                value = text.number(str(values[0])) if len(values) == 1 else None
                if value is None or not np.isfinite(value) or found.setdefault(name, value) != value:
                    raise InputError(
                        f"{origin}: the attribute {name} must be one number, the same throughout. Use matching data."
                    )
    return found


def _small_values(origin: str, beside: Members) -> Attributes:
    """The single numbers and words that are stored as arrays."""

    def value(name: str) -> Any:
        one = beside[name]
        try:
            return one.load(origin, name) if isinstance(one, Variable) and one.size <= 20 else np.zeros(0)
        except InputError:  # It is pickled, and no data depend on it.
            return np.zeros(0)

    return Lazy(beside, value)


def _hints(values: Attributes) -> dict[str, float]:
    named = {name: values[key] for key in values if (name := convention_name(key))}
    single = {name: one for name, one in named.items() if one.size == 1 and one.dtype.kind in "iuf"}
    return {name: float(one.ravel()[0]) for name, one in single.items() if np.isfinite(one).all()}


def _axis(origin: str, arrays: Mapping[str, Variable]) -> dict[str, Variable]:
    """The frequencies of a gwpy series, as pygwb writes it."""
    series = [one for name, one in arrays.items() if name in DATA[:4] and "x0" in one.attributes]
    axis = _numbers(origin, [one.attributes for one in series], ("x0", "dx"))
    if len(axis) < 2 or "frequencies" in arrays:
        return {}
    stated = {"".join(strings_in(one.attributes.get("xunit", "")) or ()) for one in series} - {""}
    if len(stated) > 1:
        raise InputError(f"{origin}: the attribute xunit must be the same throughout. Use matching data.")
    unit, count = "".join(stated), series[0].shape[0] if series[0].shape else 1
    if not (arrays.keys() & DATA[2:4] or (unit and units.in_hertz(unit))):
        return {}  # A map may run along any axis.

    def read(_: Any) -> Array:
        return np.asarray(axis["x0"] + axis["dx"] * np.arange(count))

    return {"frequencies": Variable((count,), np.dtype(float), read, {"unit": unit})}


def _as_meant(arrays: Mapping[str, Variable], source: Source) -> dict[str, Variable]:
    """A variance as a sigma, a mask of bins to drop as one of bins to keep, and a matrix by its rows."""
    found = dict(arrays)
    for name, one in arrays.items():
        if name.startswith("sigma") and "variance" in source.columns and one.dtype.kind in "iufc":
            found[name] = one.mapped(lambda values: np.sign(values.real) * np.sqrt(abs(values).astype(float)))
        elif name == "frequency_mask" and "excluded" in source.columns and one.dtype.kind in "biuf":
            found[name] = one.mapped(lambda values: 1.0 - values)
        elif name == "fisher" and "MATLAB_class" in one.attributes:
            found[name] = one.mapped(np.transpose)  # MATLAB stores columns first.
    return found


def _other_masks(origin: str, arrays: Mapping[str, Variable], beside: Members, source: Source) -> list[str]:
    if source.columns.keys() & {"frequency_mask", "excluded"}:
        return []
    sizes, doubts = {one.size for name, one in arrays.items() if name in (*DATA[:4], "frequencies")}, []
    for name in filter(labels.is_flag, beside):
        one = beside[name]
        if isinstance(one, Variable) and one.size in sizes - {1} and one.dtype.kind in "biuf":
            is_uniform = one.size < 1 << 20 and np.ptp(one.load(origin, name).astype(float)) == 0
            doubts += [] if is_uniform else [f"{name} may mark data to leave out, and was not applied. {MASK_REMEDY}"]
    return doubts


def _other_units(holders: Sequence[Attributes], source: Source) -> list[str]:
    """A unit that stands beside the data may or may not be theirs."""
    for holder in () if source.scale else holders:
        for key in holder:
            if {"unit", "units"} & set(labels.words(key)) or key in ("scale_factor", "add_offset"):
                unit = units.words_in(holder[key])
                is_factor = text.number(unit) not in (None, 0, 1)
                if is_factor or units.is_scaled(unit) or units.in_hertz(unit) not in (None, 1):
                    return [
                        f"its {key} is {unit[:40]}, which belongs to no one array and was not applied. Give the "
                        "factors as {file: ..., scale: {frequency: ..., point_estimate: ..., sigma: ...}}, 1 if none"
                    ]
    return []


def record(
    origin: str,
    arrays: Mapping[str, Variable],
    source: Source,
    holders: Sequence[Attributes] = (),
    beside: Members | None = None,
) -> Record:
    """`holders` are the attributes of the groups or the table that hold the arrays; `beside`, their other members."""
    beside = beside or {}
    arrays = {name: one for name, one in arrays.items() if name != "frequency_mask" or not source.has_no_mask}
    data = [one for name, one in arrays.items() if name in DATA]
    attributes, values = [*holders, *(one.attributes for one in data)], _small_values(origin, beside)
    axis = _axis(origin, arrays)
    if "variance" in source.columns:  # Its unit and its packing are a variance's, while `scale` is for sigma.
        arrays = _as_meant(units.plain(origin, {**arrays, **axis}, {})[0], source)
        plain, doubts = units.plain(origin, arrays, source.scale)[0], list[str]()
    else:
        plain, doubts = units.plain(origin, {**_as_meant(arrays, source), **axis}, source.scale)
    configured = {key: value for key in healpix.USUAL if (value := getattr(source, key))}
    is_sky = any(healpix.is_sky(arrays[name].shape) for name in DATA[:2] if name in arrays)
    if configured and not is_sky:
        raise InputError(
            f"{origin}: no HEALPix map, which has 12 nside² pixels. Remove {min(configured)} from `input`."
        )
    settings = healpix.stated(origin, [*attributes, values, configured]) if is_sky else {}
    return Record(
        origin,
        plain,
        _numbers(origin, attributes, ("alpha", "fref", "h0")),
        _hints(values),
        settings | ({"polarization": source.polarization} if source.polarization else {}),
        doubts=(*doubts, *_other_masks(origin, arrays, beside, source), *_other_units([*holders, values], source)),
    )


def by_baseline(table: Record, origins: Sequence[str] | None = None) -> Records:
    """A record for each of `baselines`: its row, or its rows of a spectrum. `origins` gives each row's place."""
    names = table.strings("baselines")
    pair = next((pair for pair in (DATA[:2], DATA[2:4]) if table.has(*pair)), None)
    if pair is None:
        raise table.error("has baselines, but lacks point_estimate or sigma. A table needs all three.")
    if len(names) == 1 and table.size(pair[1]) > 1:
        rest = {name: one for name, one in table.arrays.items() if name != "baselines"}
        return [(names[0], replace(table, origin=f"{table.origin}, baseline {names[0]}", arrays=rest))]
    if not len(names) == table.size(pair[0]) == table.size(pair[1]):
        raise table.error(
            f"lists {len(names)} baselines, {table.size(pair[0])} point estimates and "
            f"{table.size(pair[1])} sigmas. Give one of each per baseline; for maps, use a group per baseline."
        )
    per_row = [name for name in (*pair, "frequencies", "frequency_mask") if table.has(name)]
    columns = {name: table.vector(name) for name in per_row if table.size(name) == len(names)}
    table = replace(table, doubts=tuple(table.all_doubts()), may_be_jobs=False)
    if "frequencies" in columns and (pair != DATA[:2] or len(set(names)) < len(names)):
        each = np.array(names)
        parts = {
            one: {key: Variable.holding(v[each == one]) for key, v in columns.items()} for one in dict.fromkeys(names)
        }
        return [
            (one, replace(table, origin=f"{table.origin}, baseline {one}", arrays=own)) for one, own in parts.items()
        ]
    rows = list(zip(names, origins or [table.origin] * len(names), *(columns[name] for name in pair), strict=True))
    if "frequency_mask" in columns:
        rows = list(itertools.compress(rows, kept(table, columns["frequency_mask"])))
    if not rows:
        raise table.error("lists no baseline, or masks them all. Check the table.")
    return [
        (name, replace(table, origin=f"{origin}, baseline {name}", arrays=scalars(x, sigma)))
        for name, origin, x, sigma in rows
    ]
