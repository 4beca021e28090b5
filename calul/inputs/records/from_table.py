"""A table's records: a spectrum, a row for each baseline, a spectrum for each, or a map."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calul.config.sources import Source
from calul.inputs.formats.contents import Attributes, Table
from calul.inputs.records import apply_metadata, column_roles, healpix
from calul.inputs.records.record import ESTIMATE, SPECTRUM, Records, stated_places
from calul.inputs.tables import statements

_NAMES_IN_A_SPECTRUM = dict(zip(ESTIMATE, SPECTRUM, strict=True))


def records(origin: str, table: Table, source: Source, holders: Sequence[Attributes] = ()) -> Records:
    """Return the table's baselines. `holders` are the attributes of the groups that hold the table."""
    rows_are_pixels = bool(source.ordering or "ordering" in healpix.stated(origin, [table.attributes]))
    rows_may_be_jobs = source.combine is not None and (table.has_header or "sigma" in stated_places(source))
    data = column_roles.assign(origin, table, source, needs_key=not (rows_are_pixels or rows_may_be_jobs))
    arrays = data.arrays
    if "point_estimate" not in arrays:  # It is a forecast.
        arrays = arrays | {"point_estimate": arrays["sigma"].mapped(np.zeros_like)}
    if "frequencies" in arrays and source.combine is not False:
        arrays = {_NAMES_IN_A_SPECTRUM.get(name, name): variable for name, variable in arrays.items()}
    texts = data.texts + statements.descriptions_in(origin, holders)
    record = apply_metadata.record(origin, arrays, source, [*holders, table.attributes], data.constants, texts)
    record = replace(record.warning_of(*data.warnings), description=data.description)
    if "baselines" not in arrays:
        return [(None, record)]
    from calul.inputs.records import by_baseline  # A spectrum does not wait for it.

    row_origins = [f"{origin}:{table.line_of(row)}" for row in range(table.rows)] if table.line_of else None
    return by_baseline.split(record, row_origins)
