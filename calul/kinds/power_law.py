"""`power-law`: Omega (f / fref)^alpha, with alpha fixed, scanned or marginalized."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config import parameters
from calul.config.parameters import Parameter, Scan, slope
from calul.config.sites import parse_sites
from calul.config.tables import TableSource, parse_notches
from calul.config.values import Value, frequency_band, hubble
from calul.core.detectors.overlap import Site
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import LimitRequest
from calul.inputs.job import Job
from calul.inputs.readers import Reader, SpectrumReader
from calul.kinds.kind import Facts, Kind, Settings, posterior_fact
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result, settings

if TYPE_CHECKING:
    from calul.core.coverage.experiment import Experiment


def _alpha(value: Value) -> Parameter:
    """The spectral index: a number, a prior or a scan."""
    if not value:
        raise value.error("is missing. Give the spectral index, such as 0, 2/3 or 3; or a prior on it, or a scan.")
    return parameters.parameter(value, slope)


@dataclass(frozen=True, kw_only=True)
class PowerLaw(Kind):
    alpha: Parameter
    fref: float
    band: tuple[float, float] | None
    notches: TableSource | None
    sites: Mapping[str, Site]
    """Only a simulation needs them."""

    keys = ("alpha", "fref", "band", "notches", "h0", "sites")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        return cls(
            type=name,
            alpha=_alpha(value["alpha"]),
            fref=value["fref"].positive() if value["fref"] else 25.0,
            band=frequency_band(value["band"]),
            notches=parse_notches(value["notches"]),
            sites=parse_sites(value["sites"]),
            h0=hubble(value["h0"]),
        )

    @property
    def is_one_shape(self) -> bool:
        return isinstance(self.alpha, float)

    @property
    def own_sites(self) -> Mapping[str, Site]:
        return self.sites

    def reader(self) -> Reader:
        fixed = (self.alpha, self.fref) if isinstance(self.alpha, float) else None
        return SpectrumReader(self.type, self.band, self.notches, fixed)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis.spectra import solving  # The other kinds do not wait for this to load.

        return solving.power_law(job, request, self.alpha, self.fref, workspace)

    def experiment(self, job: Job) -> "Experiment":
        from calul.analysis import experiments

        return experiments.of_power_law(job, self.alpha, self.fref)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        alpha = signal["alpha"]
        fref = signal["fref"]
        name = f"Omega at {fref:g} Hz"
        symbol = rf"$\Omega_\mathrm{{GW}}({fref:g}\,\mathrm{{Hz}})$"
        if isinstance(alpha, dict):
            treatment = "scanned" if "scan" in alpha else "free"
            return Quantity(name, symbol, definition=f"{name} with alpha {treatment}", family="Omega")
        shape = PowerLawShape(alpha, fref)
        return Quantity(name, symbol, definition=shape.definition(), family="Omega", power_law=shape)

    @classmethod
    def facts(cls, result: Result) -> Facts:
        alpha = settings(result)["signal"]["alpha"]
        if not isinstance(alpha, dict):
            return [("signal", f"power law, alpha {alpha:.6g}")]
        if "scan" in alpha:
            return [("signal", "power law, alpha scanned")]
        return [("alpha prior", str(Distribution(**alpha))), posterior_fact(result, "alpha")]

    @property
    def reference_frequency(self) -> float:
        return self.fref

    def marginalized(self) -> tuple[str, ...]:
        return ("alpha",) if isinstance(self.alpha, Distribution) else ()

    def scanned(self) -> tuple[str, ...]:
        return ("alpha",) if isinstance(self.alpha, Scan) else ()
