"""The sums over bins that a likelihood needs, for thousands of shapes at once.

A smooth shape is known from a few Chebyshev nodes in each narrow panel of ln f. So the bins' weights are moved onto
those nodes once, and each sum is then a short matrix product. Each shape is tested in each panel, and summed bin by
bin wherever it is not smooth.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.quadrature import chebyshev
from calul.core.spectra.background import BRIGHTEST, Members, Part, picked, size
from calul.core.spectra.bins import Bins
from calul.core.spectra.terms import Terms

BASIS = chebyshev.basis(13, ends=True)
PANEL_WIDTH = 1 / 12
"""In ln f. Wider panels make smooth shapes cheaper, and each kink dearer."""
FEWEST_MEMBERS = 30
"""Fewer shapes than this are summed in less time than it takes to move the weights."""
STEADY = 4.0
"""A formula's intermediate result that changes by more than this factor within a panel may come near zero there."""
MARGIN = 1e-3
"""The error allowed in one panel, as a share of the tolerance. A kink's is many times what its series shows."""

Product = tuple[int, ...]
"""One part, for its sum with the data; or two, for their sum with each other."""


@dataclass(frozen=True)
class _Panels:
    bins: list[slice]
    frequencies: Array
    """The nodes, (panels, nodes)."""
    weights: dict[Product, Array]
    """(panels * nodes, channels)."""
    sizes: dict[Product, Array]
    """The sum of the weights' magnitudes in each panel."""


