"""A theorist's table of frequency and Omega, as curves."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calul.config.templates import MOST_CURVES, Template
from calul.core.spectra.shapes import Curve
from calul.errors import InputError
from calul.inputs.tables import labels, units
from calul.inputs.tables.number_table import NumberTable, hertz, read_numbers

_LOGARITHM = re.compile(r"(?<![a-z])(?:log[_ {]{0,2}(?:10|₁₀)|l(?:og|g|n)(?: ?[(\[]|[_ ]?(?:f|om|ω|\\|h)))")
_NATURAL = re.compile(r"ln(?![a-z])|ln(?:f|om)")
_STRAIN = re.compile(r"(?:log_?10\W?)?\W*(?:h_?\{?c|s_?\{?h|[ap]sd|(?:characteristic.)?strain)(?![a-z0-9_]).*")
_H_SQUARED = re.compile(r"(?:(?<![a-z])|(?<=omega)|(?<=gw)|(?<=om))h(?:_?0)?(?:(?:\^|\*\*)\{?2|2|²|_?sq)(?!\d)")


@dataclass(frozen=True)
class Templates:
    names: list[str]
    curves: list[Curve]
    warnings: list[str]


def _columns(template: Template, table: NumberTable) -> list[int]:
    """The frequency's, and then the curves'."""
    columns = list(range(table.values.shape[1]))
    if table.labels:
        named = [k for k in columns if labels.role(table.labels[k]) == "frequencies"]
        if len(named) > 1:
            raise InputError(
                f"{template.file.name}: has {len(named)} columns of frequencies. Give each curve that has its own "
                "frequencies a file, and list the files."
            )
        columns = named + [k for k in columns if k not in named and table.labels[k].lower() not in labels.COUNTERS]
    if len(columns) < 2 or len(table.values) < 2:
        raise InputError(
            f"{template.file.name}: a template needs two or more rows, each with a frequency and Omega. Check the file."
        )
    return columns


def _remedy(template: Template, option: str) -> str:
    return f"template: {{file: {template.file.basename}, {option}}}"


def _check_header(template: Template, table: NumberTable, columns: list[int]) -> list[str]:
    """Refuse a column that is labelled as a logarithm. Warn of what the header or the name only suggests."""
    name, warnings = template.file.basename, []
    header = " ".join([table.remarks, *table.labels, *table.units]).lower()
    for label in (table.labels[k] for k in columns if table.labels):
        if _NATURAL.match(label.lower()) or _STRAIN.fullmatch(label.lower()):
            raise InputError(
                f"{template.file.name}: its column {label} is labelled as a strain or a natural logarithm. Convert the "
                "table to f and Omega, or to their log10."
            )
    if template.log10 is None:
        logs = [bool(table.labels and _LOGARITHM.search(table.labels[k].lower())) for k in columns]
        which = "both" if logs[0] and any(logs[1:]) else "frequency" if logs[0] else "omega"
        if any(logs):
            raise InputError(
                f"{template.file.name}: its column {table.labels[columns[logs.index(True)]]} is labelled as a "
                f"logarithm. If that is to base 10, write {_remedy(template, f'log10: {which}')}."
            )
        if "log10" in header.replace("_", ""):
            warnings.append(
                f"{name}: its header speaks of log10, but its columns are read as plain f and Omega. Write "
                f"{_remedy(template, 'log10: omega')}, or with frequency, both or neither."
            )
    label = table.labels[columns[1]] if table.labels and len(columns) == 2 else ""  # A bank's hold parameters.
    if template.log10 is None and units.is_scaled(label) and "=" not in label:
        warnings.append(
            f"{name}: its column {label} may be scaled, but is read as it stands. If it is, store plain values; if "
            f"not, write {_remedy(template, 'log10: neither')}."
        )
    if template.h_squared is None and _H_SQUARED.search(f"{header} {name.lower()}"):
        warnings.append(
            f"{name}: its header or name speaks of h², but it is read as Omega itself. Write "
            f"{_remedy(template, 'h_squared: true')} and set signal.h0, or h_squared: false."
        )
    return warnings


def _curves(template: Template, table: NumberTable, columns: list[int], h0: float | None) -> list[Curve]:
    f, omega = table.values[:, columns[0]], table.values[:, columns[1:]]
    f = (10**f if template.log10 in ("frequency", "both") else f) * hertz(template.file, table, columns[0])
    omega = 10**omega if template.log10 in ("omega", "both") else omega
    for what, option, sound in (
        ("the frequency is negative or missing", "frequency", np.isfinite(f) & (f >= 0)),
        ("Omega is negative or infinite", "omega", ~((omega < 0) | np.isinf(omega)).any(axis=1)),
    ):
        remedy = f"If the column is a logarithm, write {_remedy(template, f'log10: {option}')}, or log10: both"
        table.require(sound, f"{what}. {'Correct it, or log10' if template.log10 else remedy}.")
    step = 1 if f[-1] >= f[0] else -1
    table.require(
        np.r_[True, step * np.diff(f) >= 0],
        "the frequency is out of order. Sort the rows by frequency, and give each curve its own column or file.",
    )
    found = []
    for column in omega.T / (h0**2 if template.h_squared and h0 else 1.0):
        rows = np.flatnonzero(~np.isnan(column) & (f > 0))[::step]  # A bank's curves may differ in length.
        if len(rows) < 2:
            raise InputError(f"{template.file.name}: a curve has fewer than two values. Fill or remove its column.")
        found.append(Curve(f[rows], column[rows]))
    return found


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({place})" for place, name in enumerate(names, 1)]


def read(templates: Sequence[Template], h0: float | None) -> Templates:
    names, curves, warnings = list[str](), list[Curve](), list[str]()
    for template in templates:
        table = read_numbers(template.file)
        columns, file = _columns(template, table), template.file.basename
        if len(curves) + len(columns) - 1 > MOST_CURVES:
            raise InputError(
                f"{template.file.name}: a bank may hold {MOST_CURVES:,} curves, one a column. Split it; or, if its "
                "rows are the curves, transpose it."
            )
        warnings += [*table.warnings, *_check_header(template, table, columns)]
        given = np.flatnonzero(~np.isnan(table.values[:, columns[1:]]).all(axis=1))
        if (gaps := np.flatnonzero(np.diff(given) > 1)).size:  # In a bank, each curve may have its own rows.
            raise InputError(
                f"{table.where(given[gaps[0]] + 1)}: Omega is missing between rows that have it. Fill the row, with 0 "
                "if the model is zero there; or remove it, to interpolate across."
            )
        curves += _curves(template, table, columns, h0)
        own = [table.labels[k] if table.labels else f"column {k + 1}" for k in columns[1:]]
        names += [file] if len(own) == 1 else own if len(templates) == 1 else [f"{file}: {name}" for name in own]
    return Templates(_distinct(names), curves, warnings)
