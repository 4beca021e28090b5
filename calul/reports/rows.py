"""A result as one line of JSON or TSV."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from calul.results.layouts import Layout
from calul.results.result import FORMAT_VERSION, Result, envelopes

COLUMNS = (
    "output",
    "upper_limit",
    "upper_limit_no_calibration",
    "numerical_error",
    "point_estimate",
    "sigma",
    "log_bayes_factor",
    "method",
    "credible_level",
    "smallest",
    "median",
    "largest",
    "warnings",
    "error",
)
_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\\": "\\\\"}


def plain(value: Any, is_null: Callable[[float], bool] = math.isnan) -> Any:
    """Python's own types, with None for NaN."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return [plain(item, is_null) for item in value]
    if isinstance(value, dict):
        return {key: plain(item, is_null) for key, item in value.items()}
    return None if isinstance(value, float) and is_null(value) else value


def fields(result: Result, output: str) -> dict[str, Any]:
    """The root's scalars and short lists, and the attributes. A map gives its summary instead of its arrays."""
    found: dict[str, Any] = {"output": output}
    names = [name for name in result.datasets if "/" not in name and name not in ("covariance", "frequencies")]
    for name in [name for name in COLUMNS if name in names] + sorted(set(names) - set(COLUMNS)):
        found[name] = None if Layout.of(result) is Layout.MAP and name != "baselines" else result[name]
    if Layout.of(result) is Layout.MAP:
        found["shape"] = result.upper_limit.shape
        found |= {
            name.removeprefix("map/"): result[name] for name in sorted(result.datasets) if name.startswith("map/")
        }
    if Layout.of(result) is Layout.SCAN:
        found["scan"] = {name: result[f"scan/{name}"] for name in result["scanned"]}
        known = result.upper_limit[~np.isnan(result.upper_limit)]
        found |= {"smallest": known.min(), "median": np.median(known), "largest": known.max()}
    if "calibration/pull" in result:
        found["pulls"] = dict(zip(result["calibration/factors"], result["calibration/pull"], strict=True))
    if tables := envelopes(result):
        keys = ("convention", "effective_delta", "median_bias", "band")
        found["envelopes"] = {name: {key: own[key] for key in keys} for name, own in tables.items()}
    found |= {
        "method": result.method,
        "credible_level": result.credible_level,
        "warnings": result.warnings,
        "config": result.config,
        "format_version": FORMAT_VERSION,
        "calul_version": result.calul_version,
    }
    return dict(plain(found))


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
