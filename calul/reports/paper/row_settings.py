"""The settings that tell one result of a table from another."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from calul.kinds.registry import quantity
from calul.reports.paper.cells import Cell, Share, plain_text
from calul.results import releases
from calul.results.result import Result, flat_settings, settings

Settings = dict[str, Cell]
"""By dotted key. Besides the config's keys there are `baselines`, `data`, `limit_on`, `estimates` and `result`."""

DATA = "data"
SIMULATED = "simulated"
LAST_RESORTS = ("tolerance", "estimates", "result")
"""These follow from other settings or show in other columns, so they are listed only if rows would look alike."""
_SHARES = re.compile(r"credible_level|calibration\.(instruments|baselines)\.[^.]+")
_DATA_KEYS = ("file", "point_estimate", "sigma")


def _cell(key: str, value: Any) -> Cell:
    if isinstance(value, list):
        return f"[{', '.join(plain_text(_cell('', item)) for item in value)}]"
    if isinstance(value, dict):
        return ", ".join(f"{name} {plain_text(_cell('', item))}" for name, item in value.items())
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return Share(value) if _SHARES.fullmatch(key) else float(value)
    return None if value is None else str(value)


def _input_entries(stored: Any) -> Iterator[dict[str, Any]]:
    """Yield each entry of a stored config's `input` as a mapping, whatever baseline it stands under."""
    if isinstance(stored, str):
        yield {"file": stored}
    elif isinstance(stored, dict) and any(key in stored for key in _DATA_KEYS):
        yield stored
    elif stored:
        for entry in stored.values() if isinstance(stored, dict) else stored:
            yield from _input_entries(entry)


def _input_settings(result: Result) -> Settings:
    """Return `input`, which lists the files; `estimates`, for typed numbers; and options such as `input.alpha`."""
    values: dict[str, list[Cell]] = {}
    for entry in _input_entries(settings(result).get("input")):
        for option, value in entry.items():
            key = f"input.{option}"
            if option in _DATA_KEYS:
                key = "input" if isinstance(value, str) else "estimates"
            values.setdefault(key, []).append(_cell(key, value))
    return {
        key: cells[0] if len(set(cells)) == 1 else ", ".join(map(plain_text, dict.fromkeys(cells)))
        for key, cells in values.items()
    }


def of_result(name: str, result: Result) -> Settings:
    """Return all that may set a result's row apart. A bound that calul chose is no setting."""
    stored = {key: value for key, value in flat_settings(result).items() if key.partition(".")[0] != "input"}
    if releases.prior_max_chosen(result):
        stored.pop("prior.max", None)
    if "signal.limit_on" in stored:  # Its `prior` is a copy of that parameter's.
        stored = {key: value for key, value in stored.items() if not key.startswith("prior.")}
    signal_first = sorted(stored, key=lambda key: not key.startswith("signal."))
    return {
        DATA: SIMULATED if releases.is_simulated(result) else "real",
        "baselines": ", ".join(result["baselines"]),
        **_input_settings(result),
        **{key: _cell(key, stored[key]) for key in signal_first if key != "signal.limit_on"},
        "limit_on": quantity(result).name,
        "result": name,
    }


def differing(rows: Sequence[Settings]) -> list[str]:
    """Return the keys whose values are not the same in all rows. The keys of one section stay together."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    sections = list(dict.fromkeys(key.partition(".")[0] for key in keys))
    keys.sort(key=lambda key: sections.index(key.partition(".")[0]))
    return [key for key in keys if len({row.get(key) for row in rows}) > 1]


def values_of(row: Settings, keys: Sequence[str]) -> tuple[Cell, ...]:
    return tuple(row.get(key) for key in keys)


def shown(rows: Sequence[Settings], also_known: Sequence[str] = ()) -> list[str]:
    """Return the keys that need a column. Simulated data always get one. The keys `also_known` show elsewhere."""
    different = differing(rows)
    keys = [key for key in different if key not in LAST_RESORTS]
    if DATA not in keys and rows[0][DATA] == SIMULATED:
        keys.insert(0, DATA)

    def distinct_rows(by: Sequence[str]) -> int:
        return len({values_of(row, [*by, *also_known]) for row in rows})

    for key in LAST_RESORTS:
        if distinct_rows([*keys, key]) > distinct_rows(keys):
            keys.append(key)
    return [key for key in keys if key not in also_known]


def sort_key(row: Settings, keys: Sequence[str]) -> list[tuple[float, str]]:
    """Return what orders rows by these settings: numbers by their size, and text alphabetically."""
    values = [cell.value if isinstance(cell, Share) else cell for cell in values_of(row, keys)]
    return [(value, "") if isinstance(value, float) else (float("inf"), plain_text(value)) for value in values]


def heading(key: str) -> str:
    """Return a setting's name for people: `signal.parameters.alpha` gives `alpha`."""
    special = {"signal.type": "signal", "prior.type": "prior", "limit_on": "limit on", "input.alpha": "input's alpha"}
    return special.get(key) or re.sub(r"^(signal\.(parameters\.)?|calibration\.(instruments\.|(?=method)))", "", key)
