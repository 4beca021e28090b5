"""A validated config."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, ClassVar, Self

from calul.config.simulation import Simulation
from calul.config.sources import Source
from calul.config.tables import Places
from calul.config.values import Value, hubble
from calul.core.detectors.overlap import Site
from calul.core.posterior.distribution import Distribution
from calul.files.atomic import Output
from calul.files.reading import File


@dataclass(frozen=True)
class EnvelopeSource:
    """An instrument's entry in `calibration.instruments` that names an envelope's table."""

    envelope: File
    convention: str
    correlation_octaves: float | None
    columns: Places
    scale: Mapping[str, float]

    @property
    def file(self) -> File:
        return self.envelope


@dataclass(frozen=True)
class DrawsSource:
    """A file of calibration draws. It serves wherever an envelope does."""

    draws: File
    convention: str

    @property
    def file(self) -> File:
        return self.draws


@dataclass(frozen=True)
class Calibration:
    """The config's `calibration`."""

    method: str
    prior: str
    """The distribution of the factors: log-normal or gaussian."""
    instruments: Mapping[str, float]
    """Each instrument's fractional uncertainty, delta."""
    baselines: Mapping[str, float]
    """Each baseline's own fractional uncertainty, epsilon, which no other baseline shares."""
    envelopes: Mapping[str, EnvelopeSource | DrawsSource]
    """The envelopes or draws of some of the `instruments`, whose deltas are then nominal."""


@dataclass(frozen=True)
class StrengthPrior(Distribution):
    """The config's `prior`. Of type `posterior`, it is the one in an earlier result."""

    file: File | None = None


@dataclass(frozen=True, kw_only=True)
class Signal:
    """The config's `signal`. Each kind of signal adds its own fields."""

    type: str
    h0: float | None = None
    """The Hubble constant, in 100 km/s/Mpc, that the limit is for."""

    keys: ClassVar[tuple[str, ...]] = ()
    is_signed: ClassVar[bool] = False
    """Whether its amplitudes may be negative, and so take a gaussian prior."""

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        """Return the signal of the type `name`. `value` holds no keys but `type` and the kind's own."""
        return cls(type=name, h0=hubble(value["h0"]))

    @property
    def promised_error(self) -> float:
        """The tolerance, where the config sets none."""
        return 1e-6

    @property
    def is_one_shape(self) -> bool:
        """False if a parameter is scanned or free, or other backgrounds lie beside it."""
        return True

    @property
    def own_sites(self) -> Mapping[str, Site]:
        """The detectors' sites that the config adds to calul's."""
        return {}

    @property
    def reference_frequency(self) -> float:
        """The frequency, in Hz, at which a spectrum's Omega is quoted."""
        return 25.0

    def limited(self) -> str | None:
        """The name of the parameter that the limit is on, if it is not on the amplitude."""
        return None

    def limited_prior(self) -> Distribution | None:
        """That parameter's prior."""
        return None

    def marginalized(self) -> tuple[str, ...]:
        """What is integrated out beside the calibration, and so is missing from a stored posterior."""
        return ()


@dataclass(frozen=True)
class Config:
    """A whole config, with every default filled in. docs/config.md has the meaning of each key."""

    name: str
    """What messages call it, such as its file's name."""
    sources: tuple[Source, ...]
    """The entries of `input`."""
    output: Output
    credible_level: float
    calibration: Calibration
    prior: StrengthPrior
    signal: Signal
    tolerance: float
    simulation: Simulation | None = None
    """If given, it is the source of the data, and there are no `sources`."""

    @property
    def files(self) -> list[File]:
        """Everything that a run reads."""
        return list(_files_in(self))

    def with_files(self, change: Callable[[File], File]) -> "Config":
        """Return the config with `change` applied to each of its files."""
        changed: Config = _with_files(self, change)
        return changed


def _with_files(value: Any, change: Callable[[File], File]) -> Any:
    """Return any part of a config, with `change` applied to the files in it at any depth."""
    if isinstance(value, File):
        return change(value)
    if not any(_files_in(value)):
        return value
    if isinstance(value, Mapping):
        return {key: _with_files(item, change) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(_with_files(item, change) for item in value)
    return replace(value, **{field.name: _with_files(getattr(value, field.name), change) for field in fields(value)})


def _files_in(value: object) -> Iterator[File]:
    """Yield the files in any part of a config, at any depth."""
    if isinstance(value, File):
        yield value
    elif is_dataclass(value):
        yield from _files_in(vars(value))
    elif isinstance(value, Mapping | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files_in(item)
