"""A model of the background: the signal, its foregrounds, and all their parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from calul.core.arrays import Array
from calul.core.detectors.overlap import STOKES_V
from calul.core.spectra.free_parameter import FreeParameter
from calul.core.spectra.power_laws import PowerLaws
from calul.core.spectra.shapes import FAINTEST_LOG, Named, Shape, Watcher
from calul.errors import InputError

FAINTEST = math.exp(FAINTEST_LOG + 1)
"""A shape counts as zero below this."""
BRIGHTEST = 1e140
"""Up to here the sums of squares stay finite."""
LARGEST_LOG = 150.0
"""A power law whose peak in the band lies more than this many e-folds from 1 gets a unit of its own."""

Samples = Mapping[str, Array]
"""The values of each scanned or free parameter, (samples,). One sample is one value of every parameter."""


@dataclass(frozen=True)
class Component:
    """One spectrum Omega(f) = amplitude times shape: the signal, or a foreground."""

    label: str
    """What messages call it."""
    shape: Shape
    fixed: Mapping[str, float]
    """The values of the shape's fixed parameters."""
    varying: Mapping[str, str]
    """For each scanned or free parameter of the shape, its name in `Samples`."""
    polarization: str = "tensor"
    amplitude: float | str = 1.0
    """A number, or its name in `Samples`. The signal's is 1, and the limit is on a factor A before it."""
    band: tuple[float, float] | None = None
    """If given, a power law too steep for floating point over these frequencies is evaluated in its `log_unit`."""
    circular: "Component | None" = None
    """The degree of circular polarization Pi(f), if it has one."""
    is_noise: ClassVar[bool] = False
    """Whether it is correlated noise, and not gravitational waves."""

    @property
    def response(self) -> str:
        """The name of the factor with which the shape appears in each baseline's spectrum."""
        return self.polarization

    @property
    def shape_parameters(self) -> list[str]:
        """The names in `Samples` on which its form in the data depends. Its amplitude is not among them."""
        of_degree = self.circular.varying.values() if self.circular else ()
        return [*self.varying.values(), *of_degree]

    @property
    def amplitude_parameters(self) -> list[str]:
        """The names in `Samples` on which its amplitude depends."""
        return [self.amplitude] if isinstance(self.amplitude, str) else []

    @property
    def is_fixed(self) -> bool:
        """Whether nothing of it is scanned or free."""
        return not (self.shape_parameters or self.amplitude_parameters)

    @property
    def is_opaque(self) -> bool:
        """Whether a feature of the shape can move with the parameters where no `Watcher` sees it."""
        return bool(self.varying) and self.shape.is_opaque

    def amplitudes(self, samples: Samples) -> Array | float:
        """The amplitude: a number, or a column (samples, 1)."""
        return samples[self.amplitude][:, None] if isinstance(self.amplitude, str) else self.amplitude

    def at_unit_amplitude(self) -> Self:
        return replace(self, amplitude=1.0)

    def _values(self, samples: Samples) -> dict[str, Any]:
        """The shape's arguments: a number for each fixed parameter, and a column (samples, 1) for each other."""
        columns = {argument: samples[name][:, None] for argument, name in self.varying.items()}
        return {**self.fixed, **columns}

    def log_unit(self, samples: Samples) -> Array:
        """ln of the unit in which each shape is given, (samples, 1). It is 0 but for the steepest power laws."""
        if not (self.band and isinstance(self.shape, Named) and self.shape.is_power_law):
            return np.zeros((1, 1))
        values = self._values(samples)
        at_low, at_high = (self.shape.logarithm(math.log(f), **values) for f in self.band)
        highest = np.atleast_2d(np.maximum(at_low, at_high))
        return np.asarray(highest - highest.clip(-LARGEST_LOG, LARGEST_LOG))

    def as_power_laws(self, samples: Samples) -> PowerLaws | None:
        """The shapes in their `log_unit`, if they are built-in power laws."""
        if not (isinstance(self.shape, Named) and self.shape.is_power_law):
            return None
        values = self._values(samples)
        intercept = self.shape.logarithm(0.0, **values)
        slope = self.shape.logarithm(1.0, **values) - intercept
        return PowerLaws(np.ravel(intercept - self.log_unit(samples)), np.ravel(slope))

    def unchecked(self, f: Array, samples: Samples, watch: Watcher | None = None) -> Array:
        """The shape at `f` in Hz, (samples, frequencies), with one row if nothing varies. It may be NaN or negative.

        If `f` is a column, each sample is evaluated at its own frequency. `watch` is as for a `Shape`.
        """
        values = self._values(samples)
        if isinstance(self.shape, Named):
            shape = self.shape(f, values, watch, self.log_unit(samples))
        else:
            shape = self.shape(f, values, watch)
        count = max((len(samples[name]) for name in self.varying.values()), default=1)
        shape = np.broadcast_to(shape, (count, f.shape[-1]))
        return np.where(abs(shape) < FAINTEST, 0.0, shape)

    def features(self, f: Array, samples: Samples, watch: Watcher) -> Array:
        """As `unchecked`, but it also shows every feature of the circular polarization. `f` is a row or a column."""
        if self.circular is None or not self.circular.varying:
            return self.unchecked(f, samples, watch)
        omega = self.unchecked(f, samples, watch) if self.varying else self.unchecked(f.ravel(), {}).reshape(f.shape)
        return np.asarray(omega * (2 + self.circular.unchecked(f, samples, watch)))

    def allows(self, values: Array) -> Array:
        """Which of these values the shape may take. They form one interval."""
        return np.asarray((values >= 0) & (values < BRIGHTEST))

    def allows_all(self, values: Array) -> bool:
        return bool(self.allows(np.array([values.min(), values.max()])).all())

    @property
    def requirement(self) -> str:
        """`allows`, in words."""
        return f"an energy density is at least 0, and below {BRIGHTEST:g}"

    def __call__(self, f: Array, samples: Samples) -> Array:
        """As `unchecked`, but a value that is not allowed raises `InputError`."""
        shape = self.unchecked(f, samples)
        if self.allows_all(shape):
            return shape
        sample, place = np.argwhere(~self.allows(shape))[0]
        values = ", ".join(f"{key} = {samples[name][sample]:.6g}" for key, name in self.varying.items())
        where = f"{f[place]:g} Hz for {values}" if values else f"{f[place]:g} Hz"
        fault = shape[sample, place]
        digits = 10 if self.allows(np.array(float(f"{fault:.3g}"))) else 3  # 1.0001 must not read as 1.
        raise InputError(
            f"{self.label} is {fault:.{digits}g} at {where}, but {self.requirement}. Correct it, or narrow signal.band "
            "or the parameters' ranges."
        )


