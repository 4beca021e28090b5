"""A result as one line of JSON or TSV."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from calul.results import schema
from calul.results.layouts import Layout
from calul.results.result import FORMAT_VERSION, Result

_OTHER_COLUMNS = {0: "output", 7: "method", 8: "credible_level", 12: "warnings", 13: "error"}
"""The TSV columns that are no datasets, by their places."""
_BY_PLACE = _OTHER_COLUMNS | {row.tsv: row.json for row in schema.DATASETS if row.tsv is not None and row.json}
COLUMNS = tuple(_BY_PLACE[place] for place in range(len(_BY_PLACE)))
"""The JSON fields that TSV gives, in order."""
_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\\": "\\\\"}
_FORMULA_OR_QUOTE = ("=", "+", "-", "@", '"')


def built_in(value: Any, is_null: Callable[[float], bool] = math.isnan) -> Any:
    """The value in Python's built-in types, with None for each number that `is_null`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [built_in(item, is_null) for item in value]
    if isinstance(value, dict):
        return {key: built_in(item, is_null) for key, item in value.items()}
    return None if isinstance(value, float) and is_null(value) else value


def _dataset_fields(result: Result) -> dict[str, Any]:
    """Each dataset that has a place in JSON, at that place. A map's arrays are too large, and are None."""
    is_map = Layout.of(result) is Layout.MAP
    placed: dict[str, Any] = {}
    for path in schema.in_order(result.datasets):
        dataset = schema.describe(path)
        if dataset.json is None:
            continue
        value = None if is_map and dataset.is_per_limit else result[path]
        if dataset.json_keys:
            value = dict(zip(result[dataset.json_keys], result[path], strict=True))
        *outer_keys, key = schema.json_place(path)
        holder = placed
        for outer_key in outer_keys:
            holder = holder.setdefault(outer_key, {})
        holder[key] = value
    return placed


def _overview_fields(result: Result) -> dict[str, Any]:
    """What JSON says of many limits beyond the stored datasets: a map's shape, or the range of a scan."""
    layout = Layout.of(result)
    if layout is Layout.MAP:
        return {"shape": result.upper_limit.shape}
    if layout is Layout.SCAN:
        limits = result.upper_limit[~np.isnan(result.upper_limit)]
        return {"smallest": limits.min(), "median": np.median(limits), "largest": limits.max()}
    return {}


def fields(result: Result, output: str) -> dict[str, Any]:
    """The JSON object of a result that is stored under the name `output`, in Python's own types."""
    attributes = {
        "method": result.method,
        "credible_level": result.credible_level,
        "warnings": result.warnings,
        "config": result.config,
        "format_version": FORMAT_VERSION,
        "calul_version": result.calul_version,
    }
    return dict(built_in({"output": output} | _dataset_fields(result) | _overview_fields(result) | attributes))


def json_line(values: Mapping[str, Any]) -> str:
    """One line of strict JSON, in which NaN and inf are null."""
    return json.dumps(built_in(dict(values), lambda number: not math.isfinite(number)), allow_nan=False)


def _escaped(character: str) -> str:
    if character in _ESCAPES:
        return _ESCAPES[character]
    return character if character.isprintable() else character.encode("unicode_escape").decode()


def on_one_line(value: str) -> str:
    """The text with line ends and other control characters escaped, as in Python. Backslashes stay as they are."""
    return "".join(character if character == "\\" else _escaped(character) for character in value)


def as_text(value: str) -> str:
    """The text on one line, and such that no spreadsheet runs it as a formula, and no reader takes it as quoted."""
    escaped = "".join(map(_escaped, value))
    needs_guard = escaped.lstrip().startswith(_FORMULA_OR_QUOTE) and escaped != "-"
    return "'" + escaped if needs_guard else escaped


def _cell(value: Any) -> str:
    """One cell of TSV. A list of texts is joined by spaces, and a list of numbers by commas."""
    if value is None:
        return ""
    if isinstance(value, str):
        return as_text(value)
    if not isinstance(value, list):
        return repr(value)
    if any(isinstance(item, str) for item in value):
        return as_text(" ".join(value))
    return ",".join(_cell(item) or "nan" for item in value)


def tsv_line(values: Iterable[Any]) -> str:
    """One line of TSV, from values of built-in types."""
    return "\t".join(map(_cell, values))
