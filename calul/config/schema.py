"""A validated config."""

from collections.abc import Mapping
from dataclasses import dataclass

from calul.core.posterior.distribution import Distribution
from calul.files.atomic import Output
from calul.files.reading import File


@dataclass(frozen=True)
class Source:
    """One entry of `input`: a file, the two files of a pygwb pair, or two numbers.

    `alpha`, `fref` and `h0` say how the data were stored, where the file does not.
    """

    where: str
    baseline: str | None = None
    files: tuple[File, ...] = ()
    numbers: tuple[float, float] | None = None
    combine: bool | None = None
    alpha: float | None = None
    fref: float | None = None
    h0: float | None = None
    notches: File | None = None


@dataclass(frozen=True)
class Calibration:
    method: str
    prior: str
    instruments: Mapping[str, float]
    baselines: Mapping[str, float]


@dataclass(frozen=True)
class StrengthPrior(Distribution):
    """The config's `prior`. Of type `posterior`, it is the one in an earlier result."""

    file: File | None = None


@dataclass(frozen=True)
class Signal:
    """Which fields are set depends on `type`."""

    type: str
    alpha: float | Distribution | None = None
    fref: float | None = None
    band: tuple[float, float] | None = None
    notches: File | None = None
    h0: float | None = None
    """The Hubble constant, in 100 km/s/Mpc, that the limit is for."""
    inclination: str | None = None


@dataclass(frozen=True)
class Config:
    name: str
    sources: tuple[Source, ...]
    output: Output
    credible_level: float
    calibration: Calibration
    prior: StrengthPrior
    signal: Signal
    tolerance: float

    @property
    def files(self) -> list[File]:
        """Everything that a run reads."""
        named = [file for source in self.sources for file in (*source.files, source.notches)]
        return [file for file in (*named, self.signal.notches, self.prior.file) if file]
