"""What a result records of a map's loudest element."""

from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.core.maps import axes, healpix
from calul.core.maps.loudest import Loudest, p_value
from calul.core.measurements import Map
from calul.inputs.job import Job
from calul.inputs.records.healpix import USUAL


def _position(job: Job, searched: Map, frequency_count: int, place: tuple[Any, ...]) -> tuple[float, float] | None:
    """The right ascension and the declination of the element at this `place`, in degrees, if they are known."""
    if searched.direction is not None:
        return searched.direction
    axis = axes.pixel_axis(searched.shape, frequency_count)
    if axis is None:
        return None
    ordering, frame = (job.datasets.get(f"healpix/{key}", USUAL[key]) for key in ("ordering", "frame"))
    centre = healpix.centres(np.array([place[axis]]), searched.shape[axis], ordering, frame)
    return None if centre is None else (centre.right_ascension.item(), centre.declination.item())


def to_datasets(job: Job, searched: Map, frequencies: Array | None, loudest: Loudest, trials: int) -> dict[str, Any]:
    """The datasets `map/loudest_...`, for a map like `searched` in which `trials` elements have data."""
    datasets = {
        "map/loudest_snr": loudest.snr,
        "map/loudest_index": loudest.index,
        "map/loudest_p_value": p_value(loudest.snr, trials),
    }
    place = np.unravel_index(loudest.index, searched.shape)
    frequencies = np.zeros(0) if frequencies is None else frequencies
    frequency_axes = axes.frequency_axes(searched.shape, len(frequencies))
    if len(frequency_axes) == 1:
        datasets["map/loudest_frequency"] = float(frequencies[place[frequency_axes[0]]])
    elif len(frequencies) == 1:
        datasets["map/loudest_frequency"] = float(frequencies[0])
    position = _position(job, searched, len(frequencies), place)
    if position is not None:
        datasets["map/loudest_right_ascension"], datasets["map/loudest_declination"] = position
    return datasets
