"""Finds the columns of a template that are not curves of Omega, by their labels or by their numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from calul.config.templates import MOST_CURVES, Template
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.arrays import counts_rows
from calul.inputs.tables import labels, lookup, number_checks, statements, units
from calul.inputs.tables.columns import FREQUENCY, Columns, Quantity, named
from calul.inputs.tables.reader import NumberTable, TableKind
from calul.inputs.tables.statements import Concern, searching

FAR_ABOVE_ONE = 10.0
"""Omega is a share of the critical density. A curve with half of its values above this is something else."""
AXIS_SLACK = 1e3
"""Another curve's frequencies lie within this factor of the first column's range."""

_is_omega = named("- h2", "omega om ω", "- gw", "- h2 0")
_log10 = searching(r"(?<![a-z])(log[_ {]{0,2}(?:10|₁₀))")
_logarithm = searching(r"(?<![a-z])(log[_ {]{0,2}(?:10|₁₀)|l(?:og|g|n)(?= ?[(\[]|[_ ]?(?:f|om|ω|\\|h)))")
_natural_logarithm = searching(r"^(ln)(?:(?![a-z])|f|om)")
_STRAIN = r"h_?\{?c|s_?\{?h|[ap]sd|(?:characteristic.)?strain"
_strain_label = searching(rf"^(?:log_?10\W?)?\W*({_STRAIN})(?![a-z0-9_])")
_strain = searching(rf"(?<![a-z])({_STRAIN})(?![a-z0-9])")
_omega_times_number = searching(r"^(\d[\d.e+-]*+ ?[*×] ?)(?:omega|ω)|^(?:omega|ω)\w{0,4}( ?[*×/] ?\d\S*+| x ?\d\S*+)")
_NO_MODEL = re.compile(r"sens\w*|noise|snr|pi|plis?|pls|limits?|ul|sigma|err|errors?|std|unc\w*|weights?|[dδ]omega")


def table_kind(template: Template) -> TableKind:
    """Return how to read this template's file."""
    frequency = replace(FREQUENCY, is_log10=template.log10 in ("frequency", "both"))
    omega = Quantity(
        "omega",
        _is_omega,
        scale_key="omega",
        units=frozenset(),
        has_free_labels=True,
        is_repeated=True,
        is_log10=template.log10 in ("omega", "both"),
    )
    return TableKind("a template", (frequency, omega), judge=partial(_judge, template, frequency, omega))


def too_many_curves(template: Template) -> InputError:
    return InputError(
        f"{template.file.name}: a bank may hold {MOST_CURVES:,} curves, one a column. Split it; or, if its rows are "
        "the curves, transpose it."
    )


def _judge(template: Template, frequency: Quantity, omega: Quantity, columns: Columns) -> Sequence[Quantity]:
    """Warn of curves that may be no models. Return the two quantities, with the concerns that the config leaves."""
    if len(columns.indices["omega"]) > MOST_CURVES:
        raise too_many_curves(template)
    if "omega" not in template.columns:
        _leave_out_times(columns)
        _warn_of_other_quantities(columns)
    logarithms = _logarithm_concerns(template, columns)
    omega_concerns = [*_size_concerns(template, columns), *logarithms]
    if template.h_squared is None:
        consequence = "but it is read as Omega itself. Write LINE and set signal.h0, or h_squared: false"
        omega_concerns.append(Concern(statements.h_squared, consequence, "h_squared: true"))
    in_labels = [concern for concern in logarithms if concern.only_in_labels]
    return replace(frequency, concerns=in_labels), replace(omega, concerns=omega_concerns)


def _without_parameters(label: str) -> str:
    """Return the label without a part such as `log10(Gmu)=-11`, which only names the curve."""
    return re.sub(r"(?<![^\s,;])[^\s=,;]*+ ?=.*", "", label)


def _logarithm_concerns(template: Template, columns: Columns) -> list[Concern]:
    consequence = "a natural logarithm. Convert the table to f and Omega, or to their log10"
    concerns = [Concern(_natural_logarithm, consequence, "", stops=True, only_in_labels=True)]
    if template.log10 is not None:
        return concerns

    def in_label(label: str) -> str | None:
        return _logarithm(_without_parameters(label))

    def in_comment(comment: str) -> str | None:
        return (_log10 if columns.table.has_header else _logarithm)(_without_parameters(comment))

    logged = [key for key, indices in columns.indices.items() if any(in_label(columns.label(k)) for k in indices)]
    option = f"log10: {'both' if len(logged) == 2 else next(iter(logged), 'omega')}"
    consequence = "so it is labelled as a logarithm. If that is to base 10, write LINE"
    concerns.append(Concern(in_label, consequence, option, stops=True, only_in_labels=True))
    consequence = "but its columns are read as plain f and Omega. Write LINE, or with frequency, both or neither"
    return [*concerns, Concern(in_comment, consequence, option)]


def _size_concerns(template: Template, columns: Columns) -> list[Concern]:
    """Return the concerns for a strain and for a factor, which `scale` settles."""
    if "omega" in template.scale:
        return []
    curve_labels = [columns.sure_label(index) for index in columns.indices["omega"]]
    comments = [comment.words for comment in statements.comments_of(columns.origin, columns.table)]
    remedy = "Convert the table to f and Omega; or, if it holds those, write LINE"
    concerns = [Concern(_strain_label, f"a strain. {remedy}", "scale: {omega: 1}", stops=True, only_in_labels=True)]
    if not re.search("omega|ω", " ".join([*curve_labels, *comments, template.file.basename]).lower()):
        concerns.append(Concern(_strain, f"a strain, but it is read as Omega. {remedy}", "scale: {omega: 1}"))
    if template.log10 == "neither":  # It confirms that the values are plain.
        return concerns

    def factor_in_label(label: str) -> str | None:
        # In a bank, a number that differs from label to label is the curve's name.
        factor = _factor_beside_omega(label)
        if factor and all(factor in other for other in curve_labels):
            return factor
        return _omega_times_number(statements.without_h_squared(label))

    consequence = "so it may be scaled, but is read as it stands. State the factor that gives Omega, 1 if none: LINE"
    concerns.append(Concern(factor_in_label, consequence, "scale: {omega: ...}", only_in_labels=True))
    return concerns + statements.scale_concerns("omega", stops=False, in_labels=len(curve_labels) == 1)


