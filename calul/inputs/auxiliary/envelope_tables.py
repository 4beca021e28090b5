"""An observatory's table of calibration errors: frequency, then magnitude and phase at the median, -1 and +1 sigma."""

import math
import re

import numpy as np

from calul.config.schema import EnvelopeSource
from calul.core.arrays import Array
from calul.core.calibration.envelopes.envelope import Envelope
from calul.errors import InputError
from calul.inputs.tables import labels
from calul.inputs.tables.number_table import NumberTable, hertz, read_numbers

_COLUMNS = "frequency; the median magnitude and phase; both at -1 sigma; both at +1 sigma"
_AS_FACTORS = "Give magnitudes as factors near 1, such as 1.03 for +3%"
_AS_RADIANS = "Give phases in radians"


def _mostly(suspect: Array) -> Array:
    """Real envelopes flare at their ends, so only what most rows show is a sign of other units."""
    return np.asarray(suspect & (suspect.mean() > 0.5))


def _check_header(name: str, table: NumberTable) -> None:
    roles = [labels.role(label) for label in table.labels]
    if "frequencies" in roles and roles[0] != "frequencies":
        raise InputError(f"{name}: its columns are in another order. Give {_COLUMNS}.")
    header = " ".join([*table.labels, *table.units]).lower()
    for pattern, unit, remedy in (
        (r"%|percent|(?<![a-z])(pct|db)(?![a-z])", "percent or decibels", _AS_FACTORS),
        (r"°|(?<![a-z])(deg(rees?)?|mrad)(?![a-z])", "degrees or milliradians", _AS_RADIANS),
    ):
        if re.search(pattern, header):
            raise InputError(f"{name}: its header speaks of {unit}. {remedy}, and correct the header.")


def _check_rows(table: NumberTable) -> None:
    f, magnitude, phase = table.values[:, 0], table.values[:, 1::2], table.values[:, 2::2]
    table.require(np.isfinite(table.values).all(axis=1), "a value is missing or not finite. Fill or remove the row.")
    table.require(f > 0, "the frequency is not positive. Remove the row.")
    table.require(np.r_[True, np.diff(f) > 0], "the frequency is out of order. Sort the rows, each once, upwards.")
    table.require(
        (magnitude > 0).all(axis=1),
        f"a magnitude is not positive, as if in percent. {_AS_FACTORS}, in the columns {_COLUMNS}.",
    )
    for name, (median, low, high) in (("magnitude", magnitude.T), ("phase", phase.T)):
        table.require(
            (low <= median) & (median <= high),
            f"a bound of the {name} lies on the wrong side of its median. The columns must be {_COLUMNS}.",
        )
    far_from_1, wide = abs(np.log(magnitude[:, 0])) > math.log(3), magnitude[:, 2] > 3 * magnitude[:, 1]
    table.require(
        ~(_mostly(far_from_1 | wide) | (magnitude[:, 0] > 10)), f"the magnitudes look like percent. {_AS_FACTORS}."
    )
    large = (abs(phase[:, 0]) > math.pi / 2) | (phase[:, 2] - phase[:, 1] > math.radians(40))
    table.require(
        ~(_mostly(large) | (abs(phase).max(axis=1) > 2 * math.pi)), f"the phases look like degrees. {_AS_RADIANS}."
    )


def read(source: EnvelopeSource) -> tuple[Envelope, tuple[str, ...]]:
    """The envelope, as the factor from the true strain to the data; and warnings."""
    file = source.envelope
    table = read_numbers(file)
    if (columns := table.values.shape[1]) != 7:
        raise InputError(f"{table.where(0)}: has {columns} columns, but an envelope has 7. Give {_COLUMNS}.")
    _check_header(file.name, table)
    _check_rows(table)
    median, low, high = (np.array([np.log(table.values[:, k]), table.values[:, k + 1]]) for k in (1, 3, 5))
    sign = -1 if source.convention == "data" else 1
    frequencies = table.values[:, 0] * hertz(file, table, 0)
    return Envelope(frequencies, sign * median, (high - low) / 2, source.correlation_octaves), table.warnings
