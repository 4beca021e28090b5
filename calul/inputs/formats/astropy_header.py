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


def _texts(mapping: Any) -> dict[str, str]:
    """The plain values of a mapping. An ordered one is written as a list of pairs."""
    parts = [part for part in (mapping if isinstance(mapping, list) else [mapping]) if isinstance(part, dict)]
    return {key: value for part in parts for key, value in part.items() if isinstance(value, str)}


def parse(lines: Iterable[str]) -> Header:
    try:
        header = yaml.load("\n".join(lines), yaml.BaseLoader)  # It builds only text, lists and mappings.
    except (yaml.YAMLError, RecursionError):
        raise ValueError("the description of its columns is not YAML") from None
    described = header.get("datatype") if isinstance(header, dict) else None
    columns = [_texts(column) for column in described] if isinstance(described, list) else []
    if not columns or not all("name" in column for column in columns):
        raise ValueError("its header describes no columns")
    units = {column["name"]: column.get("unit", "") for column in columns}
    return Header(units, _texts(header.get("meta")))