class Sums:
    """`responses` gives, for each polarization, the factor (baselines, bins) with which it appears in the data."""

    def __init__(self, bins: Bins, parts: Sequence[Part], responses: Mapping[str, Array], tolerance: float) -> None:
        self.bins, self.parts, self.allowed = bins, parts, max(MARGIN * tolerance, 1e-14)
        self.varying = [p for p, part in enumerate(parts) if part.varying]
        # A shape without parameters goes into the weights, so its kinks cost nothing.
        factors = [
            bins.sensitivity
            * responses.get(part.polarization, 1.0)
            * (1.0 if part.varying else part(bins.frequencies, {}))
            for part in parts
        ]
        self.weights: dict[Product, Array] = {(p,): factor * bins.snr for p, factor in enumerate(factors)}
        for p, q in itertools.combinations_with_replacement(range(len(parts)), 2):
            self.weights[p, q] = factors[p] * factors[q]
        ones = np.ones((1, len(bins.frequencies)))
        self.constant = {
            product: bins.total(ones, weights)
            for product, weights in self.weights.items()
            if not set(product) & set(self.varying)
        }
        self.products = [product for product in self.weights if product not in self.constant]

    def __call__(self, members: Members) -> Terms:
        count = size(members)
        sums = {product: np.broadcast_to(total, (count, total.size)) for product, total in self.constant.items()}
        if self.varying:
            names = [name for part in self.parts for name in part.varying.values()]
            distinct, index = np.unique([members[name] for name in names], axis=1, return_inverse=True)
            found = self._of_shapes(dict(zip(names, distinct, strict=True)))
            sums |= {product: total[index.ravel()] for product, total in zip(self.products, found, strict=True)}
        amplitudes = [
            members[part.amplitude][:, None] if isinstance(part.amplitude, str) else part.amplitude
            for part in self.parts
        ]
        return Terms.of(sums, amplitudes, self.bins.unit, len(self.bins.snr))

    def bin_weights(self, members: Members) -> Array:
        """The signal's share of 1 / sigma² in each baseline and bin, averaged over the members that have any."""
        weights = self.weights[0, 0]
        if self.parts[0].varying:
            squares = self.parts[0](self.bins.frequencies, members) ** 2
            totals = squares @ weights.sum(axis=0)
            weights = weights * (squares[totals > 0] / totals[totals > 0, None]).sum(axis=0)
        return np.asarray(weights / (weights.sum() or 1.0))

    def _of_shapes(self, members: Members) -> Array:
        """(products, members, channels)."""
        count = size(members)
        is_opaque = any(self.parts[p].shape.is_opaque for p in self.varying)
        if is_opaque or count < FEWEST_MEMBERS or len(self.bins.frequencies) < 4 * len(self._edges) * len(BASIS.nodes):
            return self._bin_by_bin(members, slice(None))
        sums = np.empty((len(self.products), count, self.bins.channels))
        rough = np.empty((count, len(self._panels.bins)), bool)
        for some in chunks(count, CACHE_SIZE // self._panels.frequencies.size):
            sums[:, some], rough[some] = self._on_nodes(picked(members, some))
        for part, which in zip(self._panels.bins, rough.T, strict=True):
            if which.any():
                sums[:, which] += self._bin_by_bin(picked(members, which), part)
        return sums

    def _multiplied(self, shapes: Mapping[int, Array], product: Product) -> Array:
        first, *others = (shapes[p] for p in product if p in shapes)
        return first * others[0] if others else first

    def _bin_by_bin(self, members: Members, part: slice) -> Array:
        f = self.bins.frequencies[part]
        sums = np.empty((len(self.products), size(members), self.bins.channels))
        for some in chunks(size(members), 4 * CACHE_SIZE // len(f)):
            shapes = {p: self.parts[p](f, picked(members, some)) for p in self.varying}
            for total, product in zip(sums, self.products, strict=True):
                total[some] = self.bins.total(self._multiplied(shapes, product), self.weights[product], part)
        return sums

    @cached_property
    def _edges(self) -> Array:
        low, high = self.bins.log_f[[0, -1]]
        return np.linspace(low, high, int((high - low) / PANEL_WIDTH) + 2)

    @cached_property
    def _panels(self) -> _Panels:
        log_f, edges = self.bins.log_f, self._edges
        starts = np.r_[0, np.searchsorted(log_f, edges[1:-1]), len(log_f)]
        filled = np.flatnonzero(np.diff(starts))
        parts, half = [slice(starts[j], starts[j + 1]) for j in filled], (edges[1] - edges[0]) / 2
        centres = edges[filled] + half
        cardinal = [
            (chebvander((log_f[part] - centre) / half, len(BASIS.nodes) - 1) @ BASIS.series).T
            for part, centre in zip(parts, centres, strict=True)
        ]
        weights = {
            product: np.vstack(
                [self.bins.total(own, self.weights[product], part) for own, part in zip(cardinal, parts, strict=True)]
            )
            for product in self.products
        }
        sizes = {
            product: np.add.reduceat(abs(self.weights[product]).sum(axis=0), starts[filled]) for product in weights
        }
        return _Panels(parts, np.exp(centres[:, None] + half * BASIS.nodes), weights, sizes)

    def _on_nodes(self, members: Members) -> tuple[Array, Array]:
        """The sums over the panels in which every shape is smooth; and which the others are, (members, panels)."""
        nodes = self._panels.frequencies
        rough = np.zeros((size(members), len(nodes)), bool)

        def watch(critical: Array) -> None:
            if np.shape(critical)[-1:] == (nodes.size,):
                panels = critical.reshape(-1, *nodes.shape)
                low, high = panels.min(axis=2), panels.max(axis=2)
                rough[:] |= ~((high <= STEADY * low) & (low >= 0) | (low >= STEADY * high) & (high <= 0))

        shapes = {}
        for p in self.varying:
            shapes[p] = self.parts[p].unchecked(nodes.ravel(), members, watch).reshape(-1, *nodes.shape)
            rough |= self._unresolved(p, shapes[p])
        for shape in shapes.values():
            shape[rough] = 0
        sums = [
            self._multiplied(shapes, product).reshape(len(rough), -1) @ self._panels.weights[product]
            for product in self.products
        ]
        return np.array(sums), rough

    def _unresolved(self, p: int, shape: Array) -> Array:
        """Where the series of a part's shape (members, panels, nodes), or of its square, ends too high."""
        flat = shape.reshape(-1, len(BASIS.nodes))
        if not (flat.min() >= 0 and flat.max() < BRIGHTEST):  # The plain sum will tell whether a bin is at fault.
            flat = np.where((flat >= 0) & (flat < BRIGHTEST), flat, np.nan)
        squares = flat**2
        tail, square_tail = (
            abs(BASIS.series[-2:] @ one.T).sum(axis=0).reshape(shape.shape[:2]) for one in (flat, squares)
        )
        on_nodes = self._panels.weights[p, p].sum(axis=1).reshape(shape.shape[1:])
        shares = np.einsum("mpn,pn->mp", squares.reshape(shape.shape), on_nodes)
        weight, square_error = self._panels.sizes[p, p], square_tail * self._panels.sizes[p, p]
        least_total = np.where(square_error < 0.1 * shares, shares, 0.0).sum(axis=1, keepdims=True)
        error = tail * (self._panels.sizes[p,] + np.sqrt(weight))
        # Without any weight on the nodes, a peak may lie between them: then no panel passes.
        passes = (square_error < self.allowed * least_total) & (error < self.allowed * np.sqrt(least_total))
        return np.asarray(~passes)
