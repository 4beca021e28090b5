"""From the config's components to the core's model of the background."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calul import text
from calul.config import formulas
from calul.config.components import Component, parameters, prefix, size_fault
from calul.config.parameters import Scan
from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution
from calul.core.spectra import background
from calul.core.spectra.background import Background
from calul.core.spectra.bins import Bins
from calul.core.spectra.free_parameter import FreeParameter
from calul.core.spectra.shapes import NAMED, Bank, Function, Shape
from calul.errors import InputError
from calul.inputs.auxiliary import templates

LEAST_COVERAGE = 0.5
"""A template that covers a smaller share of a flat spectrum's weight gets a warning."""
MOST_NAMED = 3
"""One message names at most so many curves."""


@dataclass
class SpectrumModel:
    """The background, and the tables that its templates came from."""

    background: Background
    banks: dict[str, templates.Templates] = field(default_factory=dict)
    """By the name that their axis has in a scan."""

    def axis(self, name: str) -> Array:
        """The values of a scanned parameter; for a bank, the names of its curves."""
        return np.array(self.banks[name].names, object) if name in self.banks else self.background.scanned[name]


def _shape(component: Component, bank: templates.Templates | None) -> tuple[str, Shape]:
    """The config's key for the component's shape, and that shape."""
    if bank:
        return "template", Bank(bank.curves)
    if component.function is not None:
        return "function", Function(component.function.function)
    if component.shape:
        return "shape", NAMED[component.shape]
    return "formula", formulas.parse(component.formula or "", component.parameters)


def _component(component: Component, index: int, bank: templates.Templates | None, where: str) -> background.Component:
    """The core's form of the component at this `index`. The signal's is 0."""
    fixed = {name: value for name, value in component.parameters.items() if isinstance(value, float)}
    varying = {name: prefix(index) + name for name in component.parameters if name not in fixed}
    if bank and len(bank.curves) > 1:
        varying["template"] = prefix(index) + "template"

    amplitude: float | str = 1.0
    if isinstance(component.amplitude, float):
        amplitude = component.amplitude
    elif component.amplitude is not None:
        amplitude = prefix(index) + "amplitude"

    form, shape = _shape(component, bank)
    owner = f"entry {index} in signal.plus" if index else "the signal"
    label = f"{where}: the {form} of {owner}"
    return background.Component(label, shape, fixed, varying, component.polarization, amplitude)


def _positive_parameters(components: Sequence[Component]) -> set[str]:
    """The names of the parameters that cannot be negative: amplitudes, and built-in shapes' frequencies and widths."""
    names = set()
    for index, component in enumerate(components):
        of_shape = NAMED[component.shape].positive if component.shape else ()
        names |= {prefix(index) + name for name in ("amplitude", *of_shape)}
    return names


def build(components: Sequence[Component], h0: float | None, where: str) -> SpectrumModel:
    """Read the templates, and return the model of these components. `where` names the config in messages."""
    given = parameters(components)
    scanned = {name: value.values for name, value in given.items() if isinstance(value, Scan)}
    positive = _positive_parameters(components)
    free = {
        name: FreeParameter(value, name in positive) for name, value in given.items() if isinstance(value, Distribution)
    }

    banks = {}
    built = []
    for index, component in enumerate(components):
        bank = templates.read(component.template, h0) if component.template else None
        if bank:
            banks[prefix(index) + "template"] = bank
        built.append(_component(component, index, bank, where))
    for name, bank in banks.items():
        if len(bank.curves) > 1:
            scanned[name] = np.arange(len(bank.curves), dtype=float)

    fault = size_fault({name: len(values) for name, values in scanned.items()}, list(free))
    if fault:
        raise InputError(f"{where}: signal {fault}")
    return SpectrumModel(Background(tuple(built), dict(sorted(scanned.items())), free), banks)


def _listed_curves(bank: templates.Templates, indices: Array) -> str:
    """The first few of these curves, each with the frequencies that it spans."""
    phrases = []
    for index in indices[:MOST_NAMED]:
        low, high = bank.curves[index].frequencies[[0, -1]]
        phrases.append(f"{bank.names[index]} ({low:.3g} to {high:.3g} Hz)")
    if len(indices) > MOST_NAMED:
        phrases.append(f"{len(indices) - MOST_NAMED:,} more")
    return text.listed(phrases)


def template_warnings(model: SpectrumModel, bins: Bins) -> list[str]:
    """Warn of tables that miss much of the sensitive band, since those are often cut short, or in other units."""
    weight = (bins.sensitivity**2).sum(axis=0)
    share_below = np.r_[0, weight.cumsum()] / weight.sum()
    sensitive = "{:g} to {:g} Hz".format(*bins.band(weight))
    warnings = []
    for bank in model.banks.values():
        first_bin = np.searchsorted(bins.frequencies, [curve.frequencies[0] for curve in bank.curves])
        end_bin = np.searchsorted(bins.frequencies, [curve.frequencies[-1] for curve in bank.curves], "right")
        covered = share_below[end_bin] - share_below[first_bin]
        short = np.flatnonzero(covered < LEAST_COVERAGE)
        named = _listed_curves(bank, short)
        if (first_bin == end_bin).all():
            raise InputError(
                f"template {named} covers none of the data's band, which is sensitive from {sensitive}. Check that "
                "its first column is the frequency in Hz, or a logarithm declared with `log10`."
            )
        warnings += bank.warnings
        if short.size:
            at_most = "at most " if short.size > 1 else ""
            warnings.append(
                f"template {named} covers {at_most}{100 * covered[short].max():.2g}% of the "
                f"weight in the sensitive band ({sensitive}), and is zero outside its rows. Extend it, with rows of "
                "0 if the model is zero there."
            )
    return warnings
