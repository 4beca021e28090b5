"""From results to the columns of their table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calul import text
from calul.errors import InputError
from calul.reports.figures import percent
from calul.reports.paper import row_settings
from calul.reports.paper.cells import Cell, Column, Estimate, Interval, Limit, LogFactor, Table, plain_text
from calul.reports.paper.row_settings import Settings, values_of
from calul.results.layouts import Layout
from calul.results.result import Result


class Entry(NamedTuple):
    """All that a table shows of one result."""

    settings: Settings
    numbers: dict[str, Cell]
    """By the keys of `_HEADINGS`."""
    credible_level: float


_HEADINGS = {
    "upper_limit": "{level}upper limit{on}",
    "median": "median and {level}interval",
    "point_estimate": "estimate",
    "log_bayes_factor": "ln B",
    "log_bayes_factor_against_magnetic": "ln B against magnetic noise",
    "log_bayes_factor_against": "ln B against the reference",
}


def require_one_limit(name: str, result: Result) -> None:
    if Layout.of(result) is not Layout.SINGLE:
        raise InputError(f"{name}: holds many limits, but a row has one. `calul export` writes them all as CSV.")


def require_bayes_factor(name: str, result: Result) -> float:
    """Return the natural log of the result's Bayes factor against noise."""
    if result.log_bayes_factor is None:
        raise InputError(f"{name}: has no Bayes factor, since its prior has no upper bound. Set prior.max, and rerun.")
    return float(result.log_bayes_factor)


def _interval(result: Result) -> Interval:
    """Return the posterior's median and its equal-tailed credible interval. Releases before 0.3.0 stored neither."""
    if "posterior/median" in result:
        return Interval(float(result["posterior/median"]), *result["posterior/interval"].tolist())
    tail = (1 - result.credible_level) / 2
    return Interval(*np.interp([0.5, tail, 1 - tail], result["posterior/cdf"], result["posterior/mu"]).tolist())


def entry_of(name: str, result: Result, reference_log_bayes_factor: float | None, has_interval: bool) -> Entry:
    """Return a result's entry. Its Bayes factor against a reference is right only if the two used the same data."""
    numbers: dict[str, Cell] = {"upper_limit": Limit(float(result.upper_limit))}
    if has_interval:
        numbers["median"] = _interval(result)
    if "sigma" in result:
        numbers["point_estimate"] = Estimate(float(result["point_estimate"]), float(result["sigma"]))
    for key in ("log_bayes_factor", "log_bayes_factor_against_magnetic"):
        if key in result:
            numbers[key] = LogFactor(float(result[key]))
    if reference_log_bayes_factor is not None:
        difference = require_bayes_factor(name, result) - reference_log_bayes_factor
        numbers["log_bayes_factor_against"] = LogFactor(difference)
    return Entry(row_settings.of_result(name, result), numbers, result.credible_level)


def in_order_of_settings(entries: Sequence[Entry]) -> list[Entry]:
    keys = row_settings.shown([entry.settings for entry in entries])
    return sorted(entries, key=lambda entry: row_settings.sort_key(entry.settings, keys))


def _number_column(key: str, entries: Sequence[Entry | None], subheading: str = "") -> Column:
    """Return one number of each entry. The heading states the level and the quantity if all entries share them."""
    levels = {entry.credible_level for entry in entries if entry}
    quantities = {entry.settings["limit_on"] for entry in entries if entry}
    heading = _HEADINGS[key].format(
        level=f"{percent(levels.pop())} " if len(levels) == 1 else "",
        on=f" on {quantities.pop()}" if len(quantities) == 1 else "",
    )
    return Column(key, heading, [entry.numbers.get(key) if entry else None for entry in entries], subheading)


def _setting_columns(keys: Sequence[str], rows: Sequence[Settings]) -> list[Column]:
    return [Column(key, row_settings.heading(key), [row.get(key) for row in rows]) for key in keys]


def _number_keys(entries: Sequence[Entry]) -> list[str]:
    return [key for key in _HEADINGS if any(key in entry.numbers for entry in entries)]


def row_for_each(entries: Sequence[Entry]) -> Table:
    """Return the table with a row for each result."""
    rows = [entry.settings for entry in entries]
    numbers = [_number_column(key, entries) for key in _number_keys(entries)]
    return Table([*_setting_columns(row_settings.shown(rows), rows), *numbers], notes=[])


def _spread_keys(wanted: str, rows: Sequence[Settings]) -> list[str]:
    """Return the settings that `--columns` means: a key, all that differ below a key, or a key by its last parts."""
    different = row_settings.differing(rows)
    dotted = f".{wanted.lower()}."
    keys = [key for key in different if f".{key.lower()}.".startswith(dotted)]
    by_ending = [key for key in different if f".{key.lower()}.".endswith(dotted)]
    if not keys and len(by_ending) != 1:
        choices = text.listed(row_settings.shown(rows), "or") or "none"
        raise InputError(f"--columns {wanted}: name one setting that differs between the results (here {choices}).")
    return keys or by_ending


def spread_across(entries: Sequence[Entry], wanted: str) -> Table:
    """Return the table with a column of limits for each value of the setting `wanted`.

    A setting that follows from that one, as prior.min may from prior.type, goes into a note and not into the rows.
    """
    all_settings = [entry.settings for entry in entries]
    spread = _spread_keys(wanted, all_settings)
    groups: dict[tuple[Cell, ...], list[Entry]] = {}
    for entry in entries:
        groups.setdefault(values_of(entry.settings, spread), []).append(entry)
    labels = {values: ", ".join(plain_text(cell) for cell in values if cell is not None) for values in groups}
    labels = {values: label or "not set" for values, label in labels.items()}

    def follows_spread(key: str) -> bool:
        is_settled = all(len({entry.settings.get(key) for entry in group}) == 1 for group in groups.values())
        return is_settled and key != row_settings.DATA  # Simulated and real data never share a row unmarked.

    shown = row_settings.shown(all_settings, also_known=spread)
    if "result" in shown:
        raise InputError("--columns: two results have the same settings, and so would share a cell. Leave one out.")
    row_keys = [key for key in shown if not follows_spread(key)]
    rows = {values_of(row, row_keys): row for row in all_settings}
    placed = {}
    for values, group in groups.items():
        by_row = {values_of(entry.settings, row_keys): entry for entry in group}
        placed[values] = [by_row.get(row) for row in rows]

    columns = _setting_columns(row_keys, list(rows.values()))
    name = row_settings.heading(spread[0] if len(spread) == 1 else wanted)
    for key in _number_keys(entries):
        across = [_number_column(key, placed[values], f"{name} {labels[values]}") for values in groups]
        is_shared = key == "point_estimate" and all(column.cells == across[0].cells for column in across)
        columns += [across[0]._replace(subheading="")] if is_shared else across
    tied = [key for key in shown if key not in row_keys]
    notes = [_note(f"{name} {labels[values]}", group[0].settings, tied) for values, group in groups.items()]
    return Table(columns, [note for note in notes if note])


def _note(column: str, row: Settings, keys: Sequence[str]) -> str:
    """Return a sentence with the row's values of these keys, or nothing if it has none."""
    values = [f"{row_settings.heading(key)} is {plain_text(row[key])}" for key in keys if row.get(key) is not None]
    return f"For {column}, {text.listed(values)}." if values else ""
