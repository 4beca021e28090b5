"""Which axis of a map's limits is frequency, and which the sky."""

import math

from calul.errors import InputError
from calul.results.result import Result


def frequency_axes(result: Result) -> list[int]:
    """The axes that could be frequency, since they are as long as the stored frequencies."""
    count = len(result.datasets.get("frequencies", ()))
    return [axis for axis, length in enumerate(result.upper_limit.shape) if length == count and count > 1]


def frequency_axis(result: Result, remedy: str = "Use --view histogram") -> int | None:
    """The axis of frequency, or None. If two could be it, this raises an `InputError` that ends with the `remedy`."""
    axes = frequency_axes(result)
    if len(axes) > 1:
        raise InputError(f"either axis of the map {result.upper_limit.shape} could be frequency. {remedy}.")
    return axes[0] if axes else None


def pixel_axis(result: Result) -> int | None:
    """The one axis other than frequency, if it has the 12 nside² elements of a HEALPix map; or None."""
    shape = result.upper_limit.shape
    axes = [axis for axis, length in enumerate(shape) if length > 1 and axis != frequency_axis(result)]
    if len(axes) != 1:
        return None
    pixels = shape[axes[0]]
    nside = math.isqrt(pixels // 12)
    return axes[0] if pixels == 12 * nside**2 else None
