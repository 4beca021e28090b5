"""What one baseline measured, whatever file it came from."""

from collections.abc import Callable
from dataclasses import dataclass

from calul.core.arrays import Array, Block


@dataclass(frozen=True)
class Estimate:
    point_estimate: float
    sigma: float


@dataclass(frozen=True)
class Spectrum:
    """A bin that carries no weight has estimate 0 and sigma inf."""

    frequencies: Array
    point_estimate: Array
    sigma: Array
    polarization: str = "tensor"
    """Whose overlap function the search divided by."""
    is_single_estimate: bool = False
    """Whether it only stands for an estimate of a fixed power law, as one bin at fref."""


@dataclass(frozen=True)
class Map:
    """Many estimates, read a block at a time."""

    shape: tuple[int, ...]
    read: Callable[[Block], tuple[Array, Array]]
    frequencies: Array | None


@dataclass(frozen=True)
class Modes:
    """Real or complex, in the order given. `l` and `m` are set for harmonics."""

    dirty_map: Array
    fisher: Array
    l: Array | None
    m: Array | None
    names: tuple[str, ...] | None
    spread: float | None = None
    """The root of X† pinv(F) X / rank F, which noise makes 1."""


Measurement = Estimate | Spectrum | Map | Modes
