"""Features so narrow that they leave no trace at the nodes of a search.

Such a feature lies where an intermediate result of the shape's formula passes through zero. The line
exp(-((f - fpeak) / width)^2) is an example: at a fixed f, it is high only where f - fpeak changes sign as fpeak moves.
That zero can be found from the signs on either side of it, however narrow the line is.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import Array
from calul.core.free_parameters.fingerprints import Fingerprints
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.quadrature import chebyshev
from calul.core.roots import bisect

PROBES = 16
"""The number of frequencies, spread over the band, at which the signs are always watched."""
HALVINGS = 34
"""The steps of bisection that locate a zero between two nodes, to 6e-11 of their distance."""
MISSED = 0.5
"""A feature is missed if the nodes show less than this share of it."""


class _Probe:
    """Evaluates one component in a few bins, and watches its intermediate results."""

    def __init__(self, space: ShapeSpace, fingerprints: Fingerprints) -> None:
        self.space = space
        self.component = fingerprints.component
        self.frequencies = fingerprints.frequencies

    def __call__(self, u: Array, bins: Array) -> tuple[Array, Array]:
        """At points u and `bins` (points or 1, n): the shape (points, n), and its intermediate results' signs."""
        criticals: list[Array] = []
        shape = self.component.features(self.frequencies[bins], self.space.parameters(u), criticals.append)
        signs = np.empty((len(criticals), *shape.shape), bool)
        for sign, critical in zip(signs, criticals, strict=True):
            sign[:] = critical > 0
        return shape, signs

    def sign(self, u: Array, bins: Array, which: Array) -> Array:
        """For each point, the sign of one intermediate result in one bin."""
        return np.asarray(self(u, bins[:, None])[1][which, np.arange(len(u)), 0])


def _watched_bins(probe: _Probe, lines: Array, probes: Array) -> tuple[Array, Array]:
    """Pairs of a line and a bin in which some sign may change along it: the lines' indices, and the bins'."""
    count, order, dimension = lines.shape
    signs = probe(lines.reshape(-1, dimension), probes[None])[1].reshape(-1, count, order, len(probes))
    line, column = np.nonzero((signs.any(axis=2) & ~signs.all(axis=2)).any(axis=0))

    # Between two probes, the bin where a sign changes at the line's middle.
    middle = signs[:, :, order // 2]
    which, other_line, gap = np.nonzero(middle[..., 1:] != middle[..., :-1])
    start = probes[gap]
    length = np.diff(probes)[gap]

    def has_changed(place: Array) -> Array:
        now = probe.sign(lines[other_line, order // 2], start + (place * length).astype(int) + 1, which)
        return np.asarray(now != middle[which, other_line, gap])

    place = bisect(has_changed, len(gap), int(length.max()).bit_length()) if gap.size else np.zeros(0)
    below = start + (place * length).astype(int)
    return np.r_[line, other_line, other_line], np.r_[probes[column], below, below + 1]


def missed(space: ShapeSpace, fingerprints: Fingerprints, lines: Array, sigma: Array) -> Array:
    """For each line of Chebyshev nodes (lines, nodes, free parameters), the size of a feature between its nodes.

    The size is in the units of a fingerprint, and 0 if there is no feature. `sigma` (lines,) is the least error bar
    of A among each line's shapes.
    """
    count, order, dimension = lines.shape
    sizes = np.zeros(count)
    f = fingerprints.frequencies
    probes = np.unique(np.searchsorted(f, np.geomspace(f[0], f[-1], PROBES)).clip(0, len(f) - 1))
    probe = _Probe(space, fingerprints)
    if fingerprints.component.is_opaque or not len(probe(lines[0, :1], probes[None])[1]):
        return sizes
    line, bins = _watched_bins(probe, lines, probes)
    if not line.size:
        return sizes
    shapes, signs = probe(lines[line].reshape(-1, dimension), np.repeat(bins, order)[:, None])
    shapes = shapes.reshape(-1, order)
    signs = signs.reshape(len(signs), -1, order)
    which, pair, gap = np.nonzero(signs[..., 1:] != signs[..., :-1])
    if not gap.size:
        return sizes
    before = lines[line[pair], gap]
    after = lines[line[pair], gap + 1]

    def has_changed(place: Array) -> Array:
        now = probe.sign(before + place[:, None] * (after - before), bins[pair], which)
        return np.asarray(now != signs[which, pair, gap])

    place = bisect(has_changed, len(gap), HALVINGS)
    height = probe(before + place[:, None] * (after - before), bins[pair, None])[0][:, 0]

    basis = chebyshev.basis(order, ends=True)
    x = basis.nodes[gap] + place * np.diff(basis.nodes)[gap]
    interpolated = (chebvander(x, order - 1) @ basis.series * shapes[pair]).sum(axis=1)
    neighbours = np.sort([shapes[pair, gap], shapes[pair, gap + 1]], axis=0)
    surprise = np.minimum(abs(height - interpolated), abs(height - np.clip(height, *neighbours)))
    is_missed = surprise > MISSED * abs(height - np.median(shapes[pair], axis=1))

    # The feature's width is unknown, so it is taken to fill the stretch between two probes.
    stretch_weights = np.add.reduceat(fingerprints.weights, probes)[np.searchsorted(probes, bins[pair], "right") - 1]
    size = surprise * np.sqrt(stretch_weights) * sigma[line[pair]] / fingerprints.unit
    np.maximum.at(sizes, line[pair[is_missed]], np.minimum(size[is_missed], 1))
    return sizes
