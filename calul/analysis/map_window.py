"""A job whose maps are summed over a window of frequency bins, and the warning for one that needs a window."""

import math
from dataclasses import replace

import numpy as np

from calul.analysis.map_frequencies import common_frequencies, frequency_axis, maps_of_one_shape
from calul.core.arrays import Array
from calul.core.maps import healpix, windows
from calul.core.maps.windows import EARTH_DOPPLER, Window
from calul.errors import InputError
from calul.inputs.job import Job

UNEVENNESS = 0.1
"""How far from its place on an even grid a frequency may lie, in bins. Tables round their frequencies."""


def _bin_width(frequencies: Array, where: str) -> float:
    """The step of evenly spaced `frequencies`, which may rise or fall. Any others raise `InputError`."""
    even, step = np.linspace(frequencies[0], frequencies[-1], len(frequencies), retstep=True)
    if (abs(frequencies - even) < UNEVENNESS * abs(step)).all():
        return abs(float(step))
    steps = np.diff(frequencies)
    usual = np.median(steps)
    worst = int(abs(steps - usual).argmax())
    raise InputError(
        f"{where} needs evenly spaced frequencies, but the map's go from {frequencies[worst]:.10g} to "
        f"{frequencies[worst + 1]:.10g} Hz where the usual step is {usual:.6g} Hz. Give every bin of an even grid, "
        "with sigma inf where there is no data."
    )


def summed(job: Job, window: Window) -> Job:
    """The job with each baseline's map summed over the `window`."""
    where = f"{job.config.name}: signal.window"
    maps = maps_of_one_shape(job)
    frequencies = common_frequencies(maps)
    axis = None if frequencies is None else frequency_axis(maps[0].shape, frequencies, where)
    if frequencies is None or axis is None:
        raise InputError(
            f"{where} sums neighbouring frequency bins, but the input is no map over frequency. Give the bins with "
            "their `frequencies` (for PyStoch's pixel map, with per_frequency: true), or remove the window."
        )
    half_widths = window.half_widths(frequencies, _bin_width(frequencies, where))
    if half_widths.min() >= len(frequencies):
        raise InputError(
            f"{where} has {2 * half_widths.min() + 1:,} bins or more, and half of them must hold data, but the map "
            f"has only {len(frequencies):,} frequencies. Give a wider band, or a narrower window."
        )
    return replace(job, measurements=tuple(windows.windowed(bins, axis, half_widths) for bins in maps))


def missing_window_warnings(job: Job) -> list[str]:
    """For a job without a window: warns if the Earth's orbit alone spreads a source over more than a bin."""
    maps = maps_of_one_shape(job)
    frequencies = common_frequencies(maps)
    if frequencies is None:
        return []
    steps = np.diff(np.sort(frequencies))
    bin_width = steps.min(where=steps > 0, initial=np.inf)  # If they are uneven, a bin is no wider than this.
    doppler = EARTH_DOPPLER
    direction = maps[0].direction
    if direction is not None:
        doppler *= math.cos(math.radians(healpix.ecliptic_latitude(*direction)))
    if not 2 * doppler * frequencies.max() > bin_width:
        return []
    return [
        f"above {bin_width / (2 * doppler):.4g} Hz the Earth's orbit alone spreads a source over more than one bin of "
        f"{bin_width:.4g} Hz, so a bin's own limit can exclude a true signal. Set signal.window to "
        f"{{doppler: {doppler:.1e}}}, or wider for a binary; or to {{bins: 1}} if single bins are meant."
    ]
