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
MOST_NAMED = 3
"""Curves in one message."""


@dataclass
class SpectrumModel:
    background: Background
    banks: dict[str, templates.Templates] = field(default_factory=dict)
    """By the name that their axis has in a scan."""

    def axis(self, name: str) -> Array:
        return np.array(self.banks[name].names, object) if name in self.banks else self.background.scanned[name]


def _shape(component: Component, bank: templates.Templates | None) -> Shape:
    if bank:
        return Bank(bank.curves)
    if component.function is not None:
        return Function(component.function.function)
    return NAMED[component.shape] if component.shape else formulas.parse(component.formula or "", component.parameters)


def build(components: Sequence[Component], h0: float | None, where: str) -> SpectrumModel:
    given, banks, parts, positive = parameters(components), {}, [], set()
    scanned = {name: value.values for name, value in given.items() if isinstance(value, Scan)}
    for index, one in enumerate(components):
        start, bank = prefix(index), templates.read(one.template, h0) if one.template else None
        fixed = {name: value for name, value in one.parameters.items() if isinstance(value, float)}
        varying = {name: start + name for name in one.parameters if name not in fixed}
        if bank:
            banks[start + "template"] = bank
        if bank and len(bank.curves) > 1:
            varying["template"] = start + "template"
            scanned[start + "template"] = np.arange(len(bank.curves), dtype=float)
        positive |= {start + name for name in ("amplitude", *(NAMED[one.shape].positive if one.shape else ()))}
        amplitude = one.amplitude if isinstance(one.amplitude, float) else start + "amplitude" if index else 1.0
        form = "template" if bank else "shape" if one.shape else "formula" if one.formula else "function"
        label = f"{where}: the {form} of " + (f"entry {index} in signal.plus" if index else "the signal")
        parts.append(background.Component(label, _shape(one, bank), fixed, varying, one.polarization, amplitude))
    free = {
        name: FreeParameter(value, name in positive) for name, value in given.items() if isinstance(value, Distribution)
    }
    if fault := size_fault({name: len(values) for name, values in scanned.items()}, list(free)):
        raise InputError(f"{where}: signal {fault}")
    return SpectrumModel(Background(tuple(parts), dict(sorted(scanned.items())), free), banks)


def template_warnings(model: SpectrumModel, bins: Bins) -> list[str]:
    """A table that stops short of where a flat spectrum would be heard is often cut, or in other units."""
    weight, warnings = (bins.sensitivity**2).sum(axis=0), []
    running, sensitive = np.r_[0, weight.cumsum()] / weight.sum(), "{:g} to {:g} Hz".format(*bins.band(weight))
    for bank in model.banks.values():
        ends = np.array([curve.frequencies[[0, -1]] for curve in bank.curves])
        first, last = (
            np.searchsorted(bins.frequencies, ends[:, 0]),
            np.searchsorted(bins.frequencies, ends[:, 1], "right"),
        )
        covered = running[last] - running[first]
        short = np.flatnonzero(covered < LEAST_COVERAGE)
        spans = [f"{bank.names[k]} ({ends[k, 0]:.3g} to {ends[k, 1]:.3g} Hz)" for k in short[:MOST_NAMED]]
        named = text.listed(spans + [f"{len(short) - MOST_NAMED:,} more"] * (len(short) > MOST_NAMED))
        if (first == last).all():
            raise InputError(
                f"template {named} covers none of the data's band, which is sensitive from {sensitive}. Check that "
                "its first column is the frequency in Hz, or a logarithm declared with `log10`."
            )
        warnings += bank.warnings
        if short.size:
            warnings.append(
                f"template {named} covers {'at most ' * (short.size > 1)}{100 * covered[short].max():.2g}% of the "
                f"weight in the sensitive band ({sensitive}), and is zero outside its rows. Extend it, with rows of "
                "0 if the model is zero there."
            )
    return warnings
