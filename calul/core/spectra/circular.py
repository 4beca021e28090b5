"""The degree of circular polarization Pi(f) = (Omega_R - Omega_L) / (Omega_R + Omega_L) of a tensor background.

A search for an unpolarized background then measures Omega (1 + Pi gamma_V / gamma_tensor) in each baseline.
"""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.spectra.background import Component, Samples
from calul.core.spectra.formula import Formula
from calul.core.spectra.shapes import Watcher

LARGEST_DEGREE = 1 + 1e-9
"""It leaves room for rounding."""


@dataclass(frozen=True)
class CircularDegree(Component):
    """Pi(f), which has parameters as any shape does, but lies between -1 and 1."""

    shape: Formula

    def allows(self, values: Array) -> Array:
        return abs(values) <= LARGEST_DEGREE

    @property
    def requirement(self) -> str:
        return "a degree of polarization lies between -1 and 1"

    def unchecked(self, f: Array, samples: Samples, watch: Watcher | None = None) -> Array:
        degree = super().unchecked(f, samples, watch)
        if watch and "f" in self.shape.names:  # So that a slight excess between two nodes is looked for in the bins.
            watch(LARGEST_DEGREE - abs(degree))
        return degree


def mimicked(intensity: Array, stokes_v: Array, rows: int) -> Array:
    """A response to V, (rows, bins), for an even number of made-up baselines that respond to the intensity with 1.

    `intensity` and `stokes_v` are the real responses over sigma, (baselines, bins). If the made-up baselines share
    each bin's weight equally, any two polarized shapes have the same inner product in them as in the real ones.
    """
    weight = np.maximum((intensity**2).sum(axis=0), 1e-300)
    mean = (intensity * stokes_v).sum(axis=0) / weight
    variance = (stokes_v**2).sum(axis=0) / weight - mean**2
    signs = 1 - 2 * (np.add.outer(np.arange(rows), np.arange(len(weight))) % 2)
    return np.asarray(mean + signs * np.sqrt(variance.clip(min=0)))
