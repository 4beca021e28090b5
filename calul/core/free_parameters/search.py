"""Cutting the priors into boxes, in each of which every shape is known from a few nodes along each axis.

This is a template bank, laid by how well shapes match and not by the priors' widths. It knows nothing of the data
but how loud they are at their loudest. A box is halved until the shapes' fingerprints can be interpolated across it
so well that no signal's signal-to-noise ratio could change by more than `SNR_ERROR` unseen.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.free_parameters import spikes
from calul.core.free_parameters.fingerprints import Fingerprints
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.quadrature import chebyshev
from calul.core.quadrature.boxes import FINEST, Boxes
from calul.core.spectra.background import Background
from calul.core.spectra.bins import Bins
from calul.core.spectra.sums import SHAPES_PER_PASS
from calul.errors import ComputationError

SNR_ERROR = 0.3
MOST_BOXES = 4096
OPAQUE_BOXES = (12, 3, 2, 1)
"""The number of boxes along each axis with which the search starts, if the shape is a Python function.

The entries are for a function of one, two, three, and four or more free parameters. calul cannot look inside a function
for narrow features as it does in a formula, so it cuts the priors from the start.
"""

Progress = Callable[[int, int, str], None]
"""It is called with the number of things that are done, their total, and their name."""


@cache
def _lines(dimension: int, order: int) -> tuple[Array, Array]:
    """Lines of nodes through a box's middle and along its edges: (lines, order, dimension), and each one's axis."""
    corners = [list(corner) for corner in itertools.product((0, 1), repeat=dimension - 1)]
    if len(corners) > 8:  # Eight corners in which any two axes take all four pairs of ends.
        corners = [[(row & column).bit_count() % 2 for column in range(1, dimension)] for row in range(8)]
    places = np.unique([[0.5] * (dimension - 1), *corners], axis=0) if dimension > 1 else np.zeros((1, 0))
    nodes = (chebyshev.basis(order, ends=True).nodes + 1) / 2
    lines = [
        np.insert(np.tile(place, (order, 1)), axis, nodes, axis=1) for axis in range(dimension) for place in places
    ]
    return np.array(lines), np.repeat(np.arange(dimension), len(places))


class Search:
    """Made once for a job, and asked for each point of its scan. Each component is searched on its own."""

    def __init__(self, background: Background, bins: Bins, responses: Mapping[str, Array]) -> None:
        self._components = {
            index: Fingerprints(bins, component, responses)
            for index, component in enumerate(background.components)
            if background.free.keys() & component.shape_parameters
        }

    @property
    def loudness(self) -> float:
        """The most that any shape's signal-to-noise ratio is expected to be."""
        return max((fingerprints.loudness for fingerprints in self._components.values()), default=0.0)

    def boxes(self, space: ShapeSpace, order: int, progress: Progress) -> Boxes:
        """Boxes that cover the unit cube, for `order` nodes along each axis."""
        boxes = Boxes.regular([1] * len(space.names))
        for index, fingerprints in self._components.items():
            found = _ComponentSearch(space, fingerprints, _largest_amplitude(space, index), order).boxes(progress)
            boxes = boxes.overlaps(found)
            if len(boxes) > MOST_BOXES:
                raise _too_many(space, boxes)
        return boxes


def _largest_amplitude(space: ShapeSpace, index: int) -> float:
    """The largest amplitude that the priors allow for one component."""
    highest = space.parameters(np.ones((1, len(space.names))))
    amplitude = max(float(np.max(space.background.components[index].amplitudes(highest))), 1e-300)
    return amplitude if index else amplitude * (space.prior.upper or math.inf)


