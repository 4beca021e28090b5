"""A job's maps and their common frequency axis."""

import numpy as np

from calul.core.arrays import Array
from calul.core.maps import axes
from calul.core.measurements import Map
from calul.errors import InputError
from calul.inputs.job import Job

FREQUENCY_RTOL = 2e-7
"""Frequencies match if they agree as well as single precision allows."""


def maps_of_one_shape(job: Job) -> list[Map]:
    """Every baseline's map. Shapes that differ raise `InputError`."""
    shapes = {
        name: measurement.shape if isinstance(measurement, Map) else ()
        for name, measurement in zip(job.network.baselines, job.measurements, strict=True)
    }
    if len(set(shapes.values())) > 1:
        listing = ", ".join(f"{name} {shape or 'one number'}" for name, shape in shapes.items())
        raise InputError(f"the baselines' estimates differ in shape ({listing}). Give maps of one shape.")
    return [measurement for measurement in job.measurements if isinstance(measurement, Map)]


def common_frequencies(maps: list[Map]) -> Array | None:
    """The maps' frequencies, or None if no map has any. Frequencies that differ raise `InputError`."""
    stated = [baseline_map.frequencies for baseline_map in maps if baseline_map.frequencies is not None]
    if not stated:
        return None
    first, *others = stated
    if not all(other.shape == first.shape and np.allclose(other, first, FREQUENCY_RTOL, atol=0) for other in others):
        raise InputError(
            "the baselines' maps are for different frequencies. "
            "Put them on one grid, with sigma inf where one has no data."
        )
    return first


def frequency_axis(shape: axes.Shape, frequencies: Array, needed_by: str) -> int | None:
    """The axis of the `frequencies`, or None if there is only one frequency.

    If the axis is in doubt, this raises an `InputError` that begins with what it is `needed_by`.
    """
    if not np.isfinite(frequencies).all():
        raise InputError(f"{needed_by} needs each bin's frequency, but some of the map's are NaN or inf. Correct them.")
    candidates = axes.frequency_axes(shape, len(frequencies))
    if len(candidates) > 1:
        raise InputError(
            f"{needed_by} needs the axis of frequency, but more than one axis of the map {shape} could be it. "
            "Add or drop a frequency, so that their lengths differ."
        )
    return candidates[0] if candidates else None


def spread_over_map(shape: axes.Shape, frequencies: Array, needed_by: str) -> Array:
    """Each element's frequency, in the map's `shape` but without a copy. It may raise as `frequency_axis` does."""
    axis = frequency_axis(shape, frequencies, needed_by)
    along_its_axis = [length if other == axis else 1 for other, length in enumerate(shape)]
    return np.broadcast_to(frequencies.reshape(along_its_axis), shape)
