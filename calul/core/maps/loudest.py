"""The loudest element of a map, and the chance that noise alone gives one as loud."""

import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.maps.axes import Tile, shape_of


@dataclass(frozen=True)
class Loudest:
    """The element of the highest signal-to-noise ratio. The defaults are those of no elements."""

    snr: float = -math.inf
    index: int = 0
    """The element's place in the flattened map, counted from 0."""

    @classmethod
    def among(cls, snr: Array) -> "Loudest":
        """The loudest of a flat array, in which NaN marks an element without data."""
        snr = np.where(np.isnan(snr), -np.inf, snr)
        return cls(float(snr.max()), int(snr.argmax()))

    def in_map(self, tile: Tile, shape: tuple[int, ...]) -> "Loudest":
        """The same element of a `tile`, with its index in the whole map of this `shape`."""
        in_tile = np.unravel_index(self.index, shape_of(tile))
        in_map = [part.start + index for part, index in zip(tile, in_tile, strict=True)]
        return Loudest(self.snr, int(np.ravel_multi_index(in_map, shape)))

    def or_louder(self, other: "Loudest") -> "Loudest":
        """The louder of the two, or the first in the map if they are equal."""
        return max(self, other, key=lambda element: (element.snr, -element.index))


def p_value(snr: float, trials: int) -> float:
    """1 - Phi(snr)^trials: the chance that the loudest of `trials` independent normal SNRs exceeds `snr`."""
    tail = 0.5 * math.erfc(abs(snr) / math.sqrt(2))
    if snr < 0:
        return 1 - tail**trials
    return -math.expm1(trials * math.log1p(-tail)) + 0.0
