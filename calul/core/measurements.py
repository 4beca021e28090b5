"""What one baseline measured, whatever file it came from."""

from collections.abc import Callable
from dataclasses import dataclass

from calul.core.arrays import Array, Block


@dataclass(frozen=True)
class Estimate:
    """One point estimate x of an amplitude, and the standard deviation of its noise."""

    point_estimate: float
    sigma: float


@dataclass(frozen=True)
class Spectrum:
    """A point estimate of Omega(f) and its sigma in each frequency bin. Every array is (bins,), and f is in Hz.

    A bin that carries no weight has estimate 0 and sigma inf.
    """

    frequencies: Array
    point_estimate: Array
    sigma: Array
    polarization: str = "tensor"
    """Whose overlap function the search divided by."""
    is_single_estimate: bool = False
    """Whether it only stands for an estimate of a fixed power law, as one bin at fref."""


@dataclass(frozen=True)
class Map:
    """An array of estimates, one for each pixel, frequency or both, which is read a block at a time."""

    shape: tuple[int, ...]
    read: Callable[[Block], tuple[Array, Array]]
    """Gives the point estimates and the sigmas of one block."""
    frequencies: Array | None
    """In Hz, if the map states them."""
    unit: str = ""
    """The estimates' unit, if the input states one."""
    direction: tuple[float, float] | None = None
    """Right ascension and declination in degrees, if the whole map is for one direction that it states."""
    least_tile: tuple[int, ...] | None = None
    """For each axis, the length below which reading is wasteful. A map that has this takes only slices as indices."""


@dataclass(frozen=True)
class Modes:
    """A measurement of several amplitudes at once, real or complex, in the order given.

    `l` and `m` label spherical harmonics, and `names` may label any other modes.
    """

    dirty_map: Array
    """X, (modes,). Its mean is F times the amplitudes."""
    fisher: Array
    """F, (modes, modes): the covariance of the noise in X."""
    l: Array | None
    m: Array | None
    names: tuple[str, ...] | None
    spread: float | None = None
    """The square root of X† pinv(F) X / rank F. It is near 1 for noise alone."""


Measurement = Estimate | Spectrum | Map | Modes
