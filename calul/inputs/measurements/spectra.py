"""A record's spectrum, with its weighting undone and unusable bins given no weight."""

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Spectrum
from calul.inputs.auxiliary import notch_lists
from calul.inputs.measurements.estimates import kept, real_sigma, usable
from calul.inputs.records.record import Record

SINGLE_ROUNDING, DOUBLE_ROUNDING = 1e-5, 1e-11
"""Relative errors of a frequency that was built up by many steps, in either precision."""


def names_in(record: Record) -> tuple[str, str] | None:
    """The arrays that hold the record's spectrum, if it has one."""
    if record.has("point_estimate_spectrum", "sigma_spectrum"):
        return "point_estimate_spectrum", "sigma_spectrum"
    if record.has("frequencies", "point_estimate", "sigma") and record.size("sigma") > 1:
        return "point_estimate", "sigma"
    return None


def _edge(rising: Array, edge: float) -> float:
    """A band's end, moved onto a bin that only rounding sets apart from it, as 20.299999237 from 20.3."""
    if not rising.size or not np.isfinite(edge):
        return edge
    index = int(abs(rising - edge).argmin())
    nearest, step = float(rising[index]), np.diff(rising[max(index - 1, 0) : index + 2]).min(initial=np.inf)
    # An end with more digits than the bin, such as 20.00001, is meant to miss it.
    slack = SINGLE_ROUNDING if len(repr(nearest)) > len(repr(edge)) else DOUBLE_ROUNDING
    return nearest if abs(nearest - edge) <= min(slack * edge, step / 10) else edge


def read(
    record: Record,
    names: tuple[str, str],
    scale: float,
    weighting: tuple[float, float],
    band: tuple[float, float] | None,
    notches: list[Array],
) -> Spectrum:
    """`weighting` is the (alpha, fref) of the power law that the stored spectrum was divided by."""
    if not record.may_be_spectrum:
        raise record.error(
            "holds strain power from one part of the sky, not Omega(f). Remove `signal`, or use periodic."
        )
    if not record.has("frequencies"):
        raise record.error(
            "holds a spectrum but no frequencies. Add them, or use the Y_spectrum and sigma_spectrum files "
            "that pygwb wrote beside it; for its own point estimate, remove signal.type power-law."
        )
    present = [name for name in (*names, "frequencies", "frequency_mask") if record.has(name)]
    if len({record.size(name) for name in present}) > 1:
        sizes = ", ".join(f"{name} {record.size(name)}" for name in present)
        raise record.error(f"the lengths differ ({sizes}). Give one value per frequency.")
    frequencies = record.vector("frequencies").real
    if not (np.isfinite(frequencies) & (frequencies >= 0)).all():
        raise record.error("a frequency is negative or missing. Check the frequencies, and the order of the columns.")
    rising = np.sort(frequencies)
    if (repeated := rising[1:][np.diff(rising) == 0]).size:
        raise record.error(f"the frequency {repeated[0]:g} Hz is repeated, so its data would count twice. Keep one.")
    x, sigma = record.vector(names[0]).real, real_sigma(record, record.vector(names[1]), names[1])
    factor = scale * (frequencies / weighting[1]) ** weighting[0]
    x, sigma = x * factor, sigma * factor
    good = usable(x, sigma) & (frequencies > 0)
    if record.has("frequency_mask"):
        good &= kept(record, record.vector("frequency_mask"))
    if band:
        good &= (_edge(rising, band[0]) <= frequencies) & (frequencies <= _edge(rising, band[1]))
    for notch_list in notches:
        good &= ~notch_lists.covered(frequencies, notch_list)
    if not good.any():
        span = f" between {rising[0]:g} and {rising[-1]:g} Hz" if rising.size else ""
        raise record.error(
            f"none of its {good.size} bins{span} carries weight. Check signal.band, the notches and the sigmas."
        )
    polarization = record.settings.get("polarization", "tensor")
    return Spectrum(frequencies, np.where(good, x, 0.0), np.where(good, sigma, np.inf), polarization)
