"""From the config's components to the core's model of the background."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from calul import text
from calul.analysis.partial_result import PartialResult
from calul.config import formulas
from calul.config.banks import axis_of
from calul.config.components import Component, parameters, prefix, size_fault
from calul.config.magnetic import Magnetic
from calul.config.parameters import Parameter, Scan
from calul.core.arrays import Array
from calul.core.posterior.distribution import Distribution
from calul.core.spectra import background
from calul.core.spectra.background import Background
from calul.core.spectra.bins import Bins
from calul.core.spectra.circular import CircularDegree
from calul.core.spectra.formula import Formula
from calul.core.spectra.free_parameter import FreeParameter
from calul.core.spectra.interpolated_bank import InterpolatedBank
from calul.core.spectra.shapes import NAMED, Bank, Function, Shape
from calul.errors import InputError
from calul.inputs.job import Job
from calul.inputs.measurements.reading_notes import table_descriptions

if TYPE_CHECKING:
    from calul.inputs.auxiliary.templates import Templates


@dataclass
class SpectrumModel:
    """The background, and the tables that its templates came from."""

    background: Background
    banks: dict[str, "Templates"] = field(default_factory=dict)
    """By the name that their axis has in a scan."""
    magnetic_notes: PartialResult = field(default_factory=lambda: PartialResult({}, []))
    """How the magnetic correlations were read, and the warnings about them."""

    def axis(self, name: str) -> Array:
        """The values of a scanned parameter; for a bank, the names of its curves."""
        return np.array(self.banks[name].names, object) if name in self.banks else self.background.scanned[name]


def _interpolated(component: Component, bank: "Templates") -> Shape | None:
    """The bank as one shape with a parameter, or None if the config gives it none."""
    axis = axis_of(component.template)
    if not (axis and axis.parameter):
        return None
    if len(axis.values) != len(bank.curves):
        file, *others = (template.file.name for template in component.template)
        holder = f"its {len(others) + 1} files have" if others else f"{file} has"
        raise InputError(
            f"template.values lists {len(axis.values)} values of {axis.parameter}, but {holder} "
            f"{text.counted(len(bank.curves), 'curve')}. Give one value for each column of Omega, in their order."
        )
    return InterpolatedBank(bank.curves, axis.parameter, axis.values, is_logarithmic=axis.interpolate == "log")


def _shape(component: Component, bank: "Templates | None") -> tuple[str, Shape]:
    """The config's key for the component's shape, and that shape."""
    if bank:
        return "template", _interpolated(component, bank) or Bank(bank.curves)
    if component.function is not None:
        return "function", Function(component.function.function)
    if component.shape:
        return "shape", NAMED[component.shape]
    return "formula", formulas.parse(component.formula or "", component.parameters)


def _values(component: Component, index: int, names: Container[str]) -> tuple[dict[str, float], dict[str, str]]:
    """For the component's parameters with these `names`: the fixed ones' values, and the others' names in a result."""
    given = {name: value for name, value in component.parameters.items() if name in names}
    fixed = {name: value for name, value in given.items() if isinstance(value, float)}
    return fixed, {name: prefix(index) + name for name in given if name not in fixed}


def _degree(component: Component, index: int, label: str) -> CircularDegree | None:
    """The component's circular polarization, if it has one."""
    degree = component.circular_polarization
    if degree is None:
        return None
    formula = formulas.parse(degree, component.parameters) if isinstance(degree, str) else Formula((degree,))
    return CircularDegree(label, formula, *_values(component, index, formula.names))


def _component(component: Component, index: int, bank: "Templates | None", where: str) -> background.Component:
    """The core's form of the component at this `index`. The signal's is 0."""
    fixed, varying = _values(component, index, component.parameters.keys() - component.names_of_degree_alone)
    if bank and len(bank.curves) > 1 and not axis_of(component.template):
        varying["template"] = prefix(index) + "template"

    amplitude: float | str = 1.0
    if isinstance(component.amplitude, float):
        amplitude = component.amplitude
    elif component.amplitude is not None:
        amplitude = prefix(index) + "amplitude"

    form, shape = _shape(component, bank)
    owner = f"entry {index} in signal.plus" if index else "the signal"
    label = f"{where}: the {form} of {owner}"
    degree = _degree(component, index, f"{where}: the circular_polarization of {owner}")
    return background.Component(label, shape, fixed, varying, component.polarization, amplitude, circular=degree)


