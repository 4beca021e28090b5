"""`spectrum`: the amplitude A in Omega(f) = A shape(f), for any shape."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from calul import text
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config import components, sections
from calul.config.components import Component
from calul.config.parameters import Scan
from calul.config.sites import parse_site
from calul.config.values import Value, hubble
from calul.core.detectors.overlap import Site
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import LimitRequest
from calul.files.reading import File
from calul.inputs.job import Job
from calul.inputs.readers import Reader, SpectrumReader
from calul.kinds.kind import Facts, Kind, Settings
from calul.kinds.power_law import PowerLaw
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result, settings

MOST_BESIDE = 4


def _form(component: Settings) -> str:
    """The shape and its fixed parameters, in words."""
    files = [one["file"] for one in component.get("template", ())]
    form = component.get("shape") or component.get("formula") or f"the function {component.get('function')}"
    if files:
        form = f"template {text.listed(files)}" if len(files) < 4 else f"{len(files):,} templates"
    given = {**component.get("parameters", {}), "amplitude": component.get("amplitude")}
    fixed = [f"{name} {value:.6g}" for name, value in given.items() if isinstance(value, float)]
    return ", ".join([" ".join(form.split()), *fixed, *{component["polarization"]} - {"tensor"}])


def _free_facts(result: Result, name: str, prior: dict[str, Any]) -> Facts:
    facts, group = [(f"{name} prior", str(Distribution(**prior)))], f"parameter_posterior/{name}/"
    if group + "cdf" in result:
        low, middle, high = np.interp([0.05, 0.5, 0.95], result[group + "cdf"], result[group + "value"])
        facts.append((f"{name} posterior", f"median {middle:.3g}, 90% between {low:.3g} and {high:.3g}"))
    return facts


@dataclass(frozen=True, kw_only=True)
class AnySpectrum(Component, Kind):
    plus: tuple[Component, ...]
    sites: Mapping[str, Site]
    band: tuple[float, float] | None
    notches: File | None

    keys = (*components.KEYS, "plus", "sites", "band", "notches", "h0")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        h0, beside = hubble(value["h0"]), value["plus"].elements() if value["plus"] else []
        if len(beside) > MOST_BESIDE:
            raise value["plus"].error(
                f"lists {len(beside)} backgrounds, but {MOST_BESIDE} is the most. Sum fixed ones."
            )
        signal = cls(
            type=name,
            h0=h0,
            **components.parse_fields(value, bool(h0)),
            plus=tuple(components.parse_foreground(one, bool(h0)) for one in beside),
            sites={site.upper(): parse_site(item) for site, item in value["sites"].items()},
            band=sections.band(value["band"]),
            notches=value["notches"].file() if value["notches"] else None,
        )
        given = components.parameters((signal, *signal.plus))
        scanned = {name: len(one.values) for name, one in given.items() if isinstance(one, Scan)}
        if fault := components.size_fault(scanned, signal.marginalized()):
            raise value.error(fault)
        return signal

    @property
    def promised_error(self) -> float:
        free = len(self.marginalized())
        return 1e-3 if free > 2 else 1e-5 if free else 1e-6

    @property
    def is_one_shape(self) -> bool:
        is_fixed = all(isinstance(one, float) for one in self.parameters.values())
        return is_fixed and not self.plus and len(self.template) < 2

    def marginalized(self) -> tuple[str, ...]:
        return self._named(Distribution)

    def scanned(self) -> tuple[str, ...]:
        return self._named(Scan)

    def _named(self, sort: type) -> tuple[str, ...]:
        return tuple(name for name, one in components.parameters((self, *self.plus)).items() if isinstance(one, sort))

    def limited_polarization(self, searched: str) -> str:
        return self.polarization

    def reader(self) -> Reader:
        return SpectrumReader(self.type, self.band, self.notches)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis.spectra import solving  # The other kinds do not wait for this to load.

        return solving.solve(job, request, (self, *self.plus), self.sites, workspace)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        given = signal.get("parameters", {})
        if "shape" in signal and isinstance(given.get("fref"), float):
            return PowerLaw.quantity(given, stored_for)
        # A template in h²Omega follows the Hubble constant as the data do, so its factor does not.
        h0 = f", h0 {signal['h0']:g}" if any(one.get("h_squared") for one in signal.get("template", ())) else ""
        name = "the template's factor A" if "template" in signal else "the amplitude A"
        family = "Omega" if "shape" in signal else "factor"
        scanned = [f", {key} scanned" for key, value in given.items() if isinstance(value, dict) and "scan" in value]
        return Quantity(
            name, "$A$", f"A for {_form(signal)}{h0}{''.join(scanned)}", family, is_factor="shape" not in signal
        )

    @classmethod
    def facts(cls, result: Result) -> Facts:
        signal, facts = settings(result)["signal"], []
        for index, component in enumerate([signal, *signal.get("plus", ())]):
            facts.append((f"plus {index}" if index else "signal", _form(component)))
            for name, given in {**component.get("parameters", {}), "amplitude": component.get("amplitude")}.items():
                if isinstance(given, dict) and "type" in given:
                    facts += _free_facts(result, components.prefix(index) + name, given)
        if any(name.startswith("parameter_posterior/") for name in result.datasets):
            facts.append(("", "the table and band are for the middle of the priors"))
        if lost := sum(result.datasets.get(f"input/{name}/bins_without_overlap", 0) for name in result["baselines"]):
            facts.append(("overlap functions", f"{text.counted(lost, 'bin')} left out, near zeros of the search's"))
        return facts