def _factor_beside_omega(label: str) -> str | None:
    """Return the factor in `model [1e-9]`, `1e9 Omega` or `Omega (%)`. `Gmu_1e-9` and `1e-9` have none."""
    for part in labels.bracketed(label):
        if units.is_scaled(part) and not re.search(
            r"=|[a-wyz]{2}", re.sub("percent|db|units?|of|in", "", part.lower())
        ):
            return part
    match = re.search(statements.POWER_OF_TEN, labels.stem(label))
    return match[0] if match and _is_omega(label.replace(match[0], "").replace("x", "")) else None


def _leave_out_times(columns: Columns) -> None:
    """Set aside a column such as `t` or `index`, which is not a curve. It is later named in a warning as unused."""
    no_curves = labels.TIMES | labels.ROW_NUMBERS
    curves = [index for index in columns.indices["omega"] if columns.label(index).lower() not in no_curves]
    columns.indices["omega"] = curves or columns.indices["omega"]


def _is_other_quantity(columns: Columns, index: int) -> bool:
    label = columns.sure_label(index)
    if columns.table.columns[index].values.dtype.kind == "b" or number_checks.are_flags(columns.stored(index)):
        return len(columns.indices["omega"]) > 1
    if re.search(r"\d", statements.without_h_squared(label)):
        return False  # `sigma=0.5` and `limit_2` are models' names.
    words = labels.words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|PI|SNR)", " ", label))
    return labels.is_flag(label) or any(map(_NO_MODEL.fullmatch, words))


def _warn_of_other_quantities(columns: Columns) -> None:
    curves = columns.indices["omega"]
    others = [index for index in curves if _is_other_quantity(columns, index)]
    if not others:
        return
    models = [str(index + 1) for index in curves if index not in others] or [str(curves[0] + 1)]
    columns.warnings.append(
        f"{lookup.listing([columns.name(index) for index in others], 3)} may be a sensitivity, an error or a flag, "
        "but is read as a model. Say which columns are models, as in "
        + columns.option(f"columns: {{omega: [{lookup.listing(models)}]}}")
    )


def _is_axis(values: Array, frequencies: Array) -> bool:
    """Whether a curve runs one way over a range like that of the frequencies, and beyond 1."""
    values = values[np.isfinite(values)]
    positive = frequencies[frequencies > 0]
    if len(values) < 2 or not positive.size or values.max() <= 1:
        return False
    steps = np.diff(values)
    runs_one_way = (steps > 0).all() or (steps < 0).all()
    lowest = values[values > 0].min()
    return bool(runs_one_way and positive.min() / AXIS_SLACK < lowest and values.max() < positive.max() * AXIS_SLACK)


def refuse_other_axes(template: Template, table: NumberTable) -> None:
    """Stop at a "curve" that counts the rows, or that is the next curve's frequencies, as in a digitizer's X,Y,X,Y."""
    columns = table.columns
    indices = columns.indices["omega"]
    omega = table.matrices["omega"]
    if "omega" in template.columns or len(indices) == 1:
        return
    (frequency_index,) = columns.indices["frequency"]
    has_small_curve = bool((np.nanmax(omega, axis=0, initial=0) < 1e-2).any())
    for index, values in zip(indices, omega.T, strict=True):
        if counts_rows(values) and has_small_curve:
            models = lookup.listing([str(other + 1) for other in indices if other != index])
            raise InputError(
                f"{columns.where}: {columns.name(index)} counts the rows, and is no curve. Say which columns are "
                f"models, as in {columns.option(f'columns: {{omega: [{models}]}}')}."
            )
        label = columns.sure_label(index)
        repeats_label = bool(label) and label.partition(".")[0] == columns.sure_label(frequency_index)
        if repeats_label or (has_small_curve and _is_axis(values, table["frequency"])):
            pairs = [(frequency_index, indices[0])] * (index != indices[0]) + [(index, index + 1)] * (
                index != indices[-1]
            )
            entries = [columns.option(f"columns: {{frequency: {f + 1}, omega: {curve + 1}}}") for f, curve in pairs]
            raise InputError(
                f"{columns.where}: {columns.name(index)} looks like frequencies, not like Omega. Give each curve an "
                f"entry that says which columns are its own, as in template: [{', '.join(entries)}]."
            )


def size_warnings(template: Template, table: NumberTable) -> list[str]:
    """Return a warning if a curve lies far above 1."""
    if "omega" in template.scale:
        return []
    columns = table.columns
    omega = table.matrices["omega"]
    is_large = 2 * (omega > FAR_ABOVE_ONE).sum(axis=0) > (omega > 0).sum(axis=0)
    if not is_large.any():
        return []
    curve = int(is_large.argmax())
    return [
        f"{template.file.basename}: {columns.name(columns.indices['omega'][curve])} reaches "
        f"{np.nanmax(omega[:, curve]):.3g}, but Omega is below 1. If it is another quantity, such as frequencies, "
        f"choose the curves in `columns`. If not, state the factor that gives Omega, 1 if none: "
        f"{columns.option('scale: {omega: ...}')}."
    ]
