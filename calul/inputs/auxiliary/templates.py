"""A theorist's table of frequency and Omega, as curves."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calul.config.templates import MOST_CURVES, Template
from calul.core.arrays import Array
from calul.core.spectra.shapes import Curve
from calul.errors import InputError
from calul.inputs.auxiliary import template_checks
from calul.inputs.tables.reader import NumberTable, read_table


@dataclass
class Templates:
    """The curves of one `template` key. Several are a bank."""

    names: list[str] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    descriptions: list[str] = field(default_factory=list)
    """For each file, a line on how it was read."""
    is_size_judged: bool = False
    """Whether the config has stated the size of Omega by `scale`, or a warning has already questioned it."""


def read(templates: Sequence[Template], h0: float | None) -> Templates:
    """Return the curves in all the files, as Omega for the Hubble constant `h0` over frequency in Hz."""
    bank = Templates()
    for template in templates:
        table = read_table(template, template_checks.table_kind(template))
        if len(bank.curves) + table.matrices["omega"].shape[1] > MOST_CURVES:
            raise template_checks.too_many_curves(template)
        template_checks.refuse_other_axes(template, table)
        _require_sound_rows(template, table)

        divisor = h0**2 if template.h_squared and h0 else 1.0
        bank.curves += _curves(table, divisor)
        bank.names += _names(template, table, is_only_file=len(templates) == 1)
        size_warnings = template_checks.size_warnings(template, table)
        bank.warnings += table.warnings + size_warnings
        bank.is_size_judged |= bool(size_warnings) or "omega" in template.scale
        bank.descriptions.append(table.description + (f"; divided by h0² = {divisor:.4g}" if divisor != 1 else ""))
    bank.names = _numbered_if_repeated(bank.names)
    return bank


def _has_omega(table: NumberTable) -> Array:
    """Return for each row whether any curve has a value in it. In a bank, each curve may have its own rows."""
    return np.asarray(~np.isnan(table.matrices["omega"]).all(axis=1))


def _require_sound_rows(template: Template, table: NumberTable) -> None:
    def log10_remedy(which: str) -> str:
        line = table.columns.option(f"log10: {which}")
        return (
            "Correct it, or log10" if template.log10 else f"If the column is a logarithm, write {line}, or log10: both"
        )

    frequencies = table["frequency"]
    omega = table.matrices["omega"]
    has_omega = _has_omega(table)
    is_empty = np.isnan(frequencies) & ~has_omega
    is_frequency = np.isfinite(frequencies) & (frequencies >= 0)
    table.require(is_frequency | is_empty, f"the frequency is negative or missing. {log10_remedy('frequency')}.")
    is_omega = ~((omega < 0) | np.isinf(omega)).any(axis=1)
    table.require(is_omega, f"Omega is negative or infinite. {log10_remedy('omega')}.")
    if np.count_nonzero(~is_empty) < 2:
        raise InputError(
            f"{template.file.name}: a template needs two or more rows, each with a frequency and Omega. Check the file."
        )

    filled = np.flatnonzero(~is_empty)
    direction = 1 if frequencies[filled[-1]] >= frequencies[filled[0]] else -1
    is_in_order = np.ones(len(frequencies), bool)
    is_in_order[filled[1:]] = direction * np.diff(frequencies[filled]) >= 0
    table.require(
        is_in_order,
        "the frequency is out of order. Sort the rows by frequency, and give each curve its own column or file.",
    )
    is_between = np.maximum.accumulate(has_omega) & np.maximum.accumulate(has_omega[::-1])[::-1]
    table.require(
        has_omega | is_empty | ~is_between,
        "Omega is missing between rows that have it. Fill the row, with 0 if the model is zero there; or remove it, "
        "to interpolate across.",
    )


def _curves(table: NumberTable, divisor: float) -> list[Curve]:
    """Return each column of Omega over the rows in which it has a value, in rising frequency."""
    frequencies = table["frequency"]
    curves = []
    for omega in table.matrices["omega"].T:
        rows = np.flatnonzero(~np.isnan(omega) & (frequencies > 0))
        if len(rows) < 2:
            raise InputError(f"{table.columns.origin}: a curve has fewer than two values. Fill or remove its column.")
        if frequencies[rows[-1]] < frequencies[rows[0]]:
            rows = rows[::-1]
        curves.append(Curve(frequencies[rows], omega[rows] / divisor))
    return curves


def _names(template: Template, table: NumberTable, *, is_only_file: bool) -> list[str]:
    """Return the curves' names. A file's only curve is named after the file, and a bank's curves by their labels."""
    file = template.file.basename
    columns = table.columns
    names = [columns.label(index) or f"column {index + 1}" for index in columns.indices["omega"]]
    if len(names) == 1:
        is_one_of_several = bool(columns.spare()) and not is_only_file
        return [f"{file}: {names[0]}" if is_one_of_several else file]
    return names if is_only_file else [f"{file}: {name}" for name in names]


def _numbered_if_repeated(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
