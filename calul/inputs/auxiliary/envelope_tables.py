"""An observatory's table of calibration errors: frequency, then magnitude and phase at the median, -1 and +1 sigma."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from calul.config.envelopes import COLUMNS
from calul.config.schema import EnvelopeSource
from calul.config.tables import TableSource
from calul.core.arrays import Array
from calul.core.calibration.envelopes.envelope import Envelope
from calul.errors import InputError
from calul.inputs.tables import labels, number_checks
from calul.inputs.tables.columns import FREQUENCY, Columns, Quantity
from calul.inputs.tables.reader import NumberTable, TableKind, read_table
from calul.inputs.tables.statements import Concern, scale_concerns, searching

_USUAL_ORDER = "frequency; the median magnitude and phase; both at -1 sigma; both at +1 sigma"
_AS_FACTORS = "Give magnitudes as factors near 1, such as 1.03 for +3%"
_AS_RADIANS = "Give phases in radians, or write scale: {phase: 0.01745329} for degrees"
ONE_SIGMA_PERCENTS = (15.87, 50, 68.27, 84.13)
"""The percentiles of the median and of its bounds, and the share between those."""

_PARTS = {"magnitude": r"mag|amp|abs|modulus", "phase": r"pha|phi|angle|arg|φ"}
_SIDES = {
    "low": r"(?<![\w+/])[-−] ?[\d.]++|minus|lower|(?<![a-z])(?:lo|low|min)(?![a-z])|(?<![\d.])(?:16|15\.\d)",
    "high": r"\+ ?[\d.]++|plus|upper|(?<![a-z])(?:hi|high|max)(?![a-z])|(?<![\d.])84",
}
_PERCENT_LEVEL = re.compile(
    r"(?<![\d.])(\d{1,2}(?:\.\d++)?) ?(?:(?:th|st|nd|rd)?[ _-]?(?:percentile|pctl)|%)|(?<![a-z])[pq](\d\d)(?!\d)"
)
_OTHER_PERCENT_SIGN = re.compile(r"%(?! *+(?:quantile|credib|confid|interval|bound|level|c\.?[li]\b|mag|pha))", re.I)
_percent = searching(r"(?<!\d)(?<!\d )(%)|(percent)(?!ile)|(?<![a-z])(pct|db)(?![a-z])")
_percent_in_comment = searching(r"(?:\bin |[\[(])(%|percent(?!ile)|db\b)")
_degrees = searching(r"(°)|(?<![a-z])(deg(?:rees?)?|mrad)(?![a-z]| of free)")


@dataclass(frozen=True)
class EnvelopeReading:
    envelope: Envelope
    """The factor from the true strain to the data."""
    warnings: list[str]
    description: str
    """How the table was read, in a line."""


@dataclass(frozen=True)
class _Band:
    """The magnitude or the phase: its median and its two bounds, each (rows,)."""

    median: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, table: NumberTable, part: str) -> "_Band":
        return cls(table[part], table[f"{part}_low"], table[f"{part}_high"])


def read(source: EnvelopeSource) -> EnvelopeReading:
    """Return the envelope in ln magnitude and phase. Its width is half the distance between the bounds."""
    quantities = [FREQUENCY, *(_quantity(key, source.scale) for key in COLUMNS[1:])]
    kind = TableKind("an envelope", quantities, file_key="envelope", judge=partial(_judge_order, quantities))
    table = read_table(TableSource(source.envelope, source.columns, source.scale), kind)
    magnitude = _Band.of(table, "magnitude")
    phase = _Band.of(table, "phase")
    _require_sound_rows(table, magnitude, phase)
    _require_usual_units(table, magnitude, phase)

    sign = -1 if source.convention == "data" else 1
    medians = sign * np.array([np.log(magnitude.median), phase.median])
    widths = np.array([np.log(magnitude.high) - np.log(magnitude.low), phase.high - phase.low]) / 2
    widths *= source.scale.get("sigma", 1.0)
    envelope = Envelope(table["frequency"], medians, widths, source.correlation_octaves)

    warnings = table.warnings
    if "magnitude" not in source.scale and number_checks.rounding_step(magnitude.high - magnitude.low):
        warnings.append(
            f"{source.envelope.basename}: its magnitudes are rounded, so that the bounds lie only a few steps apart. "
            f"Save more digits. If they are exact, write {table.columns.option('scale: {magnitude: 1}')}."
        )
    return EnvelopeReading(envelope, warnings, _describe(source, table))


def _quantity(key: str, scale: Mapping[str, float]) -> Quantity:
    """Return one of the six columns of magnitudes and phases, with the concerns that `scale` leaves."""
    part, _, side = key.partition("_")
    concerns = []
    if part == "magnitude" and part not in scale:
        consequence = (
            "but magnitudes are factors near 1, not percent or decibels. Convert them, or give their factor: LINE"
        )
        concerns.append(Concern(_percent, consequence, "scale: {magnitude: ...}", stops=True, only_in_labels=True))
        concerns.append(Concern(_percent_in_comment, consequence, "scale: {magnitude: ...}"))
    if part == "phase" and part not in scale:
        consequence = "but phases are read in radians, not degrees or milliradians. Give their factor, 1 if none: LINE"
        option = "scale: {phase: 0.01745329}"
        concerns.append(Concern(_degrees, consequence, option, stops=True, only_in_labels=True))
        concerns.append(Concern(_degrees, consequence, option))
    if not scale:
        concerns += scale_concerns("phase", stops=False)
    if "sigma" not in scale:
        consequence = (
            "but the bounds are read as 1 sigma. Give the factor that makes them so, such as 0.5 for 2 sigma, 0.608 "
            "for the 5th and 95th percentiles, or 1: LINE"
        )
        concerns.append(Concern(_other_level, consequence, "scale: {sigma: ...}", stops=True, only_in_labels=True))
        concerns.append(Concern(_other_level_in_comment, consequence, "scale: {sigma: ...}"))
    known_units = frozenset(("rad", "radian", "radians") if part == "phase" else ())
    return Quantity(key, partial(_is_named, part, side), part, concerns, known_units, has_free_labels=True)


def _is_named(part: str, side: str, label: str) -> bool:
    """Whether the label names this part and no other, and this side. The median has no side."""
    lower = label.lower()
    parts = [name for name, pattern in _PARTS.items() if re.search(pattern, lower)]
    sides = [name for name, pattern in _SIDES.items() if re.search(pattern, lower)]
    return parts == [part] and sides == ([side] if side else [])


def _other_level(words: str) -> str | None:
    """Return words such as `2 sigma` or `95th percentile`, which put the bounds elsewhere than at 1 sigma."""
    for match in _PERCENT_LEVEL.finditer(words.lower()):
        percent = float(match[1] or match[2])
        if all(abs(percent - usual) > 0.5 for usual in ONE_SIGMA_PERCENTS):
            return match[0]
    spaced = re.sub(r"(?<![\d.])1\.0++(?!\d)", "1", words.replace("_", " "))
    level = labels.other_error(spaced)
    return level if level and level[0] != "/" and level[-1] != "/" else None


def _other_level_in_comment(comment: str) -> str | None:
    """Return the words of a comment that put the bounds elsewhere than at 1 sigma, or None.

    A comment may give a percentage of anything, so only one that is called a level counts.
    """
    return _other_level(_OTHER_PERCENT_SIGN.sub("", comment))


def _judge_order(quantities: Sequence[Quantity], columns: Columns) -> Sequence[Quantity]:
    """Return the quantities, or stop if a column that was assigned by its position precedes the frequencies."""
    (frequency_index,) = columns.indices["frequency"]
    for quantity in quantities[1:]:
        (index,) = columns.indices[quantity.key]
        is_by_place = quantity.key not in columns.stated and not quantity.is_named(columns.sure_label(index))
        if is_by_place and index < frequency_index and "frequency" not in columns.stated:
            keys = ", ".join(f"{key}: ..." for key in COLUMNS)
            raise InputError(
                f"{columns.where}: its columns are in another order than {_USUAL_ORDER}. Say which is which: "
                f"{columns.option(f'columns: {{{keys}}}')}."
            )
    return quantities


def _require_sound_rows(table: NumberTable, magnitude: _Band, phase: _Band) -> None:
    frequencies = table["frequency"]
    is_finite = np.isfinite([table[key] for key in COLUMNS]).all(axis=0)
    table.require(is_finite, "a value is missing or not finite. Fill or remove the row.")
    table.require(frequencies > 0, "the frequency is not positive. Remove the row.")
    rises = np.r_[True, np.diff(frequencies) > 0]
    table.require(rises, "the frequency is out of order. Sort the rows, each once, upwards.")
    table.require(
        (magnitude.median > 0) & (magnitude.low > 0) & (magnitude.high > 0),
        f"a magnitude is not positive, as if in percent. {_AS_FACTORS}, in the columns {_USUAL_ORDER}.",
    )
    for name, band in (("magnitude", magnitude), ("phase", phase)):
        table.require(
            (band.low <= band.median) & (band.median <= band.high),
            f"a bound of the {name} lies on the wrong side of its median. The columns must be {_USUAL_ORDER}; "
            "or state them in `columns`.",
        )


def _require_usual_units(table: NumberTable, magnitude: _Band, phase: _Band) -> None:
    """Stop at numbers that look like percent or degrees."""
    is_far_from_one = abs(np.log(magnitude.median)) > math.log(3)
    is_wide = magnitude.high > 3 * magnitude.low
    is_percent = _if_in_most_rows(is_far_from_one | is_wide) | (magnitude.median > 10)
    table.require(~is_percent, f"the magnitudes look like percent. {_AS_FACTORS}.")

    is_large = (abs(phase.median) > math.pi / 2) | (phase.high - phase.low > math.radians(40))
    is_beyond_a_turn = np.maximum(abs(phase.low), abs(phase.high)) > 2 * math.pi
    table.require(~(_if_in_most_rows(is_large) | is_beyond_a_turn), f"the phases look like degrees. {_AS_RADIANS}.")


def _if_in_most_rows(is_suspect: Array) -> Array:
    """Return `is_suspect` if it holds in most rows, and otherwise False for every row.

    Real envelopes flare at their ends, so a few rows are no sign of other units.
    """
    return np.asarray(is_suspect & (is_suspect.mean() > 0.5))


def _describe(source: EnvelopeSource, table: NumberTable) -> str:
    """Return a line on how the table was read, with one clause for the magnitude and one for the phase."""
    columns = table.columns
    clauses = [table.clauses["frequency"]]
    for part, unit in (("magnitude", ""), ("phase", " rad")):
        indices = [columns.indices[key][0] for key in COLUMNS if key.startswith(part)]
        places = ", ".join(columns.table.columns[index].path or str(index + 1) for index in indices)
        scale = f" with scale {source.scale[part]:g}" if part in source.scale else ""
        band = _Band.of(table, part)
        clauses.append(f"{part} from columns {places}{scale}, {band.low.min():.3g} to {band.high.max():.3g}{unit}")
    sigmas = 1 / source.scale.get("sigma", 1)
    clauses.append(f"each as median, -{sigmas:.3g} and +{sigmas:.3g} sigma")
    if "unused" in table.clauses:
        clauses.append(table.clauses["unused"])
    return f"{table.heading}: {'; '.join(clauses)}"
