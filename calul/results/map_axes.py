"""Which axis of a map's limits is frequency and which the sky, and where its pixels lie."""

from calul.core.arrays import Array
from calul.core.maps import axes, healpix
from calul.errors import InputError
from calul.results.result import Result


def _frequency_count(result: Result) -> int:
    return len(result.datasets.get("frequencies", ()))


def elements_with_data(result: Result) -> int:
    """How many elements the loudest was chosen from."""
    return int(result["map/elements"] - result["map/without_data"])


def frequency_axes(result: Result) -> list[int]:
    """The axes that could be frequency, since they are as long as the stored frequencies."""
    return axes.frequency_axes(result.upper_limit.shape, _frequency_count(result))


def frequency_axis(result: Result, remedy: str = "Use --view histogram") -> int | None:
    """The axis of frequency, or None. If two could be it, this raises an `InputError` that ends with the `remedy`."""
    candidates = frequency_axes(result)
    if len(candidates) > 1:
        raise InputError(f"either axis of the map {result.upper_limit.shape} could be frequency. {remedy}.")
    return candidates[0] if candidates else None


def pixel_axis(result: Result) -> int | None:
    """The one axis other than frequency, if it has the 12 nside² elements of a HEALPix map; or None."""
    return axes.pixel_axis(result.upper_limit.shape, _frequency_count(result))


def sky_positions(result: Result, indices: tuple[Array, ...]) -> healpix.SkyPosition | None:
    """Where the elements at these `indices`, an array for each axis, lie. None unless the map is of the sky."""
    axis = pixel_axis(result)
    if axis is None:
        return None
    ordering = result.datasets.get("healpix/ordering", "RING")
    frame = result.datasets.get("healpix/frame", "C")
    return healpix.centres(indices[axis], result.upper_limit.shape[axis], ordering, frame)
