"""The backgrounds that a simulation puts into its data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import spectrum_model
from calul.config.components import Component
from calul.core.arrays import Array
from calul.core.spectra import background
from calul.core.spectra.contributions import as_measured
from calul.errors import InputError
from calul.inputs.measurements.reading_notes import table_descriptions

STRONG = 0.1
"""The share of a detector's noise power above which an injection's own power adds noticeably to sigma."""


@dataclass(frozen=True)
class Injected:
    """The sum of all injections."""

    components: Sequence[background.Component]
    f: Array
    """The bins, in Hz."""
    omega: Array
    """Their summed Omega(f), (bins,)."""
    notes: PartialResult

    def in_baseline(self, overlaps: Mapping[str, Array]) -> Array:
        """The mean of a baseline's spectrum, (bins,). The search divides by the tensor overlap function."""
        responses = {name: overlap / overlaps["tensor"] for name, overlap in overlaps.items()}
        mean = np.zeros(len(self.f))
        for component in self.components:
            mean += as_measured(component, responses, self.f)[0]
        return mean

    def strength_warnings(self, strain_power: Array, asd: Mapping[str, Array]) -> list[str]:
        """A warning if the injections' power S0 Omega nears a detector's noise, which the sigmas assume it does not."""
        power = strain_power * self.omega
        shares = {detector: power / noise**2 for detector, noise in asd.items()}
        detector = max(shares, key=lambda name: shares[name].max())
        loudest = shares[detector].argmax()
        if shares[detector][loudest] <= STRONG:
            return []
        return [
            f"simulation.inject: its power is {shares[detector][loudest]:.2g} times the noise of {detector} at "
            f"{self.f[loudest]:g} Hz. The simulated sigmas hold for a weak signal, and are too small there. Inject "
            "less, or take the errors as a lower bound."
        ]


def evaluate(injections: Sequence[Component], f: Array, h0: float, where: str) -> Injected:
    """Return the sum of the `injections` at `f` in Hz. `where` names the config in messages."""
    components = []
    total = np.zeros(len(f))
    descriptions = []
    warnings = []
    for number, injection in enumerate(injections, 1):
        label = f"{where}: entry {number} in simulation.inject"
        model = spectrum_model.build([injection], h0, where)
        if model.background.scanned or model.background.free:
            raise InputError(f"{label} is many curves, but an injection is one. Choose it with `columns`, or fix it.")
        component = replace(model.background.signal, label=label)
        if component.circular:
            degree = replace(component.circular, label=f"{label}: its circular_polarization")
            component = replace(component, circular=degree)
        omega = component.amplitudes({}) * component(f, {})[0]
        if not omega.any() and component.amplitude:
            warnings.append(f"{label} is 0 from {f[0]:g} to {f[-1]:g} Hz. Check its parameters or its frequencies.")
        components.append(component)
        total += omega
        for bank in model.banks.values():
            descriptions += bank.descriptions
            warnings += bank.warnings
    return Injected(components, f, total, PartialResult(table_descriptions("inject", descriptions), warnings))
