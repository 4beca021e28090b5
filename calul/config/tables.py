"""A table that a config names, with the `columns` and `scale` that say how to read it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from calul.config.values import Value
from calul.files.reading import File

KEYS = ("file", "columns", "scale")
NOTCH_COLUMNS = ("low", "high")
NOTCH_SCALED = ("frequency",)

Place = int | str
"""Where a quantity is: a column's number from 1, a label, or an array's path."""
Places = Mapping[str, Place | tuple[Place, ...]]


@dataclass(frozen=True)
class TableSource:
    """A table's file, and what the config says of it."""

    file: File
    columns: Places = field(default_factory=dict)
    """For some of the table's quantities, where each is."""
    scale: Mapping[str, float] = field(default_factory=dict)
    """For some of them, the factor that the stored numbers need."""


def parse_place(value: Value) -> Place:
    written = value.text("a column's number or label, or a dataset's path")
    if not re.fullmatch(r"-?[0-9]{1,9}", written):
        return written
    if int(written) < 1:
        raise value.error(f"is {written}. Columns are counted from 1.")
    return int(written)


def parse_columns(value: Value, keys: Sequence[str], repeated: Collection[str] = ()) -> Places:
    """Return the `columns` key. Those of `keys` that are `repeated` may have a list of places."""
    value.allow(*keys)
    places: dict[str, Place | tuple[Place, ...]] = {}
    for key, item in value.items():
        if key in repeated and item.is_list and item.elements():
            places[key] = tuple(map(parse_place, item.elements()))
        else:
            places[key] = parse_place(item)
    return places


def parse_scale(value: Value, keys: Sequence[str], signed: Collection[str] = ()) -> dict[str, float]:
    """Return the `scale` key. Its factors are positive, but those of the `signed` keys may be negative too."""
    value.allow(*keys)
    factors = {}
    for key, item in value.items():
        factors[key] = item.number() if key in signed else item.positive()
        if factors[key] == 0:
            raise item.error("is 0. Give the factor that the stored numbers need.")
    return factors


def parse_table(value: Value, column_keys: Sequence[str], scale_keys: Sequence[str]) -> TableSource:
    """Return the table of a key that is written as `FILE` or as `{file: FILE, columns: ..., scale: ...}`."""
    if not value.is_mapping:
        return TableSource(value.file())
    value.allow(*KEYS)
    columns = parse_columns(value["columns"], column_keys)
    return TableSource(value["file"].file(), columns, parse_scale(value["scale"], scale_keys))


def parse_notches(value: Value) -> TableSource | None:
    """Return the notch list of a `notches` key, or None if the key is absent."""
    return parse_table(value, NOTCH_COLUMNS, NOTCH_SCALED) if value else None
