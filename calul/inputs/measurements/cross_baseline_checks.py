"""What the baselines' files must agree on, and what a result records of how they were read."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from calul.errors import InputError
from calul.inputs.measurements.conventions import Convention
from calul.inputs.records import healpix
from calul.inputs.records.column_roles import listing
from calul.inputs.records.record import Record

_REMEDIES = {
    "ordering": "Bring the maps to one order, as with healpy.reorder",
    "frame": "Rotate the maps to one frame",
}


def common_settings(records: Mapping[str, Record], where: str) -> tuple[dict[str, str], list[str]]:
    """Those that any baseline states; and warnings."""
    common, warnings = {}, []
    for key in sorted({key for record in records.values() for key in record.settings}):
        stated = {name: record.settings[key] for name, record in records.items() if key in record.settings}
        common[key] = value = next(iter(stated.values()))
        if len(set(stated.values())) > 1:
            each = listing([f"{name} {own}" for name, own in stated.items()])
            raise InputError(
                f"{where}: the baselines differ in {key} ({each}). {_REMEDIES.get(key, 'Use matching files')}."
            )
        if key in healpix.USUAL and value != healpix.USUAL[key] and len(stated) < len(records):
            silent = listing([name for name in records if name not in stated])
            warnings.append(
                f"no {key} is stated for the pixels of {silent}, so {value} is assumed, as for the other baselines. "
                f"State it in `input`, as {key}."
            )
        if key == "polarization" and value != "tensor" and len(stated) < len(records):
            silent = listing([name for name in records if name not in stated])
            warnings.append(
                f"no polarization is stated for {silent}, but the other baselines' search was for {value}. All must "
                "be for the same one. State it in `input`, as polarization."
            )
    return common, warnings


def weighting_note(record: Record, convention: Convention, is_spectrum: bool) -> str | None:
    """Which power law the stored data were taken to be for, and on whose word."""
    if convention.alpha is None:
        return "alpha 0 assumed, as nothing says otherwise" if is_spectrum else None
    if not (is_spectrum or record.parameter_file):
        return None
    parts = [f"alpha {convention.alpha:.6g}"]
    parts += [f"fref {convention.fref:g} Hz"] if convention.alpha and convention.fref else []
    parts += [record.settings["polarization"]] if "polarization" in record.settings else []
    origin = record.parameter_file or ("the file" if "alpha" in record.attributes else "the config")
    return f"{', '.join(parts)}, from {origin}"


def _common_value(values: Iterable[float | None]) -> float:
    """The number that all who state one agree on, but for rounding; or NaN."""
    stated = [value for value in values if value is not None]
    return stated[0] if stated and np.allclose(stated, stated[0], rtol=0, atol=0.051) else np.nan


def datasets(
    settings: Mapping[str, str], notes: Mapping[str, str | None], conventions: Collection[Convention], is_map: bool
) -> dict[str, Any]:
    """What a result records of how the inputs were read. Its `polarization` is that of the search."""
    found: dict[str, Any] = {f"healpix/{key}": settings[key] for key in healpix.USUAL if is_map and key in settings}
    found["polarization"] = settings.get("polarization", "tensor")
    alpha = _common_value(convention.alpha for convention in conventions)
    fref = _common_value(convention.fref for convention in conventions)
    found["reading/power_law"] = np.array([alpha, fref])
    by_note: dict[str, list[str]] = {}
    for name, note in notes.items():
        if note:
            by_note.setdefault(note, []).append(name)
    lines = [note if len(names) == len(notes) else f"{listing(names)}: {note}" for note, names in by_note.items()]
    return found | ({"reading/weighting": np.array(lines, object)} if lines else {})
