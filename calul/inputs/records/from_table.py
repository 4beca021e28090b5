"""A table's records: a spectrum, a row for each baseline, a spectrum for each, or a map."""

from collections.abc import Sequence
from dataclasses import replace

from calul.config.sources import Source
from calul.inputs.formats.contents import Attributes, Table
from calul.inputs.records import apply_metadata, healpix
from calul.inputs.records.column_roles import Roles
from calul.inputs.records.record import Records

_IN_A_SPECTRUM = {"point_estimate": "point_estimate_spectrum", "sigma": "sigma_spectrum"}


def records(origin: str, table: Table, source: Source, holders: Sequence[Attributes] = ()) -> Records:
    """`holders` are the attributes of the groups that hold the table."""
    is_sky = bool(source.ordering or "ordering" in healpix.stated(origin, [table.attributes]))
    is_keyless = source.combine is not None and (table.has_header or "sigma" in apply_metadata.stated_places(source))
    roles = Roles(origin, table, source, needs_key=not (is_sky or is_keyless))
    arrays = {name: roles.variable(name) for name in roles.places}
    if "frequencies" in arrays and source.combine is not False:
        arrays = {_IN_A_SPECTRUM.get(name, name): one for name, one in arrays.items()}
    record = apply_metadata.record(origin, arrays, source, [*holders, table.attributes])
    record = replace(record, doubts=(*table.warnings, *roles.doubts, *record.doubts))
    if "baselines" not in arrays:
        return [(None, record)]
    places = [f"{origin}:{table.line_of(row)}" for row in range(table.rows)] if table.line_of else None
    return apply_metadata.by_baseline(record, places)
