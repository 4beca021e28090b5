"""`spectrum`: the amplitude A in Omega(f) = A shape(f), for any shape."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from calul import text
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config import components
from calul.config.banks import axis_of
from calul.config.components import Component
from calul.config.magnetic import Magnetic, parse_magnetic
from calul.config.parameters import Parameter, Scan
from calul.config.sites import parse_sites
from calul.config.tables import TableSource, parse_notches
from calul.config.values import Value, frequency_band, hubble
from calul.core.detectors.overlap import Site
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import LimitRequest
from calul.inputs.job import Job
from calul.inputs.readers import Reader, SpectrumReader
from calul.kinds.kind import Facts, Kind, Settings, posterior_fact
from calul.kinds.power_law import PowerLaw
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results import curves, views
from calul.results.result import Result, coupling_settings, settings

if TYPE_CHECKING:
    from calul.core.coverage.experiment import Experiment

MOST_FOREGROUNDS = 4
MOST_NAMED_TEMPLATES = 3


def _parameters_and_amplitude(component: Settings) -> dict[str, Any]:
    """Each is a number, or the mapping of a prior or a scan. Only a foreground's amplitude is other than None."""
    return {**component.get("parameters", {}), "amplitude": component.get("amplitude")}


def in_words(component: Settings) -> str:
    """A component's shape, its fixed parameters and, unless it is tensor, its polarization."""
    files = [template["file"] for template in component.get("template", ())]
    if len(files) > MOST_NAMED_TEMPLATES:
        shape = f"{len(files):,} templates"
    elif files:
        shape = f"template {text.listed(files)}"
    else:
        shape = component.get("shape") or component.get("formula") or f"the function {component.get('function')}"
    phrases = [" ".join(shape.split())]  # A formula may span several lines.
    for name, value in _parameters_and_amplitude(component).items():
        if isinstance(value, float):
            phrases.append(f"{name} {value:.6g}")
    if component["polarization"] != "tensor":
        phrases.append(component["polarization"])
    if "circular_polarization" in component:
        degree = component["circular_polarization"]
        written = " ".join(degree.split()) if isinstance(degree, str) else f"{degree:.6g}"
        phrases.append(f"circular polarization {written}")
    return ", ".join(phrases)


def _priors(values: Settings) -> dict[str, Distribution]:
    """The prior of each of these parameters that is free."""
    return {
        name: Distribution(**value) for name, value in values.items() if isinstance(value, dict) and "type" in value
    }


def _free_parameter_facts(result: Result, name: str, prior: Distribution) -> Facts:
    """Its prior, and its posterior unless the result is a scan, which stores none."""
    fixed = ", with A fixed at 1" if name == settings(result)["signal"].get("limit_on") else ""
    facts = [(f"{name} prior", f"{prior}{fixed}")]
    if name in curves.parameter_posteriors(result):
        facts.append(posterior_fact(result, name))
    return facts


def _magnetic_facts(result: Result) -> Facts:
    """The baselines that have magnetic noise, the fixed couplings, and the prior and posterior of each free one."""
    magnetic = settings(result)["signal"]["magnetic"]
    couplings = coupling_settings(result)
    fixed = [f"{name} {value:.6g}" for name, value in couplings.items() if isinstance(value, float)]
    facts = [("magnetic noise", ", ".join([f"in {text.listed(list(magnetic['correlations']))}", *fixed]))]
    for name, prior in _priors(couplings).items():
        facts += _free_parameter_facts(result, name, prior)
    return facts