def _positive_parameters(components: Sequence[Component]) -> set[str]:
    """The names of the parameters that cannot be negative: amplitudes, and built-in shapes' frequencies and widths."""
    names = set()
    for index, component in enumerate(components):
        of_shape = NAMED[component.shape].positive if component.shape else ()
        names |= {prefix(index) + name for name in ("amplitude", *of_shape)}
    return names


def _tabulated_values(components: Sequence[Component]) -> dict[str, tuple[float, ...]]:
    """For the parameter of each interpolated bank, the rising values of its curves."""
    axes = {prefix(index): axis_of(component.template) for index, component in enumerate(components)}
    return {f"{start}{axis.parameter}": tuple(sorted(axis.values)) for start, axis in axes.items() if axis}


def _read_templates(component: Component, h0: float | None) -> "Templates | None":
    if not component.template:
        return None
    from calul.inputs.auxiliary import templates  # A power law does not wait for the reader of tables.

    return templates.read(component.template, h0)


def _scanned(given: Mapping[str, Parameter]) -> dict[str, Array]:
    return {name: value.values for name, value in given.items() if isinstance(value, Scan)}


def _free(
    given: Mapping[str, Parameter], positive: Container[str], tabulated: Mapping[str, tuple[float, ...]]
) -> dict[str, FreeParameter]:
    return {
        name: FreeParameter(value, name in positive, tabulated=tabulated.get(name, ()))
        for name, value in given.items()
        if isinstance(value, Distribution)
    }


def build(components: Sequence[Component], h0: float | None, where: str) -> SpectrumModel:
    """Read the templates, and return the model of these components. `where` names the config in messages."""
    given = parameters(components)
    scanned = _scanned(given)
    free = _free(given, _positive_parameters(components), _tabulated_values(components))

    banks = {}
    built = []
    for index, component in enumerate(components):
        bank = _read_templates(component, h0)
        if bank:
            banks[prefix(index) + "template"] = bank
        built.append(_component(component, index, bank, where))
    for name, bank in banks.items():
        if any(name in component.varying.values() for component in built):
            scanned[name] = np.arange(len(bank.curves), dtype=float)
    return SpectrumModel(_checked(built, scanned, free, where), banks)


def _checked(
    components: Sequence[background.Component], scanned: dict[str, Array], free: dict[str, FreeParameter], where: str
) -> Background:
    """The background of these parts, unless it is too large."""
    fault = size_fault({name: len(values) for name, values in scanned.items()}, list(free))
    if fault:
        raise InputError(f"{where}: signal {fault}")
    return Background(tuple(components), dict(sorted(scanned.items())), free)


def of_job(job: Job, components: Sequence[Component], magnetic: Magnetic | None) -> SpectrumModel:
    """As `build`, with any magnetic noise in the job's baselines."""
    model = build(components, job.config.signal.h0, job.config.name)
    if not magnetic:
        return model
    from calul.analysis.spectra import magnetic_model  # A power law does not wait for the reader of tables.

    noise, notes = magnetic_model.read_noise(magnetic, job)
    kappas = {name for one in noise for name in one.amplitude_parameters}
    waves = model.background
    scanned = {**waves.scanned, **_scanned(magnetic.parameters)}
    free = {**waves.free, **_free(magnetic.parameters, kappas, {})}
    return SpectrumModel(_checked([*waves.components, *noise], scanned, free, job.config.name), model.banks, notes)


def template_notes(model: SpectrumModel, bins: Bins) -> PartialResult:
    """Return how each template was read, and the warnings about it."""
    notes = PartialResult({}, [])
    for index, component in enumerate(model.background.components):
        name = prefix(index) + "template"
        if name not in model.banks:
            continue
        from calul.analysis.spectra import template_checks

        bank = model.banks[name]
        notes.datasets.update(table_descriptions(name, bank.descriptions))
        notes.warnings.extend(bank.warnings + template_checks.coverage_warnings(bank, bins))
        if component.amplitude == 1.0:  # With any other amplitude, the table may be a bare shape.
            notes.warnings.extend(template_checks.size_warnings(bank, bins))
    return notes
