"""A detector's noise curve: frequency, and the amplitude or the power spectral density of its strain."""

import numpy as np

from calul.config.simulation import Detector
from calul.core.arrays import Array
from calul.core.detectors.sensitivity import NoiseCurve
from calul.errors import InputError
from calul.inputs.tables import statements
from calul.inputs.tables.columns import FREQUENCY, Quantity, named
from calul.inputs.tables.reader import NumberTable, TableKind, read_table
from calul.inputs.tables.statements import Concern

USUAL_ASD = (1e-29, 1e-14)
"""Any interferometer's best ASD lies in this range, in 1/sqrt(Hz). Its square and its root lie outside."""
_UNITS = {"asd": "1/sqrt(Hz)", "psd": "1/Hz"}
_DETECTOR = "- h1 l1 v1 k1 g1 i1 e1 e2 e3 et ce ligo virgo kagra"
_LABELS = {
    "asd": "asd amplitudespectraldensity strain noise sensitivity total h sqrtpsd sqrtsn sqrtsh",
    "psd": "psd powerspectraldensity sn sh s p noise sensitivity total",
}
_other_quantity = statements.searching(
    r"characteristic strain|(?<![a-z])h_?\{?[cn](?![a-z])|displacement|(?<![a-z])m(?:\^2)? ?/|(?:two|double).?sided"
)
_CONVERT = "but calul needs the strain's one-sided spectral density. Convert it, or state its factor, 1 if none: LINE"


def _kind(detector: Detector) -> TableKind:
    density = detector.density
    concerns = []
    if density not in detector.scale:
        other_quantity = Concern(_other_quantity, _CONVERT, f"scale: {{{density}: ...}}")
        concerns = [other_quantity, *statements.scale_concerns(density, stops=False)]
    is_named = named(_DETECTOR, "- strain noise", _LABELS[density], _DETECTOR)
    return TableKind("a noise curve", (FREQUENCY, Quantity(density, is_named, density, concerns)), file_key=density)


def _require_usual_size(detector: Detector, best: float) -> None:
    """Refuse a curve whose smallest value, `best`, shows that it is not the density that the config says."""
    low, high = USUAL_ASD
    is_usual = {"asd": low < best < high, "psd": low**2 < best < high**2}
    if is_usual[detector.density]:
        return
    file = detector.table.file
    size = f"{file.name}: its smallest value is {best:.2g}"
    other = "psd" if detector.asd else "asd"
    if is_usual[other]:
        raise InputError(
            f"{size}, so it holds {'a PSD' if detector.asd else 'an ASD'} in {_UNITS[other]}, but the config gives it "
            f"as {detector.density}. Write {{{other}: {file.basename}}}."
        )
    raise InputError(
        f"{size}, which is no detector's strain noise in {_UNITS[detector.density]}. Check its columns, or state the "
        f"factor that it needs: {{{detector.density}: {file.basename}, scale: {{{detector.density}: ...}}}}."
    )


def _rising(table: NumberTable) -> Array:
    """The indices of the rows above 0 Hz, in the order of rising frequency."""
    f = table["frequency"]
    table.require(np.isfinite(f) & (f >= 0), "the frequency is negative or missing. Correct or remove the row.")
    direction = 1 if f[-1] >= f[0] else -1
    table.require(
        np.r_[True, direction * np.diff(f) >= 0], "the frequency is out of order. Keep one curve, and sort its rows."
    )
    return np.flatnonzero(f > 0)[::direction]


def read(detector: Detector) -> tuple[NoiseCurve, NumberTable]:
    """Return the curve, and the table that says how it was read.

    Tools write 0, inf or NaN where a detector has no sensitivity, so all three mean that.
    """
    table = read_table(detector.table, _kind(detector))
    table.require(
        ~(table[detector.density] < 0),
        "the spectral density is negative. Give the density itself, and not its logarithm.",
    )
    rows = _rising(table)
    values = table[detector.density][rows]
    values = np.where(values > 0, values, np.inf)
    if np.count_nonzero(np.isfinite(values)) < 2:
        raise InputError(f"{detector.table.file.name}: has fewer than two rows with noise above 0. Check its columns.")
    _require_usual_size(detector, values.min())
    return NoiseCurve(table["frequency"][rows], values if detector.asd else np.sqrt(values)), table
