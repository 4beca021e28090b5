"""One background in a config: the signal's own spectrum, or a foreground listed under `plus`."""

import inspect
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from calul import text
from calul.config import banks, circular, formulas
from calul.config.parameters import MOST_POINTS, Number, Parameter, Scan, not_negative, parameter, slope
from calul.config.templates import Template, parse_templates
from calul.config.tree import PythonFunction
from calul.config.values import Value
from calul.core.detectors.overlap import POLARIZATIONS
from calul.core.posterior.distribution import Distribution
from calul.core.spectra.shapes import NAMED

FORMS = ("shape", "formula", "template", "function")
"""The keys that can give a component's Omega(f)."""
KEYS = (*FORMS, "parameters", "polarization", "circular_polarization")
FOREGROUND_KEYS = (*KEYS, "amplitude")
MOST_SCANNED = 2
MOST_FREE = 8
MOST_MARGINALIZED_POINTS = 10_000
"""Points of a scan, if parameters are marginalized at each of them."""
_NAMES_IN_RESULTS = re.compile(r"template|amplitude|plus_\d+_.*")
"""A result gives these names to calul's own parameters, so a user's cannot take them."""


@dataclass(frozen=True, kw_only=True)
class Component:
    """One spectrum Omega(f). Exactly one of `shape`, `formula`, `template` and `function` is set."""

    shape: str | None = None
    formula: str | None = None
    template: tuple[Template, ...] = ()
    function: PythonFunction | None = None
    parameters: Mapping[str, Parameter]
    polarization: str
    circular_polarization: float | str | None = None
    """The degree Pi: a number, or a formula in f and the `parameters`."""
    amplitude: Parameter | None = None
    """None for the signal, whose amplitude is what is limited."""

    @property
    def names_of_degree_alone(self) -> set[str]:
        """The names that the circular polarization uses, and that are no parameters of Omega(f) too."""
        axis = banks.axis_of(self.template)
        form = self.shape or self.formula or self.function or (axis.parameter if axis else None)
        return circular.names_of_degree_alone(self.circular_polarization, form)


def parse_fields(value: Value, has_h0: bool) -> dict[str, Any]:
    """Return the arguments of a `Component`, all but its amplitude. `has_h0` says whether `signal.h0` is given."""
    fields = _parse_form(value, has_h0)
    fields["polarization"] = value["polarization"].choice(POLARIZATIONS, "tensor")
    fields["circular_polarization"] = circular.parse_degree(value, fields["polarization"])
    bare = Component(**fields, parameters={})

    given = value["parameters"]
    names = {name for name, _ in given.items()}
    parsed = _omega_parameters(bare, value, _with_keys(given, names - bare.names_of_degree_alone))
    parsed |= _user_parameters(_with_keys(given, names & bare.names_of_degree_alone))
    return fields | {"parameters": dict(sorted(parsed.items()))}


def parse_foreground(value: Value, has_h0: bool) -> Component:
    """Return an entry of `plus`, which has an amplitude of its own."""
    value.allow(*FOREGROUND_KEYS)
    fields = parse_fields(value, has_h0)
    if not value["amplitude"]:
        raise value["amplitude"].error("is missing. Give a number (1 for a template as it stands), or a prior.")
    return Component(**fields, amplitude=parameter(value["amplitude"], not_negative))


def _parse_form(value: Value, has_h0: bool) -> dict[str, Any]:
    """Return the one of `FORMS` that the component has."""
    forms = [key for key in FORMS if value[key]]
    if len(forms) != 1:
        listed = text.listed(forms) or "none"
        raise value.error(f"needs exactly one of shape, formula and template, and has {listed}. Give one.")
    content = value[forms[0]].node.value
    if isinstance(content, PythonFunction):
        return {"function": content}
    if value["function"]:
        raise value["function"].error("is for a function in Python. In a config, write the arithmetic as `formula`.")
    if value["formula"]:
        return {"formula": value["formula"].text("arithmetic in f")}
    if value["shape"]:
        return {"shape": value["shape"].choice(tuple(NAMED))}
    return {"template": parse_templates(value["template"], has_h0)}


def _with_keys(mapping: Value, names: set[str]) -> Value:
    """Return the mapping with only these of its keys."""
    if not mapping:
        return mapping
    kept = {name: item.node for name, item in mapping.items() if name in names}
    return replace(mapping, node=replace(mapping.node, value=kept))


def _omega_parameters(component: Component, value: Value, given: Value) -> dict[str, Parameter]:
    """Return the `given` parameters of Omega(f), once they are known to fit the form that the `component` has."""
    if component.shape:
        return _shape_parameters(component.shape, given)
    parsed = _user_parameters(given)
    if component.function is not None:
        _check_function(component.function, given)
    elif component.template:
        banks.check(component.template, value["template"], parsed, given)
    else:
        _check_formula(value["formula"], given)
    return parsed


