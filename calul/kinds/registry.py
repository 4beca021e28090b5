"""The table of kinds. Nothing else compares a kind's name."""

import math

from calul.config.resolved import plain
from calul.config.schema import Config
from calul.errors import InputError
from calul.inputs.job import Job
from calul.kinds.amplitude import Amplitude
from calul.kinds.angular_power import AngularPower
from calul.kinds.kind import Kind
from calul.kinds.modes import Modes
from calul.kinds.periodic import Periodic
from calul.kinds.power_law import PowerLaw
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.kinds.spectrum import AnySpectrum
from calul.results import releases
from calul.results.result import Result, settings

KINDS: dict[str, type[Kind]] = {
    "amplitude": Amplitude,
    "power-law": PowerLaw,
    "spectrum": AnySpectrum,
    "periodic": Periodic,
    "modes": Modes,
    "angular-power": AngularPower,
}
"""The first is the default."""


def kind_of(config: Config) -> Kind:
    """The config's `signal`."""
    assert isinstance(config.signal, Kind)
    return config.signal


def stored_kind(result: Result) -> type[Kind]:
    """The kind of signal that a result is for."""
    name = settings(result)["signal"]["type"]
    if name not in KINDS:
        raise InputError(f"this result is for signal.type {name}, from calul {result.calul_version}. Upgrade calul.")
    return KINDS[name]


def quantity(result: Result) -> Quantity:
    """What a result's limit is on."""
    stored_for = PowerLawShape(*releases.stored_power_law(result))
    limited = stored_kind(result).quantity(settings(result)["signal"], stored_for)
    return limited.with_polarization(releases.polarization(result))


def quantity_of_job(job: Job) -> Quantity:
    """What a job's limit will be on."""
    kind = kind_of(job.config)
    limited = kind.quantity(plain(kind), PowerLawShape(*job.datasets["reading/power_law"].tolist()))
    return limited.with_polarization(kind.limited_polarization(job.datasets["polarization"]))


def can_exclude(result: Result) -> bool:
    """Whether a limit below 1 rules a model out. It does not where the prior alone would put it there."""
    prior = settings(result)["prior"]
    low = prior.get("min", 0.0)
    high = prior.get("max", math.inf)
    if prior["type"] == "log-normal":
        from statistics import NormalDist  # Other priors do not wait for this to load.

        limit_of_prior = prior["median"] * math.exp(prior["sigma"] * NormalDist().inv_cdf(result.credible_level))
    elif prior["type"] == "log-uniform":
        limit_of_prior = low * (high / low) ** result.credible_level
    else:
        limit_of_prior = low + result.credible_level * (high - low)
    return quantity(result).is_factor and bool(limit_of_prior > 1)
