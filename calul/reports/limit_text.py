"""What a summary says of the limits themselves, for each layout of result."""

from typing import NamedTuple

import numpy as np

from calul import text
from calul.kinds.kind import Facts
from calul.kinds.registry import can_exclude, quantity
from calul.reports import loudest, measured, scan_text, signal_text
from calul.reports.figures import percent, table
from calul.results import curves, parameters, views
from calul.results.layouts import Layout
from calul.results.result import Result

MOST_ROWS = 40
"""A longer table of modes is cut, and a longer one of a scan is left out."""


class LimitText(NamedTuple):
    lines: list[str]
    """The headline and any table."""
    facts: Facts


def _title(result: Result, noun: str) -> str:
    return f"{percent(result.credible_level)} {noun} on {quantity(result).name}"


def _baselines(result: Result) -> tuple[str, str]:
    return "baselines", ", ".join(result["baselines"])


def _single(result: Result) -> LimitText:
    limit = result.upper_limit
    facts = []
    if result.method != "none":
        uncalibrated = result.upper_limit_no_calibration
        change = (limit - uncalibrated) / abs(uncalibrated)  # The limit on a parameter may be negative.
        facts.append(("without calibration", f"{uncalibrated:.6e} (calibration changes the limit by {change:+.2%})"))
    facts.append(("numerical error", f"{result.numerical_error:.0e}"))
    unit = signal_text.unit_of(result, parameters.limited_name(result))
    headline = f"{_title(result, 'upper limit')}: {limit:.6e}{unit}"
    return LimitText([*measured.estimates_table(result), "", headline], facts)


def _map(result: Result) -> LimitText:
    shape = " x ".join(map(str, result.upper_limit.shape))
    facts = [
        ("smallest", f"{result['map/smallest']:.6e}"),
        ("median", f"{result['map/median']:.6e}"),
        ("largest", f"{result['map/largest']:.6e}"),
        *loudest.facts(result),
        ("numerical error", f"at most {result['map/largest_error']:.0e}"),
        _baselines(result),
        ("missing a baseline", text.counted(result["map/missing_a_baseline"], "element")),
        ("without data (NaN)", text.counted(result["map/without_data"], "element")),
    ]
    return LimitText([f"{_title(result, 'upper limits')}, for a map of shape {shape}"], facts)


def _modes_or_multipoles(result: Result) -> LimitText:
    columns = {"upper limit": result.upper_limit, "no calibration": result.upper_limit_no_calibration}
    facts = [("numerical error", f"at most {np.nanmax(result.numerical_error):.0e}"), _baselines(result)]
    if Layout.of(result) is Layout.MODES:
        low, high = result["interval"].T
        columns |= {"mean": result["mean"], "interval from": low, "to": high}
        pulls = views.pulls(result)
        if pulls:
            facts.append(("pulls, in sigma", ", ".join(f"{name} {pull:+.2f}" for name, pull in pulls.items())))

    heading, labels, _ = views.mode_labels(result)
    rows = [[heading, *columns]]
    for mode, label in enumerate(labels[:MOST_ROWS]):
        rows.append([label, *(f"{column[mode]:.5e}" for column in columns.values())])
    lines = [_title(result, "upper limits"), "", *table(rows)]
    if len(labels) > MOST_ROWS:
        lines.append(f"and {len(labels) - MOST_ROWS} more, in the result and in --format json")
    return LimitText([*lines, ""], facts)


def _scan(result: Result) -> LimitText:
    axes = {axis.name: axis.values for axis in curves.scanned_axes(result)}
    limits = result.upper_limit

    def coordinates(flat_index: int) -> dict[str, str]:
        """The value of each scanned parameter at one point."""
        indices = np.unravel_index(flat_index, limits.shape)
        values = {name: axes[name][index] for name, index in zip(axes, indices, strict=True)}
        return {name: value if isinstance(value, str) else f"{value:.6g}" for name, value in values.items()}

    def point(flat_index: int) -> str:
        return ", ".join(f"{name} {value}" for name, value in coordinates(flat_index).items())

    def limit_at(flat_index: int) -> str:
        return f"{limits.flat[flat_index]:.6e} at {point(flat_index)}"

    scanned = " x ".join(f"{name} ({len(values):,})" for name, values in axes.items())
    lines = [f"{_title(result, 'upper limits')}, for a scan of {scanned}"]
    if limits.size <= MOST_ROWS:
        rows = [[*axes, "upper limit", "no calibration"]]
        for flat_index, limit in enumerate(limits.flat):
            uncalibrated = result.upper_limit_no_calibration.flat[flat_index]
            rows.append([*coordinates(flat_index).values(), f"{limit:.6e}", f"{uncalibrated:.6e}"])
        lines += ["", *table(rows), ""]

    facts = [("smallest", limit_at(int(np.nanargmin(limits)))), ("largest", limit_at(int(np.nanargmax(limits))))]
    excluded = np.count_nonzero(limits < 1)
    # A formula whose limits all lie below 1 is most likely a bare shape, which predicts nothing.
    is_prediction = "template" in axes or (limits >= 1).any()
    if can_exclude(result) and excluded and is_prediction:
        facts.append(("excluded (A below 1)", f"{excluded:,} of {text.counted(limits.size, 'point')}"))
    facts += scan_text.crossing_facts(result)
    loudest_point = scan_text.loudest_point(result)
    if loudest_point:
        flat_index, snr = loudest_point
        is_bank = any(axis.is_bank for axis in curves.scanned_axes(result))
        remedy = "run that point alone" if is_bank else f"give {text.listed(list(axes))} a prior"
        facts.append(("loudest", f"SNR {snr:.1f} at {point(flat_index)}: to measure this signal, {remedy}"))
    facts.append(("numerical error", f"at most {result.numerical_error[~np.isnan(limits)].max():.0e}"))
    return LimitText(lines, [*facts, _baselines(result)])


_BY_LAYOUT = {
    Layout.SINGLE: _single,
    Layout.SCAN: _scan,
    Layout.MAP: _map,
    Layout.MODES: _modes_or_multipoles,
    Layout.MULTIPOLES: _modes_or_multipoles,
}


def limit_text(result: Result) -> LimitText:
    """The top of the result's summary, and its first facts."""
    return _BY_LAYOUT[Layout.of(result)](result)
