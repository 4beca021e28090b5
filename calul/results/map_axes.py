"""Which axis of a map's limits is frequency, and which the sky."""

import math

from calul.errors import InputError
from calul.results.result import Result


def frequency_axes(result: Result) -> list[int]:
    """Those that are as long as the stored frequencies."""
    count = len(result.datasets.get("frequencies", ()))
    return [axis for axis, length in enumerate(result.upper_limit.shape) if length == count > 1]


def frequency_axis(result: Result, remedy: str = "Use --view histogram") -> int | None:
    if len(axes := frequency_axes(result)) > 1:
        raise InputError(f"either axis of the map {result.upper_limit.shape} could be frequency. {remedy}.")
    return axes[0] if axes else None


def pixel_axis(result: Result) -> int | None:
    """The one axis beside frequency, if it is as long as a HEALPix map."""
    shape = result.upper_limit.shape
    axes = [axis for axis, length in enumerate(shape) if length > 1 and axis != frequency_axis(result)]
    return axes[0] if len(axes) == 1 and shape[axes[0]] == 12 * math.isqrt(shape[axes[0]] // 12) ** 2 else None
