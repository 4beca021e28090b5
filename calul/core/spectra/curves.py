"""Limits as curves over frequency."""

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.spectra.background import Background, Component, Samples

POINTS = 400
"""Frequencies in a stored curve."""


def shapes(component: Component, f: Array, samples: Samples) -> Array:
    """The shape at `f`, (samples, frequencies). It may be undefined where no bin has weight, and is then 0."""
    values = component.unchecked(f, samples)
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def highest(background: Background, points: Array, amplitudes: Array, f: Array) -> Array:
    """At each f, the largest of amplitude times shape over those `points` of the scan that have an amplitude."""
    known = np.isfinite(amplitudes)
    points = points[known]
    amplitudes = amplitudes[known]
    curve = np.zeros(len(f))
    for some in chunks(len(points), CACHE_SIZE // len(f)):
        omega = amplitudes[some, None] * shapes(background.signal, f, background.samples(points[some]))
        curve = np.maximum(curve, omega.max(axis=0))
    return curve
