"""Boxes in the unit cube, which rules and searches halve where they need more points."""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks

FINEST = 1e-9
"""No box is halved below this width. Only a singularity asks for that."""


@dataclass(frozen=True)
class Boxes:
    """Each box's lowest and highest corner, both (boxes, dimension)."""

    lower: Array
    upper: Array

    @classmethod
    def regular(cls, counts: list[int]) -> "Boxes":
        """The unit cube, cut into the given number of equal steps along each axis."""
        index = np.indices(counts).reshape(len(counts), -1).T
        return cls(index / counts, (index + 1) / counts)

    @classmethod
    def joined(cls, several: list["Boxes"]) -> "Boxes":
        """All of their boxes, in order."""
        return cls(np.vstack([boxes.lower for boxes in several]), np.vstack([boxes.upper for boxes in several]))

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, index: Array | slice) -> "Boxes":
        return Boxes(self.lower[index], self.upper[index])

    @property
    def dimension(self) -> int:
        return int(self.lower.shape[1])

    @property
    def widths(self) -> Array:
        """(boxes, dimension)."""
        return np.asarray(self.upper - self.lower)

    @property
    def log_volume(self) -> Array:
        """(boxes,)."""
        return np.asarray(np.log(self.widths).sum(axis=1))

    def at(self, fractions: Array) -> Array:
        """The points (boxes, points, dimension) that lie these `fractions` (points, dimension) across each box."""
        return np.asarray(self.lower[:, None] + self.widths[:, None] * fractions)

    def halved(self, axes: Array) -> "Boxes":
        """The lower halves of all boxes and then the upper ones. Each box is cut across its own entry of `axes`."""
        is_cut = np.eye(self.dimension, dtype=bool)[axes]
        middle = (self.lower + self.upper) / 2
        first = Boxes(self.lower, np.where(is_cut, middle, self.upper))
        second = Boxes(np.where(is_cut, middle, self.lower), self.upper)
        return Boxes.joined([first, second])

    def cut(self, axis: int, places: Array) -> "Boxes":
        """The same region, with the boxes cut across one `axis` at each of these rising `places` between 0 and 1."""
        slabs = Boxes(*(np.full((len(places) + 1, self.dimension), end) for end in (0.0, 1.0)))
        slabs.lower[1:, axis] = places
        slabs.upper[:-1, axis] = places
        return self.overlaps(slabs)

    def overlaps(self, other: "Boxes") -> "Boxes":
        """Every box in which one of these meets one of the `other`."""
        pieces = []
        for chunk in chunks(len(self), CACHE_SIZE // len(other)):
            lower = np.maximum(self.lower[chunk, None], other.lower)
            upper = np.minimum(self.upper[chunk, None], other.upper)
            do_meet = (lower < upper).all(axis=2)
            pieces.append(Boxes(lower[do_meet], upper[do_meet]))
        return Boxes.joined(pieces)
