"""A record's spectrum, with its weighting undone and unusable bins given no weight."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Spectrum
from calul.inputs.measurements.conventions import Weighting
from calul.inputs.measurements.estimates import real_sigma, usable
from calul.inputs.records.record import ESTIMATE, SPECTRUM, Record

if TYPE_CHECKING:
    from calul.inputs.auxiliary.notch_lists import NotchList

SINGLE_ROUNDING = 1e-5
DOUBLE_ROUNDING = 1e-11
"""Relative errors of a frequency that was built up by many steps, in either precision."""


def is_in(record: Record) -> bool:
    """Whether the record has a spectrum, or estimates that are one per frequency."""
    return record.has(*SPECTRUM) or (record.has("frequencies", *ESTIMATE) and record.size("sigma") > 1)


def read(
    record: Record,
    scale: float,
    weighting: Weighting,
    band: tuple[float, float] | None,
    notch_lists: Sequence["NotchList"],
) -> Spectrum:
    """Return Omega(f) and its sigma: the stored values, times `scale` and the power law that they were divided by.

    A bin outside `band` (in Hz), in a notch, masked or without a usable value gets the estimate 0 and sigma inf.
    """
    if not record.may_be_spectrum:
        raise record.error(
            "holds strain power from one part of the sky, not Omega(f). Remove `signal`, or use periodic."
        )
    estimate_name, sigma_name = SPECTRUM if record.has(*SPECTRUM) else ESTIMATE
    frequencies = _frequencies(record, (estimate_name, sigma_name))
    factor = scale * (frequencies / weighting.fref) ** weighting.alpha
    estimate = factor * record.vector(estimate_name).real
    sigma = factor * real_sigma(record, record.vector(sigma_name), sigma_name)

    is_used = usable(estimate, sigma) & (frequencies > 0)
    if record.has("frequency_mask"):
        is_used &= record.kept(record.vector("frequency_mask"))
    if band:
        rising = np.sort(frequencies)
        low, high = (_onto_bin(edge, rising) for edge in band)
        is_used &= (low <= frequencies) & (frequencies <= high)
    for notch_list in notch_lists:
        is_used &= ~notch_list.covers(frequencies)
    if not is_used.any():
        span = f" between {frequencies.min():g} and {frequencies.max():g} Hz" if frequencies.size else ""
        raise record.error(
            f"none of its {is_used.size} bins{span} carries weight. Check signal.band, the notches and the sigmas."
        )
    polarization = record.settings.get("polarization", "tensor")
    return Spectrum(frequencies, np.where(is_used, estimate, 0.0), np.where(is_used, sigma, np.inf), polarization)


def _frequencies(record: Record, data_names: tuple[str, str]) -> Array:
    """Return the frequencies in Hz, once it is sure that they are distinct and that each has a value."""
    if not record.has("frequencies"):
        raise record.error(
            "holds a spectrum but no frequencies. Add them, or use the Y_spectrum and sigma_spectrum files "
            "that pygwb wrote beside it; for its own point estimate, remove signal.type power-law."
        )
    present = [name for name in (*data_names, "frequencies", "frequency_mask") if record.has(name)]
    if len({record.size(name) for name in present}) > 1:
        sizes = ", ".join(f"{name} {record.size(name)}" for name in present)
        raise record.error(f"the lengths differ ({sizes}). Give one value per frequency.")
    frequencies = record.vector("frequencies").real
    if not (np.isfinite(frequencies) & (frequencies >= 0)).all():
        raise record.error("a frequency is negative or missing. Check the frequencies, and the order of the columns.")
    rising = np.sort(frequencies)
    repeated = rising[1:][np.diff(rising) == 0]
    if repeated.size:
        raise record.error(f"the frequency {repeated[0]:g} Hz is repeated, so its data would count twice. Keep one.")
    return frequencies


def _onto_bin(edge: float, rising: Array) -> float:
    """Return a band's edge, moved onto a bin that only rounding sets apart from it, as 20.299999237 from 20.3."""
    if not rising.size or not np.isfinite(edge):
        return edge
    index = int(abs(rising - edge).argmin())
    nearest = float(rising[index])
    bin_width = np.diff(rising[max(index - 1, 0) : index + 2]).min(initial=np.inf)
    # An edge with more digits than the bin, such as 20.00001, is meant to miss it.
    rounding = SINGLE_ROUNDING if len(repr(nearest)) > len(repr(edge)) else DOUBLE_ROUNDING
    return nearest if abs(nearest - edge) <= min(rounding * edge, bin_width / 10) else edge
