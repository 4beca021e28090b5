"""A record that lists its `baselines`, split into one for each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calul.core.arrays import Array
from calul.inputs.formats.contents import Variable
from calul.inputs.records.record import ESTIMATE, SPECTRUM, Record, Records, scalars


def split(table: Record, row_origins: Sequence[str] | None = None) -> Records:
    """Return a record for each baseline: its row, or its rows of a spectrum. `row_origins` are for messages."""
    names = table.strings("baselines")
    pair = next((pair for pair in (ESTIMATE, SPECTRUM) if table.has(*pair)), None)
    if pair is None:
        raise table.error("has baselines, but lacks point_estimate or sigma. A table needs all three.")
    estimate_name, sigma_name = pair
    if len(names) == 1 and table.size(sigma_name) > 1:
        arrays = {name: variable for name, variable in table.arrays.items() if name != "baselines"}
        return [_of_baseline(table, table.origin, names[0], arrays)]
    if not len(names) == table.size(estimate_name) == table.size(sigma_name):
        raise table.error(
            f"lists {len(names)} baselines, {table.size(estimate_name)} point estimates and "
            f"{table.size(sigma_name)} sigmas. Give one of each per baseline; for maps, use a group per baseline."
        )

    present = [name for name in (*pair, "frequencies", "frequency_mask") if table.has(name)]
    columns = {name: table.vector(name) for name in present if table.size(name) == len(names)}
    table = replace(table, warnings=tuple(table.all_warnings()), may_be_jobs=False)
    if "frequencies" in columns and (pair == SPECTRUM or len(set(names)) < len(names)):
        return _spectra(table, names, columns)

    rows = np.arange(len(names))
    if "frequency_mask" in columns:
        rows = rows[table.kept(columns["frequency_mask"])]
    if not rows.size:
        raise table.error("lists no baseline, or masks them all. Check the table.")
    records: Records = []
    for row in rows.tolist():
        origin = row_origins[row] if row_origins else table.origin
        arrays = scalars(columns[estimate_name][row], columns[sigma_name][row])
        records.append(_of_baseline(table, origin, names[row], arrays))
    return records


def _spectra(table: Record, names: list[str], columns: Mapping[str, Array]) -> Records:
    """Return each baseline's rows, for a table with a row for each baseline and frequency."""
    name_of_row = np.array(names)
    records: Records = []
    for name in dict.fromkeys(names):
        arrays = {key: Variable.holding(values[name_of_row == name]) for key, values in columns.items()}
        records.append(_of_baseline(table, table.origin, name, arrays))
    return records


def _of_baseline(table: Record, origin: str, name: str, arrays: Mapping[str, Variable]) -> tuple[str, Record]:
    return name, replace(table, origin=f"{origin}, baseline {name}", arrays=arrays)
