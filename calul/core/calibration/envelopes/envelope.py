"""An instrument's calibration errors as an envelope: a median and a width at each frequency.

The logarithm of the magnitude is u = m + s g and the phase is phi = p + q h, for independent Gaussian processes g and
h of unit variance. Their correlation between two frequencies is exp(-log2²(f1 / f2) / (2 octaves²)).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.envelopes.errors import Error, Errors


@dataclass(frozen=True)
class Envelope:
    """Its curves are linear in ln f between its rows, and constant outside them."""

    frequencies: Array
    """In Hz, (rows,)."""
    medians: Array
    """m and p, (2, rows)."""
    widths: Array
    """s and q, (2, rows)."""
    octaves: float | None = None
    """The correlation length of g and h. None is the whole band."""

    @classmethod
    def flat(cls, delta: float) -> "Envelope":
        """The envelope of a log-normal factor that has this `delta` at every frequency, and no phase."""
        return cls(np.ones(1), medians=np.zeros((2, 1)), widths=np.array([[delta], [0.0]]))

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest frequency that its file covers, in Hz."""
        return float(self.frequencies[0]), float(self.frequencies[-1])

    @property
    def neglects_variance(self) -> bool:
        """Whether `errors` leaves out faint modes. An error that is correlated over the whole band has only one."""
        return self.octaves is not None

    def exact(self) -> "Envelope":
        """The same medians, with no uncertainty."""
        return replace(self, widths=np.zeros_like(self.widths))

    def errors(self, log_f: Array, neglected: float) -> Errors:
        """u and phi at each ln(f / Hz). The modes that are left out have a variance of at most `neglected` anywhere."""
        rows = np.log(self.frequencies)

        def error(median: Array, width: Array) -> Error:
            modes = _modes(log_f, np.interp(log_f, rows, width), self.octaves, neglected)
            return Error(np.interp(log_f, rows, median), modes)

        magnitude, phase = map(error, self.medians, self.widths)
        return Errors.independent(magnitude, phase)


def _modes(log_f: Array, width: Array, octaves: float | None, neglected: float) -> Array:
    """L, (frequencies, modes), such that L Lᵀ is the covariance, but for a variance of at most `neglected`.

    This is Cholesky's method with pivoting: each mode takes up all of the largest variance that remains.
    """
    modes = np.zeros((len(log_f), 0))
    if octaves is None:
        return width[:, None] if width.any() else modes
    remaining = width**2
    while remaining.max() > neglected:
        pivot = remaining.argmax()
        distance = (log_f - log_f[pivot]) / (math.log(2) * octaves)
        correlation = np.exp(-0.5 * np.minimum(distance**2, 400))  # Underflow would be slow.
        unexplained = width * width[pivot] * correlation - modes @ modes[pivot]
        mode = unexplained / math.sqrt(remaining[pivot])
        modes = np.column_stack([modes, mode])
        remaining = remaining - mode**2
    return modes
