"""Limits as curves over frequency."""

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.spectra.background import Background, Component, Samples

POINTS = 400


def shapes(component: Component, f: Array, samples: Samples) -> Array:
    """A shape may be undefined where no bin has weight. It is 0 there."""
    values = component.unchecked(f, samples)
    return np.where(np.isfinite(values) & (values > 0), values, 0.0)


def highest(background: Background, points: Array, amplitudes: Array, f: Array) -> Array:
    """At each f, the largest of amplitude times shape over those `points` of the scan that have an amplitude."""
    known = np.isfinite(amplitudes)
    points, amplitudes, curve = points[known], amplitudes[known], np.zeros(len(f))
    for some in chunks(len(points), CACHE_SIZE // len(f)):
        each = amplitudes[some, None] * shapes(background.signal, f, background.samples(points[some]))
        curve = np.maximum(curve, each.max(axis=0))
    return curve
