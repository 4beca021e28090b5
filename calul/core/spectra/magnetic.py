"""Correlated magnetic noise, such as that of the Schumann resonances. In the baseline of detectors I and J it is

    Omega_M(f) = 1e-46 kappa_I kappa_J (f / 10 Hz)^(-beta_I - beta_J) Re M(f)

M is the correlation of the two sites' magnetometers, in the units of pygwb's `SchumannModel`. The noise takes either
sign, and is multiplied by the baseline's calibration as the background is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from calul.core.arrays import Array
from calul.core.spectra.background import Background, Component, Samples
from calul.core.spectra.shapes import Named

UNIT_OF_KAPPA = 1e-23
"""In strain per pT."""
REFERENCE_FREQUENCY = 10.0
"""In Hz."""


def _log_slopes(log_f: Array, beta_1: Array, beta_2: Array) -> Array:
    """ln of (f / 10 Hz)^(-beta_1 - beta_2)."""
    return np.asarray(-(beta_1 + beta_2) * (log_f - math.log(REFERENCE_FREQUENCY)))


SLOPES = Named(_log_slopes, slopes=("beta_1", "beta_2"), positive=(), is_power_law=True)


@dataclass(frozen=True)
class Correlation:
    """Re M at rising frequencies in Hz. It is linear in f between them, and 0 outside."""

    frequencies: Array
    values: Array

    def __call__(self, f: Array) -> Array:
        return np.asarray(np.interp(f, self.frequencies, self.values, left=0.0, right=0.0))


@dataclass(frozen=True, kw_only=True)
class MagneticNoise(Component):
    """One baseline's noise. The shape is `SLOPES`, the amplitude is the kappas' product, and the response holds M."""

    baseline: str
    correlation: Correlation
    kappas: tuple[float | str, ...]
    """For each of the two detectors: a number, or its name in `Samples`."""
    is_noise: ClassVar[bool] = True

    @property
    def response(self) -> str:
        return f"magnetic {self.baseline}"

    def response_in(self, baselines: Sequence[str], f: Array) -> Array:
        """The factor (baselines, bins) with which its shape appears in the spectra. Other baselines have 0."""
        is_own = [name == self.baseline for name in baselines]
        return np.outer(is_own, UNIT_OF_KAPPA**2 * self.correlation(f))

    @property
    def amplitude_parameters(self) -> list[str]:
        return [kappa for kappa in self.kappas if isinstance(kappa, str)]

    def amplitudes(self, samples: Samples) -> Array | float:
        first, second = (samples[kappa][:, None] if isinstance(kappa, str) else kappa for kappa in self.kappas)
        return first * second

    def at_unit_amplitude(self) -> Self:
        return replace(self, kappas=(1.0, 1.0))


def noise_of(background: Background) -> tuple[MagneticNoise, ...]:
    """The model's magnetic noise, with an entry for each baseline that has any."""
    return tuple(component for component in background.components if isinstance(component, MagneticNoise))


def without_waves(background: Background) -> Background:
    """The model with its magnetic noise alone. One baseline's noise stands in the signal's place, for an A of 1."""
    noise = noise_of(background)
    names = {name for one in noise for name in (*one.shape_parameters, *one.amplitude_parameters)}
    return Background(
        noise,
        scanned={name: values for name, values in background.scanned.items() if name in names},
        free={name: parameter for name, parameter in background.free.items() if name in names},
    )