@dataclass(frozen=True, kw_only=True)
class AnySpectrum(Component, Kind):
    plus: tuple[Component, ...]
    sites: Mapping[str, Site]
    band: tuple[float, float] | None
    notches: TableSource | None
    fref: float | None = None
    limit_on: str | None = None
    magnetic: Magnetic | None = None

    keys = (*components.KEYS, "plus", "sites", "band", "notches", "h0", "fref", "limit_on", "magnetic")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        h0 = hubble(value["h0"])
        foregrounds = value["plus"].elements() if value["plus"] else []
        if len(foregrounds) > MOST_FOREGROUNDS:
            raise value["plus"].error(
                f"lists {len(foregrounds)} backgrounds, but {MOST_FOREGROUNDS} is the most. Sum fixed ones."
            )
        signal = cls(
            type=name,
            h0=h0,
            fref=value["fref"].positive() if value["fref"] else None,
            **components.parse_fields(value, bool(h0)),
            plus=tuple(components.parse_foreground(entry, bool(h0)) for entry in foregrounds),
            sites=parse_sites(value["sites"]),
            band=frequency_band(value["band"]),
            notches=parse_notches(value["notches"]),
        )
        signal = replace(signal, magnetic=parse_magnetic(value["magnetic"], taken=signal.all_parameters))
        parameters = signal.all_parameters
        scan_lengths = {key: len(scan.values) for key, scan in parameters.items() if isinstance(scan, Scan)}
        fault = components.size_fault(scan_lengths, signal.marginalized())
        if fault:
            raise value.error(fault)
        if value["limit_on"]:
            return replace(signal, limit_on=components.parse_limit_on(value["limit_on"], signal, parameters))
        return signal

    @property
    def all_parameters(self) -> dict[str, Parameter]:
        """Those of the signal, the foregrounds and the magnetic couplings, by their names in a result."""
        return components.parameters((self, *self.plus)) | (self.magnetic.parameters if self.magnetic else {})

    @property
    def reference_frequency(self) -> float:
        """A built-in power law's own fref serves, unless `signal.fref` is given."""
        of_shape = self.parameters.get("fref") if self.shape else None
        return self.fref or (of_shape if isinstance(of_shape, float) else super().reference_frequency)

    def limited(self) -> str | None:
        return self.limit_on

    def limited_prior(self) -> Distribution | None:
        prior = self.all_parameters.get(self.limit_on or "")
        return prior if isinstance(prior, Distribution) else None

    @property
    def promised_error(self) -> float:
        free_count = len(self.marginalized())
        if free_count > 2:
            return 1e-3
        return 1e-5 if free_count else 1e-6

    @property
    def is_one_shape(self) -> bool:
        is_fixed = all(isinstance(parameter, float) for parameter in self.parameters.values())
        return (
            is_fixed and not (self.plus or self.magnetic) and (len(self.template) < 2 or bool(axis_of(self.template)))
        )

    def marginalized(self) -> tuple[str, ...]:
        return self._parameter_names(Distribution)

    def scanned(self) -> tuple[str, ...]:
        return self._parameter_names(Scan)

    def _parameter_names(self, treatment: type[Distribution | Scan]) -> tuple[str, ...]:
        """The names of the parameters that have a prior, or of those that are scanned, in all components."""
        return tuple(name for name, parameter in self.all_parameters.items() if isinstance(parameter, treatment))

    def limited_polarization(self, searched: str) -> str:
        return self.polarization

    @property
    def own_sites(self) -> Mapping[str, Site]:
        return self.sites

    def reader(self) -> Reader:
        return SpectrumReader(self.type, self.band, self.notches)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis.spectra import solving  # The other kinds do not wait for this to load.

        return solving.solve(job, request, (self, *self.plus), self.sites, workspace, magnetic=self.magnetic)

    def experiment(self, job: Job) -> "Experiment":
        from calul.analysis import experiments

        return experiments.of_spectra(job, (self, *self.plus), self.sites, self.magnetic)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        if "limit_on" in signal:
            name = signal["limit_on"]
            return Quantity(name, name, definition=f"{name} of {in_words(signal)}", family=f"parameter {name}")

        parameters = signal.get("parameters", {})
        is_built_in = "shape" in signal
        if is_built_in and isinstance(parameters.get("fref"), float):
            return PowerLaw.quantity(parameters, stored_for)

        definition = f"A for {in_words(signal)}"
        # A template in h²Omega follows the Hubble constant as the data do, so its factor does not.
        if any(template.get("h_squared") for template in signal.get("template", ())):
            definition += f", h0 {signal['h0']:g}"
        for name, value in parameters.items():
            if isinstance(value, dict) and "scan" in value:
                definition += f", {name} scanned"
        return Quantity(
            name="the template's factor A" if "template" in signal else "the amplitude A",
            symbol="$A$",
            definition=definition,
            family="Omega" if is_built_in else "factor",
            is_factor=not is_built_in,
        )

    @classmethod
    def facts(cls, result: Result) -> Facts:
        signal = settings(result)["signal"]
        facts = []
        for index, component in enumerate([signal, *signal.get("plus", ())]):
            facts.append((f"plus {index}" if index else "signal", in_words(component)))
            for parameter, prior in _priors(_parameters_and_amplitude(component)).items():
                facts += _free_parameter_facts(result, components.prefix(index) + parameter, prior)
        if "magnetic" in signal:
            facts += _magnetic_facts(result)
        lost_bins = sum(views.of_each_baseline(result, "bins_without_overlap").values())
        if lost_bins:
            count = text.counted(int(lost_bins), "bin")
            facts.append(("overlap functions", f"{count} left out, near zeros of the search's"))
        return facts
