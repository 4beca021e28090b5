"""Which axis of a map is frequency and which the sky, and how a map is cut into tiles."""

import itertools
import math
from collections.abc import Iterator

from calul.core.arrays import chunks

Shape = tuple[int, ...]
Tile = tuple[slice, ...]
"""An index with a slice for every axis of a map."""


def frequency_axes(shape: Shape, frequency_count: int) -> list[int]:
    """The axes that could be frequency, since they are as long as the map's frequencies."""
    return [axis for axis, length in enumerate(shape) if length == frequency_count and length > 1]


def pixel_axis(shape: Shape, frequency_count: int) -> int | None:
    """The one axis other than frequency, if it has the 12 nside² elements of a HEALPix map; or None."""
    could_be_frequency = frequency_axes(shape, frequency_count)
    axes = [axis for axis, length in enumerate(shape) if length > 1 and axis not in could_be_frequency]
    if len(axes) != 1 or len(could_be_frequency) > 1:
        return None
    pixels = shape[axes[0]]
    return axes[0] if pixels == 12 * math.isqrt(pixels // 12) ** 2 else None


def tiles(shape: Shape, size: int, least_lengths: Shape | None = None) -> Iterator[Tile]:
    """Tiles of at most `size` elements that cover a map. They are as long as they can be along its last axes.

    Along each axis a tile has at least its entry of `least_lengths`, as far as the map and `size` allow.
    """
    wanted = least_lengths or (1,) * len(shape)
    lengths = [min(least, length, size) for least, length in zip(wanted, shape, strict=True)]
    for axis in reversed(range(len(shape))):
        across = math.prod(lengths) // lengths[axis]
        lengths[axis] = min(shape[axis], max(size // across, 1))
    return itertools.product(*map(chunks, shape, lengths))


def shape_of(tile: Tile) -> Shape:
    """The shape of the elements that one of the `tiles` picks."""
    return tuple(part.stop - part.start for part in tile)