def _shape_parameters(shape: str, given: Value) -> dict[str, Parameter]:
    """Return every parameter of a built-in shape, with its default where the config gives none."""
    definition = NAMED[shape]
    readers: dict[str, Number] = dict.fromkeys(definition.slopes, slope)
    readers |= dict.fromkeys(definition.positive, Value.positive)
    given.allow(*readers)
    missing = [name for name in readers if not given[name] and name not in definition.defaults]
    if missing:
        raise given.error(f"lacks {text.listed(missing)}, which {shape} needs. Give each a number, a prior or a scan.")

    parsed = dict[str, Parameter](definition.defaults)
    parsed |= {name: parameter(item, readers[name]) for name, item in given.items() if item}
    first_break = parsed.get("fbreak_1")
    second_break = parsed.get("fbreak_2")
    if isinstance(first_break, float) and isinstance(second_break, float) and second_break < first_break:
        raise given["fbreak_2"].error(f"({second_break:g}) lies below fbreak_1 ({first_break:g}). Swap the two.")
    return parsed


def _user_parameters(given: Value) -> dict[str, Parameter]:
    """Return the parameters of a formula or a Python function, which the user names."""
    for name, item in given.items():
        if not name.isidentifier() or name in formulas.RESERVED or _NAMES_IN_RESULTS.fullmatch(name):
            raise item.error("cannot name a parameter. Choose another name, of letters, digits and _.")
    return {name: parameter(item, Value.number) for name, item in given.items()}


def _check_formula(value: Value, given: Value) -> None:
    """Refuse a formula that does not parse, or does not use every parameter."""
    written = value.text("arithmetic in f")
    names = [name for name, _ in given.items()]
    try:
        used = formulas.parse(written, names).names
    except formulas.FormulaError as error:
        raise value.error(str(error)) from None
    for name in names:
        if name not in used:
            raise given[name].error(f"is not used in {value.key}. Remove it, or correct the formula.")


def _check_function(function: PythonFunction, given: Value) -> None:
    """Refuse a function that does not accept f and the parameters."""
    try:
        inspect.signature(function.function).bind(None, **dict(given.items()))
    except TypeError as error:
        raise given.error(f"do not fit {function} ({error}). It takes f, and then each parameter by name.") from None
    except ValueError:
        pass  # Compiled functions may have no signature to check.


def prefix(index: int) -> str:
    """Return what a result puts before the names of a component's parameters. The signal is component 0."""
    return f"plus_{index}_" if index else ""


def parameters(components: Sequence[Component]) -> dict[str, Parameter]:
    """Return the parameters of all components, and the foregrounds' amplitudes, by their names in a result."""
    by_name = {}
    for index, component in enumerate(components):
        for name, value in component.parameters.items():
            by_name[prefix(index) + name] = value
        if component.amplitude is not None:
            by_name[prefix(index) + "amplitude"] = component.amplitude
    return by_name


def parse_limit_on(value: Value, signal: Component, given: Mapping[str, Parameter]) -> str:
    """Return the name of the parameter to limit, which must be one of those `given` and have a prior."""
    name = value.text("a parameter's name")
    free = [key for key, treatment in given.items() if isinstance(treatment, Distribution)]
    if signal.shape:
        raise value.error(
            f"fixes A at 1, but the shape {signal.shape} has no amplitude of its own, so Omega would be near 1. Write "
            "the model as a formula or a template, or remove limit_on to limit A."
        )
    if name not in given:
        remedy = f"Name {text.listed(free, 'or')}" if free else "Give the model a parameter with a prior"
        raise value.error(f"is {name}, but the model has no such parameter. {remedy}, or remove limit_on to limit A.")
    if name not in free:
        treatment = "scanned" if isinstance(given[name], Scan) else "fixed"
        raise value.error(
            f"is {name}, which is {treatment}. Give it a prior, such as {{type: log-uniform, min: ..., max: ...}}."
        )
    return name


def size_fault(scanned: dict[str, int], free: Sequence[str]) -> str | None:
    """Say what is too large about a model, in words that follow "signal", or return None if nothing is.

    `scanned` has the number of points of each scanned parameter, and `free` names the marginalized ones.
    """
    if len(scanned) > MOST_SCANNED:
        return f"scans {text.listed(sorted(scanned))}, but {MOST_SCANNED} is the most. Fix or marginalize the others."
    if len(free) > MOST_FREE:
        return f"has {len(free)} free parameters, but {MOST_FREE} is the most. Fix or scan the others."
    points = math.prod(scanned.values())
    most = MOST_MARGINALIZED_POINTS if free else MOST_POINTS
    if points > most:
        condition = " with free parameters" if free else ""
        return f"scans {points:,} points, but {most:,} is the most{condition}. Take fewer."
    return None
