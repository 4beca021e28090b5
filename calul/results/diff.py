"""How two results differ, beyond what another machine or release would change."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from calul.core.arrays import blocks
from calul.results import gaps, provenance, releases, schema
from calul.results.result import Result, flat_settings
from calul.results.schema import Integral, Rule

_FILE_KEYS = (".file", ".notches", ".envelope", ".draws")
_NAMING_KEYS = (".label", ".unit")
_UNSET = "not set"


def _dataset_differences(
    expected: Result, actual: Result, rtol: float, excused: dict[Integral, float]
) -> Iterator[str]:
    """A line for each dataset that differs, the limits first."""
    paths = set(expected.datasets) | set(actual.datasets)
    if releases.is_older(expected, actual):
        release = releases.release_of(expected)
        paths = {path for path in paths if path in expected or releases.knew_dataset(release, path)}
    for path in sorted(paths, key=lambda path: (not path.startswith("upper_limit"), path)):
        dataset = schema.describe(path)
        if dataset.rule is Rule.NEVER:
            continue
        allowed = max(rtol, excused[dataset.integral]) if dataset.integral else rtol
        report = gaps.compare(expected, actual, path, allowed)
        if report:
            yield f"{path}: {report}"


def _compared_settings(result: Result) -> dict[str, Any]:
    """The config without its `input` and its files' names. They only say where the data lay, which are compared.

    The parameters' labels and units are left out too, since they change no number.
    """
    names = provenance.stored_files(result)
    return {
        key: "a file" if key.endswith(_FILE_KEYS) or str(value) in names else value
        for key, value in flat_settings(result).items()
        if key.partition(".")[0] != "input" and not (key.endswith(_NAMING_KEYS) and isinstance(value, str))
    }


def _is_same_chosen_bound(expected: Result, actual: Result, rtol: float) -> bool:
    """Whether calul chose both values of prior.max, and they agree as well as computed numbers can."""
    if releases.chose_bounds_differently(expected, actual):
        return True
    before = flat_settings(expected).get("prior.max")
    after = flat_settings(actual).get("prior.max")
    if not (isinstance(before, float) and isinstance(after, float)):
        return False
    are_chosen = releases.prior_max_chosen(expected) and releases.prior_max_chosen(actual)
    return are_chosen and math.isclose(before, after, rel_tol=rtol)


def _is_same_setting(key: str, before: Any, after: Any) -> bool:
    """A site's arms are scaled to unit length, which may change their last digit when a stored config is run again."""
    if ".sites." in key and isinstance(before, list) and isinstance(after, list):
        return len(before) == len(after) and np.allclose(before, after, rtol=1e-14, atol=0)
    return bool(before == after)


def _setting_differences(expected: Result, actual: Result, rtol: float) -> Iterator[str]:
    """A line for each config key or attribute that differs."""
    before = _compared_settings(expected)
    after = _compared_settings(actual)
    added = [key for key in after if key not in before]
    if releases.is_older(expected, actual):
        added = [key for key in added if releases.knew_setting(releases.release_of(expected), key)]
    for key in [*before, *added]:
        if key == "prior.max" and _is_same_chosen_bound(expected, actual, rtol):
            continue
        if not _is_same_setting(key, before.get(key, _UNSET), after.get(key, _UNSET)):
            yield f"config.{key}: expected {before.get(key, _UNSET)}, actual {after.get(key, _UNSET)}"
    if releases.release_of(expected) == schema.V2:  # It knew the polarization, but had no dataset for it.
        polarizations = [releases.polarization(result) for result in (expected, actual)]
        if polarizations[0] != polarizations[1]:
            yield "polarization: expected {}, actual {}".format(*polarizations)
    if expected.method != actual.method:
        yield f"method: expected {expected.method}, actual {actual.method}"
    if expected.credible_level != actual.credible_level:
        yield f"credible_level: expected {expected.credible_level}, actual {actual.credible_level}"


def _notes_on_precision(expected: Result, rtol: float, excused_gap: float) -> list[str]:
    """A note, if the limits were compared more coarsely than the user asked."""
    if excused_gap == math.inf:
        return [
            "the limits and posteriors were not compared: they depend on the prior.max that calul chose, and calul "
            f"{expected.calul_version} chose it by another rule. Set prior.max, and store the result again"
        ]
    if excused_gap > rtol:
        return [f"the limits were compared to {excused_gap:.2g}, as finely as calul {expected.calul_version} knew them"]
    return []


@np.errstate(all="ignore")
def limit_change(expected: Result, actual: Result) -> str:
    """One line on how far the limit moved or, among several limits, the one that moved most."""
    before = expected.datasets.get("upper_limit")
    after = actual.datasets.get("upper_limit")
    if before is None or after is None or np.shape(before) != np.shape(after):
        return "upper_limit: not comparable"
    if not np.shape(before):
        return f"upper_limit: {before:.10g} -> {after:.10g} (relative change {after / before - 1:+.2e})"
    largest = 0.0
    for block in blocks(before.shape, gaps.BLOCK):
        changes = abs(after[block] / before[block] - 1)
        largest = np.fmax.reduce(changes.ravel(), initial=largest)
    return f"upper_limit: largest relative change {largest:.2e}"


@np.errstate(all="ignore")
def differences(expected: Result, actual: Result, rtol: float) -> tuple[list[str], list[str]]:
    """A line for each difference; and notes on changed files and on what an earlier release excuses."""
    excused = releases.excused_gaps(expected, actual)
    lines = [*_dataset_differences(expected, actual, rtol, excused), *_setting_differences(expected, actual, rtol)]
    notes = _notes_on_precision(expected, rtol, excused[Integral.LIMIT])

    if len(expected.warnings) != len(actual.warnings):  # Their wording and figures may change.
        warnings = f"warnings: expected {list(expected.warnings)}, actual {list(actual.warnings)}"
        if releases.is_older(expected, actual):  # A later release checks more, and may reach a missed tolerance.
            notes.append(f"{warnings} (no difference, as calul {expected.calul_version} made other checks)")
        else:
            lines.append(warnings)
    notes += provenance.changed_files(expected, actual)
    if lines:
        notes += provenance.changed_libraries(expected, actual)
    return lines, notes
