"""A table of the correlation M(f) between two sites' magnetometers: frequency, Re M, and perhaps Im M."""

from dataclasses import dataclass

import numpy as np

from calul.config.tables import TableSource
from calul.core.arrays import Array
from calul.core.spectra.magnetic import Correlation
from calul.errors import InputError
from calul.inputs.tables import units
from calul.inputs.tables.columns import FREQUENCY, Quantity, named
from calul.inputs.tables.reader import NumberTable, TableKind, read_table

USUAL_SIZES = (1e25, 1e55)
"""The median of |Re M| lies far within these, in pygwb's units. O3's is near 1e40."""
FEWEST_ROWS_TO_JUDGE = 100
"""A real part that is measured at this many frequencies takes both signs."""
LARGEST_PHASE = 360.0
"""In degrees."""

_NAMES = "m mf mij corr correlation correlations ptestmag"
_IS_NAMED = named("- re real", _NAMES, "- re real", "- hl hv lv h1l1 h1v1 l1v1")
_IS_IMAGINARY = named("im imag imaginary", f"- part {_NAMES}", "- hl hv lv h1l1 h1v1 l1v1")
_MAGNETIC_CORRELATION = TableKind(
    "a magnetic correlation",
    (
        FREQUENCY,
        Quantity(
            "correlation",
            lambda label: _IS_NAMED(label) or named("re real", "- part")(label),
            scale_key="correlation",
            units=frozenset(units.NO_UNIT),
            may_be_complex=True,
        ),
        Quantity(
            "imaginary",
            lambda label: _IS_IMAGINARY(label) or named(_NAMES, "im imag imaginary")(label),
            scale_key="correlation",
            is_optional=True,
        ),
    ),
)


@dataclass(frozen=True)
class CorrelationReading:
    correlation: Correlation
    warnings: list[str]
    description: str
    """How the file was read, in a line."""


def read(source: TableSource) -> CorrelationReading:
    """Return Re M over rising frequencies in Hz. It is 0 in a row that has NaN."""
    table = read_table(source, _MAGNETIC_CORRELATION)
    frequencies = table["frequency"]
    values = table["correlation"].real
    is_empty = np.isnan(frequencies) & np.isnan(values)
    is_frequency = np.isfinite(frequencies) & (frequencies >= 0)
    table.require(is_frequency | is_empty, "the frequency is negative or missing. Correct the row.")
    table.require(~np.isinf(values), "M is infinite. Write nan or 0 where it is not known.")

    rows = np.flatnonzero(~is_empty)
    if len(rows) < 2 or not np.nan_to_num(values).any():
        raise InputError(
            f"{source.file.name}: a magnetic correlation needs two or more rows, and an M other than 0. Check the file."
        )
    if frequencies[rows[-1]] < frequencies[rows[0]]:
        rows = rows[::-1]
    is_in_order = np.ones(len(frequencies), bool)
    is_in_order[rows[1:]] = np.diff(frequencies[rows]) > 0
    table.require(is_in_order, "the frequency is repeated or out of order. Sort the rows by frequency.")

    correlation = Correlation(frequencies[rows], np.nan_to_num(values[rows]))
    warnings = table.warnings + _number_warnings(source, table, correlation.values[correlation.values != 0])
    return CorrelationReading(correlation, warnings, table.description)


def _number_warnings(source: TableSource, table: NumberTable, values: Array) -> list[str]:
    """Warn of nonzero `values` that do not look like Re M in pygwb's units, unless the config has confirmed them."""
    name = source.file.basename
    warnings = []
    size = float(np.median(abs(values)))
    smallest, largest = USUAL_SIZES
    if "correlation" not in source.scale and not smallest <= size <= largest:
        warnings.append(
            f"{name}: M is about {size:.0e}, but in pygwb's units, which kappa is for, it is about 1e40. State the "
            f"factor that it needs, 1 if none: {table.columns.option('scale: {correlation: ...}')}."
        )
    if _looks_polar(source, table, values):
        warnings.append(
            f"{name}: its columns look like the magnitude and the phase of M, but were read as Re M and Im M. "
            f"Save the real part or, if it is that, write {table.columns.confirmation()}."
        )
    return warnings


def _looks_polar(source: TableSource, table: NumberTable, values: Array) -> bool:
    """Whether an unlabelled column of M is never negative, and the next column holds numbers as small as angles."""
    is_labelled = table.columns.sure_label(table.columns.indices["correlation"][0]) or "correlation" in source.columns
    if is_labelled or "imaginary" not in table or len(values) < FEWEST_ROWS_TO_JUDGE or values.min() < 0:
        return False
    return bool(0 < np.nanmax(abs(table["imaginary"]), initial=0) <= LARGEST_PHASE < values.min())
