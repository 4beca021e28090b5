"""The cases of `compare`, as text, JSON or TSV."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from calul.kinds.registry import quantity
from calul.reports import rows
from calul.reports.figures import percent, table
from calul.results.result import Result, envelopes, settings

COLUMNS = ("case", "group", "upper_limit", "ratio", "cost", "numerical_error", "warnings", "error")


@dataclass(frozen=True)
class Case:
    group: str
    """`method`, `independent`, `zero` or `exact`."""
    name: str
    result: Result | None
    failure: str | None = None


def warnings(cases: list[Case]) -> list[str]:
    """Each once, with the cases that raised it."""
    raised: dict[str, list[str]] = {}
    for case in cases:
        for warning in case.result.warnings if case.result else [case.failure or ""]:
            raised.setdefault(warning, []).append(case.name)
    return [text if len(names) == len(cases) else f"{'; '.join(names)}: {text}" for text, names in raised.items()]


def _fields(case: Case, reference: Result) -> dict[str, Any]:
    found: dict[str, Any] = dict.fromkeys(COLUMNS)
    found |= {"case": case.name, "group": case.group, "warnings": [], "error": case.failure}
    if case.result:
        limit = case.result.upper_limit
        found |= {
            "upper_limit": limit,
            "ratio": limit / reference.upper_limit,
            "cost": reference.upper_limit / limit - 1 if case.group == "exact" else None,
            "numerical_error": case.result.numerical_error,
            "warnings": case.result.warnings,
        }
    return found


def _spread(values: Any, style: str) -> str:
    if values is None:
        return ""
    if not np.ndim(values):
        return format(values, style)
    return f"{np.nanmedian(values):{style}} ({np.nanmin(values):{style}} to {np.nanmax(values):{style}})"


def _text(reference: Result, found: list[dict[str, Any]]) -> str:
    several = bool(np.ndim(reference.upper_limit))
    cells = [["case", "median limit" if several else "upper limit", "ratio to numerical", "cost"]]
    for before, case in zip([found[0], *found], found, strict=False):
        cells += [[""] * 4] * (before["group"] != case["group"] and case["group"] != "zero")
        limit = "failed" if case["error"] else f"{np.nanmedian(case['upper_limit']):.6e}"
        cells.append(
            [case["case"], limit, _spread(case["ratio"], ".4f" if several else ".6f"), _spread(case["cost"], "+.2%")]
        )
    factors = settings(reference)["calibration"]["prior"]
    notes = [
        "An exact instrument keeps its envelope's median."
        if envelopes(reference)
        else f"Factors are {factors} unless named. Independent gaussian baselines are pygwb's assumption.",
        "An instrument's cost is how far its uncertainty raises the limit.",
        *(["Ratios and costs are the median over all limits, with their range."] * several),
    ]
    title = f"{percent(reference.credible_level)} upper limit on {quantity(reference).name}"
    return "\n".join([title, "", *table(cells), "", *notes])


@np.errstate(all="ignore")
def render(cases: list[Case], style: str) -> str:
    reference = cases[0].result
    assert reference is not None
    found = [_fields(case, reference) for case in cases]
    if style == "json":
        return "\n".join(rows.json_line(rows.plain(case)) for case in found)
    if style == "tsv":
        return "\n".join([rows.tsv_line(COLUMNS), *(rows.tsv_line(rows.plain(case).values()) for case in found)])
    return _text(reference, found)
