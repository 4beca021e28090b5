"""The cases of `compare`, as text, JSON or TSV."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from calul.kinds.registry import quantity
from calul.reports import rows
from calul.reports.figures import percent, table
from calul.results import curves
from calul.results.result import Result, settings


@dataclass(frozen=True)
class Case:
    """One treatment of the calibration, with its result or the message of its failure."""

    group: str
    """`method`, `independent`, `zero` or `exact`."""
    name: str
    result: Result | None
    failure: str | None = None


@dataclass(frozen=True)
class _Row:
    """A case's JSON fields, in the order of the TSV columns. The numbers are arrays if there are several limits."""

    case: str
    group: str
    upper_limit: Any = None
    ratio: Any = None
    """The limit over that of the first case."""
    cost: Any = None
    """For a case that takes one instrument as exact: how far that instrument's uncertainty raises the limit."""
    numerical_error: Any = None
    warnings: tuple[str, ...] = ()
    error: str | None = None


COLUMNS = tuple(field.name for field in fields(_Row))


def warnings(cases: list[Case]) -> list[str]:
    """Each warning or failure once. Unless every case raised it, it starts with the names of those that did."""
    raised_by: dict[str, list[str]] = {}
    for case in cases:
        messages = case.result.warnings if case.result else [case.failure or ""]
        for message in messages:
            raised_by.setdefault(message, []).append(case.name)
    return [
        message if len(names) == len(cases) else f"{'; '.join(names)}: {message}"
        for message, names in raised_by.items()
    ]


def _row(case: Case, reference: Result) -> _Row:
    if case.result is None:
        return _Row(case.name, case.group, error=case.failure)
    limit = case.result.upper_limit
    return _Row(
        case=case.name,
        group=case.group,
        upper_limit=limit,
        ratio=limit / reference.upper_limit,
        cost=reference.upper_limit / limit - 1 if case.group == "exact" else None,
        numerical_error=case.result.numerical_error,
        warnings=case.result.warnings,
        error=case.failure,
    )


def _number_or_range(values: Any, number_format: str) -> str:
    """A number; or the median of an array, with its range."""
    if values is None:
        return ""
    if not np.ndim(values):
        return format(values, number_format)
    median, low, high = (format(statistic(values), number_format) for statistic in (np.nanmedian, np.nanmin, np.nanmax))
    return f"{median} ({low} to {high})"


def _notes(reference: Result) -> list[str]:
    if curves.envelope_curves(reference):
        notes = ["An exact instrument keeps its envelope's median."]
    else:
        factors = settings(reference)["calibration"]["prior"]
        notes = [f"Factors are {factors} unless named. Independent gaussian baselines are pygwb's assumption."]
    notes.append("An instrument's cost is how far its uncertainty raises the limit.")
    if np.ndim(reference.upper_limit):
        notes.append("Ratios and costs are the median over all limits, with their range.")
    return notes


def _text(reference: Result, case_rows: list[_Row]) -> str:
    has_several_limits = bool(np.ndim(reference.upper_limit))
    header = ["case", "median limit" if has_several_limits else "upper limit", "ratio to numerical", "cost"]
    cells = [header]
    previous_group = case_rows[0].group
    for row in case_rows:
        if row.group not in (previous_group, "zero"):  # A blank line parts the groups; `zero` joins the one above.
            cells.append([""] * len(header))
        previous_group = row.group
        limit = "failed" if row.error else f"{np.nanmedian(row.upper_limit):.6e}"
        ratio = _number_or_range(row.ratio, ".4f" if has_several_limits else ".6f")
        cells.append([row.case, limit, ratio, _number_or_range(row.cost, "+.2%")])
    title = f"{percent(reference.credible_level)} upper limit on {quantity(reference).name}"
    return "\n".join([title, "", *table(cells), "", *_notes(reference)])


@np.errstate(all="ignore")
def render(cases: list[Case], style: str) -> str:
    """The cases in the `style` json, tsv or text. The first is the reference, and must have a result."""
    reference = cases[0].result
    assert reference is not None
    case_rows = [_row(case, reference) for case in cases]
    if style not in ("json", "tsv"):
        return _text(reference, case_rows)
    records = [rows.built_in(asdict(row)) for row in case_rows]
    if style == "json":
        return "\n".join(rows.json_line(record) for record in records)
    return "\n".join([rows.tsv_line(COLUMNS), *(rows.tsv_line(record.values()) for record in records)])