class _ComponentSearch:
    """Cuts the boxes across the axes of one component's own parameters."""

    def __init__(self, space: ShapeSpace, fingerprints: Fingerprints, largest_amplitude: float, order: int) -> None:
        self.space = space
        self.fingerprints = fingerprints
        self.largest_amplitude = largest_amplitude
        self.basis = chebyshev.basis(order, ends=True)
        own_names = fingerprints.component.shape_parameters
        self.axes = np.array([axis for axis, name in enumerate(space.names) if name in own_names])

        lines, line_axes = _lines(len(self.axes), order)
        self.lines = np.full((len(lines), order, len(space.names)), 0.5)
        self.lines[:, :, self.axes] = lines
        self.line_axes = self.axes[line_axes]

    def boxes(self, progress: Progress) -> Boxes:
        """Boxes that cover the unit cube. Each is halved across its roughest axis until it is smooth."""
        counts = np.ones(len(self.space.names), int)
        if self.fingerprints.component.is_opaque:
            counts[self.axes] = OPAQUE_BOXES[min(len(self.axes), len(OPAQUE_BOXES)) - 1]
        pending = Boxes.regular(counts.tolist())
        for axis in self.axes:  # Any curve of a bank may hold a feature that its neighbours lack.
            pending = pending.cut(axis, self.space.background.free[self.space.names[axis]].kinks)
        settled = pending[:0]
        while len(pending):
            errors = np.empty((len(pending), len(self.lines)))
            for some in chunks(len(pending), SHAPES_PER_PASS // self.lines[..., 0].size):
                errors[some] = self._errors(pending[some])
                progress(len(settled) + some.stop, len(settled) + len(pending) + 1, "boxes of the priors searched")
            errors[pending.widths[:, self.line_axes] < FINEST] = 0
            is_rough = errors.max(axis=1) > SNR_ERROR
            settled = Boxes.joined([settled, pending[~is_rough]])
            pending = pending[is_rough].halved(self.line_axes[errors[is_rough].argmax(axis=1)])
            if len(settled) + len(pending) > MOST_BOXES:
                raise _too_many(self.space, pending)
        return settled

    def _errors(self, boxes: Boxes) -> Array:
        """The signal-to-noise ratio that could go unseen along each line of each box, (boxes, lines)."""
        order, dimension = self.lines.shape[1:]
        u = boxes.at(self.lines.reshape(-1, dimension)).reshape(-1, dimension)
        prints, sigma = self.fingerprints(self.space.parameters(u), self.largest_amplitude)
        last_terms = self.basis.series[-2:] @ prints.reshape(-1, order, prints.shape[1])
        errors = np.linalg.norm(last_terms, axis=(1, 2)).reshape(len(boxes), -1)

        seems_smooth = np.repeat(errors.max(axis=1) * self.fingerprints.loudness <= SNR_ERROR, len(self.lines))
        if seems_smooth.any():
            lines = u.reshape(-1, order, dimension)[seems_smooth]
            least_sigma = sigma.reshape(-1, order)[seems_smooth].min(axis=1)
            errors.reshape(-1)[seems_smooth] += spikes.missed(self.space, self.fingerprints, lines, least_sigma)
        return np.asarray(errors * self.fingerprints.loudness)


def _too_many(space: ShapeSpace, crowded: Boxes) -> ComputationError:
    """Names the parameter along which the boxes are narrowest, and any other at one end of whose prior they lie."""
    narrowest = int(np.log(crowded.widths).mean(axis=0).argmin())
    remedy = f"Narrow the prior of {space.names[narrowest]}"
    low = np.quantile(crowded.lower, 0.1, axis=0)
    high = np.quantile(crowded.upper, 0.9, axis=0)
    ends = space.parameters(np.array([low, high]))
    for axis, name in enumerate(space.names):
        if axis != narrowest and high[axis] - low[axis] <= 0.5:
            remedy += f", or keep {name} out of the range from {ends[name][0]:.2g} to {ends[name][1]:.2g}"
    return ComputationError(
        "the priors allow more distinct shapes than calul can search, so a signal could be missed, and there is no "
        f"limit. {remedy}. A scan or a narrower signal.band helps too."
    )
