"""The YAML in which astropy describes a table, in ECSV and in HDF5."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import yaml


@dataclass(frozen=True)
class Header:
    units: dict[str, str]
    """For every column, by its name and in order."""
    meta: dict[str, str]
    """The table's metadata. The columns' descriptions are part of its `description`."""


def parse(lines: Iterable[str]) -> Header:
    """Return what the header says. One that describes no table is a ValueError."""
    try:
        header = yaml.load("\n".join(lines), yaml.BaseLoader)  # It builds only text, lists and mappings.
    except (yaml.YAMLError, RecursionError):
        raise ValueError("the description of its columns is not YAML") from None
    datatype = header.get("datatype") if isinstance(header, dict) else None
    columns = [_texts(column) for column in datatype] if isinstance(datatype, list) else []
    if not columns or not all("name" in column for column in columns):
        raise ValueError("its header describes no columns")
    units = {column["name"]: column.get("unit", "") for column in columns}
    meta = _texts(header.get("meta"))
    descriptions = [holder["description"] for holder in (meta, *columns) if "description" in holder]
    if descriptions:
        meta["description"] = "\n".join(descriptions)
    return Header(units, meta)


def _texts(mapping: Any) -> dict[str, str]:
    """Return the values of a mapping that are text or lines of text. An ordered mapping is a list of small ones."""
    parts = mapping if isinstance(mapping, list) else [mapping]
    texts = {}
    for part in parts:
        for key, value in part.items() if isinstance(part, dict) else ():
            lines = value if isinstance(value, list) else [value]
            if all(isinstance(line, str) for line in lines):
                texts[key] = "\n".join(lines)
    return texts
