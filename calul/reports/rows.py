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


def plain(value: Any, is_null: Callable[[float], bool] = math.isnan) -> Any:
    """Python's own types, with None for NaN."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return [plain(item, is_null) for item in value]
    if isinstance(value, dict):
        return {key: plain(item, is_null) for key, item in value.items()}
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
    return dict(plain({"output": output} | _dataset_fields(result) | _overview_fields(result) | attributes))


def json_line(values: Mapping[str, Any]) -> str:
    return json.dumps(plain(dict(values), lambda number: not math.isfinite(number)), allow_nan=False)


def as_text(value: str) -> str:
    """On one line, and such that no spreadsheet runs it as a formula, and no reader takes it as quoted."""
    escaped = "".join(_ESCAPES.get(c, c if c.isprintable() else c.encode("unicode_escape").decode()) for c in value)
    return "'" + escaped if escaped.lstrip().startswith(("=", "+", "-", "@", '"')) and escaped != "-" else escaped


def _cell(value: Any) -> str:
    if isinstance(value, list):
        texts = any(isinstance(item, str) for item in value)
        return _cell(" ".join(value)) if texts else ",".join(_cell(item) or "nan" for item in value)
    return as_text(value) if isinstance(value, str) else "" if value is None else repr(value)


def tsv_line(values: Iterable[Any]) -> str:
    return "\t".join(map(_cell, values))
