"""What a result records of how the inputs were read."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from calul.inputs.measurements.conventions import SAME_ALPHA, Convention
from calul.inputs.records import healpix
from calul.inputs.records.record import Record
from calul.inputs.tables.lookup import listing


def table_descriptions(name: str, descriptions: Sequence[str]) -> dict[str, Any]:
    """Return the dataset that says how the tables of one config key were read, a line for each file; or nothing."""
    lines = list(dict.fromkeys(descriptions))
    return {f"reading/{name}/columns": np.array(lines, object)} if lines else {}


def weighting_note(record: Record, convention: Convention, is_spectrum: bool) -> str | None:
    """Return which power law the stored data were taken to be for, and on whose word."""
    if convention.alpha is None:
        return "alpha 0 assumed, as nothing says otherwise" if is_spectrum else None
    if not (is_spectrum or record.parameter_file):
        return None
    parts = [f"alpha {convention.alpha:.6g}"]
    if convention.alpha and convention.fref:
        parts.append(f"fref {convention.fref:g} Hz")
    if "polarization" in record.settings:
        parts.append(record.settings["polarization"])
    origin = record.parameter_file or ("the file" if "alpha" in record.attributes else "the config")
    return f"{', '.join(parts)}, from {origin}"


def of_weighting(notes: Mapping[str, str | None], conventions: Collection[Convention]) -> dict[str, Any]:
    """Return the datasets on the power law that the data were stored for. `notes` has each baseline's, if any."""
    alpha = _common_value(convention.alpha for convention in conventions)
    fref = _common_value(convention.fref for convention in conventions)
    datasets = {"reading/power_law": np.array([alpha, fref])}
    baselines_by_note: dict[str, list[str]] = {}
    for name, note in notes.items():
        if note:
            baselines_by_note.setdefault(note, []).append(name)
    lines = [
        note if len(names) == len(notes) else f"{listing(names)}: {note}" for note, names in baselines_by_note.items()
    ]
    if lines:
        datasets["reading/weighting"] = np.array(lines, object)
    return datasets


def of_settings(settings: Mapping[str, str], is_map: bool) -> dict[str, Any]:
    """Return the datasets for the search's polarization, and for a sky map's ordering and frame."""
    datasets = {f"healpix/{key}": settings[key] for key in healpix.USUAL if is_map and key in settings}
    return datasets | {"polarization": settings.get("polarization", "tensor")}


def _common_value(values: Iterable[float | None]) -> float:
    """Return the number that all who state one agree on, but for rounding; or NaN."""
    stated = [value for value in values if value is not None]
    return stated[0] if stated and np.allclose(stated, stated[0], rtol=0, atol=SAME_ALPHA) else np.nan
