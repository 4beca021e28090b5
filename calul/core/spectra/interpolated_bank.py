"""A bank of curves as one shape with a parameter."""

from collections.abc import Sequence

import numpy as np

from calul.core.arrays import Array
from calul.core.spectra.shapes import FAINTEST_LOG, Curve, Values, Watcher

LOG_ZERO = -1e20
"""Stands for ln 0. Any share of it that is more than a rounding error makes the shape 0."""
ROUNDING = 1e-12
"""A value within this share of a step from a curve's own is taken as that curve's."""
NARROW = 0.06
"""In ln f: half the widest gap between the nodes on which shapes are summed."""
STEP = 20.0
"""The factor by which the watched quantity jumps at a sharp row. The sums take that for a narrow feature."""
MOST_STEPS = 199
"""After this many jumps it starts again from 1, and so stays finite."""


class _LogCurve:
    """One curve as ln Omega against ln f."""

    def __init__(self, curve: Curve) -> None:
        self.rows = np.log(curve.frequencies)
        self.log_omega = np.log(np.where(curve.omega > 0, curve.omega, 1.0)) + LOG_ZERO * (curve.omega <= 0)
        self.sharp_rows = self._sharp_rows()

    def __call__(self, log_f: Array) -> Array:
        return np.asarray(np.interp(log_f, self.rows, self.log_omega, left=LOG_ZERO, right=LOG_ZERO))

    def _sharp_rows(self) -> Array:
        """The ln f of the rows that could hide between two nodes: they lie far off the cubic through four neighbours.

        A roughness that most rows share needs no watching, since the nodes see it too.
        """
        near = self(self.rows - NARROW) + self(self.rows + NARROW)
        far = self(self.rows - 2 * NARROW) + self(self.rows + 2 * NARROW)
        departure = abs(self.log_omega - (4 * near - far) / 6)
        typical = np.quantile(departure, 0.25)
        return np.asarray(self.rows[departure > np.clip(100 * typical, 1e-6, 1e-2)])


class InterpolatedBank:
    """Between two curves, ln Omega is linear in the parameter or, if `is_logarithmic`, in its logarithm.

    So the shape is 0 wherever either of the two is. `values` holds each curve's value of the parameter `name`.
    """

    is_opaque = False

    def __init__(self, curves: Sequence[Curve], name: str, values: Sequence[float], is_logarithmic: bool) -> None:
        order = np.argsort(values)
        self.name = name
        self.is_logarithmic = is_logarithmic
        self._curves = [_LogCurve(curves[index]) for index in order]
        self._places = self._place(np.array(values)[order])

    def _place(self, values: Array) -> Array:
        return np.asarray(np.log(values) if self.is_logarithmic else values)

    def _between(self, values: Array) -> tuple[Array, Array]:
        """For each value, the index of the curve below it, and how far it lies towards the next, from 0 to 1."""
        place = self._place(values)
        below = np.searchsorted(self._places[1:-1], place)
        share = (place - self._places[below]) / np.diff(self._places)[below]
        return below, np.where(share < ROUNDING, 0.0, np.where(share > 1 - ROUNDING, 1.0, share))

    def __call__(self, f: Array, values: Values, watch: Watcher | None = None) -> Array:
        below, share = self._between(np.ravel(values[self.name]))
        log_f = np.log(f)
        log_shape = np.empty((len(below), f.shape[-1]))
        watched = np.empty(log_shape.shape if watch else 0)
        for index in np.flatnonzero(np.bincount(below)):
            rows = np.flatnonzero(below == index)
            own_log_f = log_f[rows] if f.ndim == 2 and len(f) > 1 else log_f  # Each sample may have its own.
            lower, upper = self._curves[index : index + 2]
            upper_share = share[rows, None]
            log_shape[rows] = (1 - upper_share) * lower(own_log_f) + upper_share * upper(own_log_f)
            if watch:
                passed = np.searchsorted(lower.sharp_rows, own_log_f) + np.searchsorted(upper.sharp_rows, own_log_f)
                watched[rows] = STEP ** (passed % MOST_STEPS)
        if watch:
            watch(watched)
        return np.asarray(np.exp(log_shape.clip(FAINTEST_LOG, None)))
