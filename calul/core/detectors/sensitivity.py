"""From two detectors' noise to the error bar on Omega that their cross-correlation has in each bin.

    sigma²(f) = P_I P_J / (2 T df gamma² S0²)        S0(f) = 3 H0² / (10 pi² f³)

P is a one-sided power spectral density, T the coincident time, df the bins' width and gamma the tensor overlap
function. It holds for uncorrelated noise, and for a signal whose own power S0 Omega lies far below P.
"""

import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array

HUBBLE_UNIT = 1e5 / 3.0856775814913673e22
"""100 km/s/Mpc, in 1/s."""


@dataclass(frozen=True)
class NoiseCurve:
    """A detector's amplitude spectral density, sqrt(P). Its logarithm is linear in ln f between the rows."""

    frequencies: Array
    """In Hz, rising."""
    asd: Array
    """In 1/sqrt(Hz). It is inf in a row where the detector has no sensitivity."""

    @np.errstate(all="ignore")
    def __call__(self, f: Array) -> Array:
        """The density at `f` in Hz. It is inf outside the rows, and on either side of a row that is inf."""
        log_asd = np.interp(np.log(f), np.log(self.frequencies), np.log(self.asd), left=np.inf, right=np.inf)
        return np.where(np.isnan(log_asd), np.inf, np.exp(log_asd))


def strain_power(f: Array, h0: float) -> Array:
    """S0(f) in 1/Hz: the power that Omega = 1 puts into a detector with perpendicular arms."""
    return np.asarray(3 * (h0 * HUBBLE_UNIT) ** 2 / (10 * math.pi**2 * f**3))


@np.errstate(all="ignore")
def sigma(cross_noise: Array, overlap: Array, power: Array, seconds: float, bin_width: float) -> Array:
    """The error bar on Omega in each bin, for `cross_noise` sqrt(P_I P_J) and the strain `power` S0.

    It is inf where a detector has no sensitivity, or the overlap function is 0.
    """
    return np.asarray(cross_noise / (math.sqrt(2 * seconds * bin_width) * abs(overlap) * power))
