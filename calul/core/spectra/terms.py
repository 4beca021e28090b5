"""Many shapes, each reduced to the inner products that its likelihood needs.

(u, v) is the sum over bins of u v / sigma². s is the signal's shape, scaled so that (s, s) is 1 over all channels;
g is the foreground, which is the sum of all other components; and C is the data. Both s and g may differ by baseline,
and may be negative. For x = A / sigma, a channel has

    a = x² (s, s) + 2 x (s, g) + (g, g)        b = x (s, C) + (g, C)
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calul.core.arrays import Array

LEAST_WEIGHT = 1e-16
"""A baseline with a smaller share of a shape's weight is lost in the rounding of the others."""
LOUDEST_FOREGROUND = 1e140
"""The loudest foreground, in units of the smallest sigma, whose square stays finite."""
SILENT = 1e12
"""A sigma this many times the prior's bound is as good as infinite."""
POWERS_OF_CALIBRATION = np.array([2, 1, 2, 2, 1])
POWERS_OF_SIGNAL = np.array([2, 1, 1, 0, 0])
"""How each of `Terms.products` scales with lambda, and with the signal's shape."""


@dataclass(frozen=True)
class Terms:
    """The inner products of many shapes. The properties that name them are (shapes, channels)."""

    sigma: Array
    """The error bar on A of each shape; inf where the data have no sensitivity to it."""
    products: Array
    """(products, shapes, channels): (s, s) and (s, C); and with a foreground, (s, g), (g, g) and (g, C)."""
    baselines: int

    @classmethod
    def of(
        cls, sums: Mapping[tuple[int, ...], Array], amplitudes: Sequence[Any], unit: float, baselines: int
    ) -> "Terms":
        """The terms, from each component's `sums` with the data and with each other component, for sigmas in that
        `unit`.

        `amplitudes` multiply the components. The signal's own amplitude is its size at A = 1. Two components that have
        no bin in common need no sum.
        """
        norm = np.sqrt(np.maximum(sums[0, 0].sum(axis=1, keepdims=True), 0))
        scale = 1 / np.where(norm > 0, norm, np.inf)
        products: list[Any] = [sums[0, 0] * scale * scale, sums[0,] * scale]
        sizes = {p: np.minimum(amplitudes[p] / unit, LOUDEST_FOREGROUND) for p in range(1, len(amplitudes))}
        if sizes:
            pairs = [(p, q) for p in sizes for q in sizes if (min(p, q), max(p, q)) in sums]
            products += [
                sum((sums[0, p] * scale * size for p, size in sizes.items() if (0, p) in sums), 0 * products[0]),
                sum(sums[min(p, q), max(p, q)] * sizes[p] * sizes[q] for p, q in pairs),
                sum(sums[p,] * size for p, size in sizes.items()),
            ]
        return cls((unit / norm / amplitudes[0])[:, 0].clip(min=1e-300), np.stack(products), baselines)

    @classmethod
    def joined(cls, several: Sequence["Terms"]) -> "Terms":
        """The shapes of all, one after another."""
        sigma = np.concatenate([terms.sigma for terms in several])
        return cls(sigma, np.concatenate([terms.products for terms in several], axis=1), several[0].baselines)

    def __len__(self) -> int:
        return len(self.sigma)

    def __getitem__(self, index: Array | slice) -> "Terms":
        if isinstance(index, np.ndarray) and index.dtype.kind == "i":
            products = self.products.take(index, axis=1)  # This is far quicker than indexing.
        else:
            products = self.products[:, index]
        return Terms(self.sigma[index], products, self.baselines)

    @property
    def channels(self) -> int:
        return int(self.products.shape[2])

    @property
    def has_foreground(self) -> bool:
        return len(self.products) > 2

    @property
    def signal_signal(self) -> Array:
        return np.asarray(self.products[0])

    @property
    def signal_data(self) -> Array:
        return np.asarray(self.products[1])

    @property
    def signal_foreground(self) -> Array:
        return np.asarray(self.products[2])

    @property
    def foreground_foreground(self) -> Array:
        return np.asarray(self.products[3])

    @property
    def foreground_data(self) -> Array:
        return np.asarray(self.products[4])

    @property
    def signal_excess(self) -> Array:
        """(s, C - g)."""
        return self.signal_data - self.signal_foreground if self.has_foreground else self.signal_data

    def a_and_b(self, x: Array) -> tuple[Array, Array]:
        """The likelihood's a and b, each (channels, shapes, points), for x = A / sigma (shapes, points)."""

        def by_channel(product: Array) -> Array:
            return product.T[:, :, None]

        a = x**2 * by_channel(self.signal_signal)
        b = x * by_channel(self.signal_data)
        if self.has_foreground:
            a += 2 * x * by_channel(self.signal_foreground) + by_channel(self.foreground_foreground)
            b += by_channel(self.foreground_data)
        return np.maximum(a, 0, out=a), b

    def below(self, bound: float | None) -> "Terms":
        """Under a prior with this upper bound, even a shape that the data cannot see gets a finite sigma."""
        return self if bound is None else replace(self, sigma=np.minimum(self.sigma, SILENT * bound))

    def calibrated(self, factors: Array) -> "Terms":
        """The terms with each channel's prediction multiplied by a known factor."""
        count = len(self.products)
        products = self.products * factors ** POWERS_OF_CALIBRATION[:count, None, None]
        total = products[0].sum(axis=1)
        norm = np.sqrt(np.where(total > 0, total, 1.0))
        products /= norm[:, None] ** POWERS_OF_SIGNAL[:count, None, None]
        return Terms(self.sigma / norm, products, self.baselines)

    def grouped(self, groups: int) -> "Terms":
        """The terms with neighbouring channels summed into `groups`: one for each baseline, or one for all."""
        membership = np.repeat(np.eye(groups), self.channels // groups, axis=0)
        return replace(self, products=self.products @ membership)

    def snr(self) -> Array:
        """Each shape's signal-to-noise ratio over all channels, once the foreground is taken off."""
        return np.asarray(self.signal_excess.sum(axis=1))

    def by_baseline(self) -> tuple[Array, Array]:
        """Each baseline's share of the weight, and its signal-to-noise ratio; both (baselines, shapes)."""
        terms = self.grouped(self.baselines)
        weight = np.where(terms.signal_signal > LEAST_WEIGHT, terms.signal_signal, 0.0).T
        return weight, terms.signal_excess.T / np.sqrt(np.where(weight > 0, weight, np.inf))

    def estimates(self) -> tuple[Array, Array]:
        """Each baseline's estimate of A and its sigma, (baselines, shapes). One without weight has 0 and inf."""
        weight, snr = self.by_baseline()
        sigma = self.sigma / np.sqrt(weight)
        return snr * np.where(np.isfinite(sigma), sigma, 0.0), sigma
