"""What a background adds to each baseline's spectrum, as a sum of terms that each factorize.

A spectrum may differ by baseline and take either sign. But each of its contributions is

    response(baseline, f) × a product of shapes(f, parameters)

so the shapes are evaluated once for all baselines. An unpolarized component is one contribution. A circularly
polarized one is Omega gamma_tensor + Omega Pi gamma_V, over the search's overlap function, and so is two.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.detectors.overlap import STOKES_V
from calul.core.spectra.background import Component

Responses = Mapping[str, Array]
"""By `Component.response`: the factor (baselines, bins) with which a shape appears in the data. It defaults to 1."""


@dataclass(frozen=True)
class Contribution:
    response: Array | float
    """It broadcasts to (baselines, bins). It holds the shapes that do not vary, whose kinks then cost nothing."""
    factors: tuple[Component, ...]
    """The shapes that vary."""


def contributions(component: Component, responses: Responses, f: Array) -> list[Contribution]:
    """The contributions of one component at the amplitude 1, for bins at the frequencies `f`."""
    omega: Array | float = 1.0
    factors: tuple[Component, ...] = ()
    if component.varying:
        factors = (component,)
    else:
        omega = component(f, {})

    intensity = omega * responses.get(component.response, 1.0)
    degree = component.circular
    if degree is None:
        return [Contribution(intensity, factors)]
    stokes_v = omega * responses[STOKES_V]
    if degree.varying:
        return [Contribution(intensity, factors), Contribution(stokes_v, (*factors, degree))]
    return [Contribution(intensity + degree(f, {}) * stokes_v, factors)]


def as_measured(component: Component, responses: Responses, f: Array) -> Array:
    """What a component in which nothing varies adds to the spectra at `f`: (baselines, bins), or one row for all."""
    (contribution,) = contributions(component, responses, f)
    assert not contribution.factors
    return np.asarray(component.amplitudes({}) * contribution.response)