@dataclass(frozen=True)
class Background:
    """The sum of some components, with the values to scan and the priors to marginalize over."""

    components: tuple[Component, ...]
    """The signal comes first."""
    scanned: Mapping[str, Array]
    """The values of each scanned parameter, in the order of the scan's axes."""
    free: Mapping[str, FreeParameter]

    @property
    def signal(self) -> Component:
        return self.components[0]

    @property
    def waves(self) -> list[Component]:
        """The signal and then the config's `plus`: all components but correlated noise."""
        return [component for component in self.components if not component.is_noise]

    @property
    def is_signal_free(self) -> bool:
        """Whether any parameter of the signal's own shape is marginalized."""
        return bool(self.free.keys() & self.signal.varying.values())

    @property
    def polarizations(self) -> list[str]:
        """Those whose overlap functions are needed."""
        names = [component.polarization for component in self.waves]
        if any(component.circular for component in self.components):
            names.append(STOKES_V)
        return names

    @property
    def differs_by_baseline(self) -> bool:
        """Whether it has circular polarization or correlated noise, which set the baselines' spectra apart."""
        return any(component.circular or component.is_noise for component in self.components)

    @property
    def scan_shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.scanned.values())

    @property
    def scan_size(self) -> int:
        return math.prod(self.scan_shape)

    @cached_property
    def _scan_points(self) -> dict[str, Array]:
        """Each scanned parameter's value at every point of the flattened scan."""
        grids = np.meshgrid(*self.scanned.values(), indexing="ij")
        return {name: grid.ravel() for name, grid in zip(self.scanned, grids, strict=True)}

    def samples(self, points: Array, free: Samples | None = None) -> Samples:
        """Every pair of one of the scan's `points` and one sample of `free`, which defaults to the priors' middle."""
        free = free or {name: np.array([parameter.middle]) for name, parameter in self.free.items()}
        count = size(free)
        scanned = {name: np.repeat(values[points], count) for name, values in self._scan_points.items()}
        return scanned | {name: np.tile(values, len(points)) for name, values in free.items()}


def picked(samples: Samples, index: Array | slice) -> Samples:
    """Only the samples at `index`."""
    return {name: values[index] for name, values in samples.items()}


def size(samples: Samples) -> int:
    """The number of samples. A model in which nothing varies has one."""
    return max(map(len, samples.values()), default=1)
