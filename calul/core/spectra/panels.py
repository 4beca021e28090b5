"""A stretch of bins cut into panels, with the bins' weights moved onto a few Chebyshev nodes in each.

A shape that is smooth over a panel is known there from its values at the nodes. Its sum over the panel's bins is
then a sum over the nodes, with weights that are the same for every shape.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from calul.core.arrays import Array, distinct
from calul.core.quadrature import chebyshev
from calul.core.spectra.bins import Bins

BASIS = chebyshev.basis(13, ends=True)

Product = tuple[int, ...]
"""Names an inner product: one contribution's index for that with the data, or two for that with each other."""


@dataclass(frozen=True)
class FrequencyPanels:
    """Neighbouring panels of about equal width in ln f. Each reaches from its first bin to its last."""

    bins: list[slice]
    frequencies: Array
    """The nodes' frequencies in Hz, (panels, nodes)."""
    weights: dict[Product, Array]
    """(panels * nodes, channels)."""
    absolute_weights: dict[Product, Array]
    """The sum of the magnitudes of the bins' weights in each panel, (panels,)."""

    @classmethod
    def cut(cls, bins: Bins, stretch: slice, count: int, weights: Mapping[Product, Array]) -> "FrequencyPanels":
        """Cut a `stretch` of the bins into at most `count` panels. Each of `weights` is (baselines, all bins)."""
        log_f = bins.log_f[stretch]
        inner_edges = np.linspace(log_f[0], log_f[-1], count + 1)[1:-1]
        starts = stretch.start + distinct(np.r_[0, np.searchsorted(log_f, inner_edges)])
        panels = [slice(start, stop) for start, stop in zip(starts, [*starts[1:], stretch.stop], strict=True)]

        nodes = []
        moved: dict[Product, list[Array]] = {product: [] for product in weights}
        for panel in panels:
            log_nodes, interpolation = _interpolation(bins.log_f[panel])
            nodes.append(np.exp(log_nodes))
            for product, bin_weights in weights.items():
                moved[product].append(bins.total(interpolation, bin_weights, panel))

        absolute_weights = {
            product: np.add.reduceat(abs(bin_weights[:, stretch]).sum(axis=0), starts - stretch.start)
            for product, bin_weights in weights.items()
        }
        node_weights = {product: np.vstack(rows) for product, rows in moved.items()}
        return cls(panels, np.array(nodes), node_weights, absolute_weights)


def _interpolation(log_f: Array) -> tuple[Array, Array]:
    """The nodes for one panel's bins, in ln f; and each node's Lagrange polynomial at the bins, (nodes, bins)."""
    centre = (log_f[0] + log_f[-1]) / 2
    half_width = (log_f[-1] - log_f[0]) / 2
    place = (log_f - centre) / (half_width or 1.0)
    polynomials = BASIS.series.T @ chebvander(place, len(BASIS.nodes) - 1).T
    return centre + half_width * BASIS.nodes, polynomials
