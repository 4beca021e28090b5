"""The quantities in a table of a search's data, and what its labels and comments must not say of them unnoticed."""

import re

from calul.config.sources import Source
from calul.inputs.formats.contents import Table
from calul.inputs.tables import labels, statements, units
from calul.inputs.tables.columns import FREQUENCY, Quantity
from calul.inputs.tables.statements import Concern

_USUAL_PLACES = {"frequencies": 1, "baselines": 1, "point_estimate": 2, "sigma": 3}
_HARMLESS_NUMBERS = re.compile(
    r"[a-z]\d|[a-z] ?(?:\^|\*\*)\S{1,20}|1 ?/|\b1[- ]?(?:sigma|σ|s\.?d)|[\d.]{1,20} ?hz"
    r"|(?:alpha|α|fref|h0?) ?= ?[-\d./]+",
    re.IGNORECASE,
)
"""Matches the numbers that are no factor: in a run's name, a physical unit, `1 sigma`, a frequency or a convention."""
_QUALIFIER = re.compile(r"[\d⁰¹²³⁴-⁹]|square|relative|fraction|inverse|twice|double|two|three|width", re.IGNORECASE)
NOT_SIGMA = (
    "which is not sigma. Say what the columns are, as in {file: ..., columns: {frequency: 1, point_estimate: 2, "
    "sigma: 3}, scale: {sigma: 0.5}} for two sigma; for a variance, write variance: 3 and no scale"
)


def quantities(table: Table, source: Source) -> dict[str, Quantity]:
    """Return each quantity by its key, with the concerns that the config leaves."""
    estimate_concerns = [] if "point_estimate" in source.scale else [_qualified_label("point_estimate")]
    listed = [
        FREQUENCY,
        Quantity("baseline", lambda label: labels.role(label) == "baselines"),
        Quantity("point_estimate", lambda label: labels.role(label) == "point_estimate", concerns=estimate_concerns),
        Quantity("sigma", lambda label: labels.role(label) == "sigma", concerns=_sigma_concerns(table, source)),
        Quantity("frequency_mask", lambda label: labels.role(label) == "frequency_mask"),
    ]
    return {quantity.key: quantity for quantity in listed}


def _sigma_concerns(table: Table, source: Source) -> list[Concern]:
    is_stated = "sigma" in source.columns or "variance" in source.columns
    concerns = []
    if "sigma" not in source.scale:
        concerns += statements.scale_concerns("sigma", stops=True, in_labels=False)
    if "sigma" not in source.scale and "variance" not in source.columns:
        consequence = "but was read as sigma. Name it as variance in `columns`, or give its factor, 1 if none: LINE"
        concerns.append(Concern(labels.other_error, consequence, "scale: {sigma: ...}", only_in_labels=True))
        concerns.append(_qualified_label("sigma"))

    def other_error(comment: str) -> str | None:
        is_about_columns = len(table.columns) == 3 and re.search(r"\bcol(umn)?s?\b", comment, re.IGNORECASE)
        return labels.other_error(comment) if is_about_columns or not table.has_header else None

    if not is_stated and "sigma" not in source.scale:
        concerns.append(Concern(other_error, NOT_SIGMA, "", stops=True, only_in_comments=True))
    if not is_stated and not table.has_header:
        consequence = "which seems to be an unusual order. Head the columns with one word each, or state them: LINE"
        option = "columns: {frequency: ..., point_estimate: ..., sigma: ...}"
        concerns.append(Concern(_unusual_order, consequence, option, stops=True, only_in_comments=True))
    return concerns


def _qualified_label(key: str) -> Concern:
    """Return the concern for a factor in a label. It could be meant either way round, so it stops the run."""

    def search(label: str) -> str | None:
        if key == "sigma" and labels.other_error(label):
            return None  # That has its own concern.
        in_brackets = " ".join(labels.bracketed(label))
        if _QUALIFIER.search(_HARMLESS_NUMBERS.sub("", in_brackets)):
            return in_brackets
        has_factor = re.search(r"\d ?[*×]|[*×/] ?\d", statements.without_h_squared(labels.stem(label)))
        return "a factor or a logarithm" if has_factor or units.is_scaled(label) else None

    consequence = (
        "so it is scaled or qualified. State the factor that gives plain values and one standard deviation, 1 if none: "
        "LINE"
    )
    return Concern(search, consequence, f"scale: {{{key}: ...}}", stops=True, only_in_labels=True)


def _roles_in(comment: str) -> list[str]:
    """Return the quantities that the comment's words name, in their order."""
    words = [word for word in re.split(r"[\s,;|]+", comment.strip("#% ")) if len(word) < 100]
    return [role for role in map(labels.role, words) if role in _USUAL_PLACES]


def _unusual_order(comment: str) -> str | None:
    """Return the columns that a comment lists or numbers, if they are not in the usual order."""
    roles = _roles_in(comment)
    places = [_USUAL_PLACES[role] for role in roles]
    if len(places) == len(set(places)) == 3 and places != sorted(places):
        return ", ".join(roles)
    for number, note in labels.column_notes(comment).items():
        roles = _roles_in(note)
        if roles and number <= 3 and number not in map(_USUAL_PLACES.get, roles):
            return f"{roles[0]} in column {number}"
    return None
