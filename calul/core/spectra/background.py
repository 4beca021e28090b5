"""A model of the background: the signal, what lies beside it, and all their parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.core.spectra.free_parameter import FreeParameter
from calul.core.spectra.shapes import FAINTEST_LOG, Named, Shape, Watcher
from calul.errors import InputError

FAINTEST = math.exp(FAINTEST_LOG + 1)
BRIGHTEST = 1e140
"""Up to here the sums of squares stay finite."""
LARGEST_LOG = 150.0

Samples = Mapping[str, Array]
"""Each parameter that is scanned or free, with one value per sample of a space of shapes."""


@dataclass(frozen=True)
class Component:
    """The signal, or a background beside it."""

    label: str
    """For messages."""
    shape: Shape
    fixed: Mapping[str, float]
    varying: Mapping[str, str]
    """From the shape's name for a parameter to the background's."""
    polarization: str = "tensor"
    amplitude: float | str = 1.0
    """A number, or the background's name for it. The signal's is what is limited."""
    band: tuple[float, float] | None = None
    """If given, a power law too steep for floating point over these frequencies is evaluated in its `log_unit`."""

    def _values(self, samples: Samples) -> dict[str, Any]:
        return {**self.fixed, **{own: samples[name][:, None] for own, name in self.varying.items()}}

    def log_unit(self, samples: Samples) -> Array:
        """ln of the unit in which each shape is given, (samples, 1). It is 0 but for the steepest power laws."""
        if not (self.band and isinstance(self.shape, Named) and self.shape.is_monotonic):
            return np.zeros((1, 1))
        at_ends = np.atleast_2d(self.shape.logarithm(np.log(self.band), **self._values(samples)))
        highest = at_ends.max(axis=1, keepdims=True)
        return np.asarray(highest - highest.clip(-LARGEST_LOG, LARGEST_LOG))

    def unchecked(self, f: Array, samples: Samples, watch: Watcher | None = None) -> Array:
        """(samples, frequencies), with one row if nothing varies. A column of `f` gives each sample its own."""
        values = self._values(samples)
        if isinstance(self.shape, Named):
            shape = self.shape(f, values, watch, self.log_unit(samples))
        else:
            shape = self.shape(f, values, watch)
        count = max((len(samples[name]) for name in self.varying.values()), default=1)
        shape = np.broadcast_to(shape, (count, f.shape[-1]))
        return np.where(abs(shape) < FAINTEST, 0.0, shape)

    def __call__(self, f: Array, samples: Samples) -> Array:
        shape = self.unchecked(f, samples)
        if not (shape.min() >= 0 and shape.max() < BRIGHTEST):
            sample, place = np.argwhere(~((shape >= 0) & (shape < BRIGHTEST)))[0]
            values = ", ".join(f"{own} = {samples[name][sample]:.6g}" for own, name in self.varying.items())
            raise InputError(
                f"{self.label} is {shape[sample, place]:.3g} at {f[place]:g} Hz{values and ' for '}{values}, but an "
                f"energy density is at least 0, and below {BRIGHTEST:g}. Correct it, or narrow signal.band or the "
                "parameters' ranges."
            )
        return shape


@dataclass(frozen=True)
class Background:
    components: tuple[Component, ...]
    """The signal first."""
    scanned: Mapping[str, Array]
    """In the order of the scan's axes."""
    free: Mapping[str, FreeParameter]

    @property
    def signal(self) -> Component:
        return self.components[0]

    @property
    def is_signal_free(self) -> bool:
        """Whether any parameter of the signal's own shape is marginalized."""
        return bool(self.free.keys() & self.signal.varying.values())

    @property
    def scan_shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.scanned.values())

    @property
    def scan_size(self) -> int:
        return math.prod(self.scan_shape)

    @cached_property
    def _scan_points(self) -> dict[str, Array]:
        grids = np.meshgrid(*self.scanned.values(), indexing="ij")
        return {name: grid.ravel() for name, grid in zip(self.scanned, grids, strict=True)}

    def samples(self, points: Array, free: Samples | None = None) -> Samples:
        """Each of the scan's `points` with each sample of `free`, or else with the middle of the priors."""
        free = free or {name: np.array([one.middle]) for name, one in self.free.items()}
        count = max(map(len, free.values()), default=1)
        scanned = {name: np.repeat(values[points], count) for name, values in self._scan_points.items()}
        return scanned | {name: np.tile(values, len(points)) for name, values in free.items()}


def picked(samples: Samples, index: Array | slice) -> Samples:
    return {name: values[index] for name, values in samples.items()}


def size(samples: Samples) -> int:
    return max(map(len, samples.values()), default=1)
