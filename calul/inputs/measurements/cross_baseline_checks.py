"""What the baselines' files must agree on, such as the order of their pixels."""

from collections.abc import Mapping

from calul.errors import InputError
from calul.inputs.records import healpix
from calul.inputs.records.record import Record
from calul.inputs.tables.lookup import listing

_REMEDIES = {
    "ordering": "Bring the maps to one order, as with healpy.reorder",
    "frame": "Rotate the maps to one frame",
}


def common_settings(records: Mapping[str, Record], where: str) -> tuple[dict[str, str], list[str]]:
    """Return the settings that any baseline states, and warnings about the baselines that do not."""
    common = {}
    warnings = []
    for key in sorted({key for record in records.values() for key in record.settings}):
        stated = {name: record.settings[key] for name, record in records.items() if key in record.settings}
        if len(set(stated.values())) > 1:
            each = listing([f"{name} {value}" for name, value in stated.items()])
            remedy = _REMEDIES.get(key, "Use matching files")
            raise InputError(f"{where}: the baselines differ in {key} ({each}). {remedy}.")
        common[key] = next(iter(stated.values()))
        silent = [name for name in records if name not in stated]
        if silent:
            warnings += _unstated(key, common[key], listing(silent))
    return common, warnings


def _unstated(key: str, value: str, silent: str) -> list[str]:
    """Return a warning if the `silent` baselines would, on their own, count as something other than `value`."""
    if key in healpix.USUAL and value != healpix.USUAL[key]:
        return [
            f"no {key} is stated for the pixels of {silent}, so {value} is assumed, as for the other baselines. "
            f"State it in `input`, as {key}."
        ]
    if key == "polarization" and value != "tensor":
        return [
            f"no polarization is stated for {silent}, but the other baselines' search was for {value}. All must "
            "be for the same one. State it in `input`, as polarization."
        ]
    return []
