"""One background in a config: the signal's own spectrum, or an entry of `plus`."""

import inspect
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from calul import text
from calul.config.parameters import MOST_POINTS, Number, Parameter, not_negative, parameter, slope
from calul.config.tree import PythonFunction
from calul.config.values import Value
from calul.core.detectors.overlap import POLARIZATIONS, Site, Vector
from calul.core.spectra import formula
from calul.core.spectra.shapes import NAMED
from calul.files.reading import File

FORMS = ("shape", "formula", "template", "function")
KEYS = (*FORMS, "parameters", "polarization")
MOST_CURVES, MOST_SCANNED, MOST_FREE = 1000, 2, 6
MOST_MARGINALIZED_POINTS = 10_000
_OWN_NAMES = re.compile(r"template|amplitude|plus_\d+_.*")


@dataclass(frozen=True)
class Template:
    file: File
    h_squared: bool | None = None
    log10: str | None = None
    """Which columns hold logarithms. Like `h_squared`, None where the config does not say."""


@dataclass(frozen=True, kw_only=True)
class Component:
    """Exactly one of the first four is set."""

    shape: str | None = None
    formula: str | None = None
    template: tuple[Template, ...] = ()
    function: PythonFunction | None = None
    parameters: Mapping[str, Parameter]
    polarization: str
    amplitude: Parameter | None = None
    """None for the signal, whose amplitude is what is limited."""


def _templates(value: Value, has_h0: bool) -> list[Template]:
    if not value.is_mapping:
        return [Template(value.file())]
    value.allow("file", "h_squared", "log10")
    h_squared = value["h_squared"].flag() if value["h_squared"] else None
    if h_squared and not has_h0:
        raise value["h_squared"].error("needs signal.h0. Give the one that the data are for, such as 0.679.")
    log10 = value["log10"].choice(("frequency", "omega", "both", "neither")) if value["log10"] else None
    return [Template(file.file(), h_squared, log10) for file in value["file"].elements()]


def _bank(value: Value, has_h0: bool) -> tuple[Template, ...]:
    templates = tuple(one for entry in value.elements() for one in _templates(entry, has_h0))
    if not 0 < len(templates) <= MOST_CURVES:
        raise value.error(f"names {len(templates):,} files. Give from 1 to {MOST_CURVES:,}.")
    return templates


def _named(shape: str, given: Value) -> dict[str, Parameter]:
    named = NAMED[shape]
    numbers: dict[str, Number] = dict.fromkeys(named.slopes, slope) | dict.fromkeys(named.positive, Value.positive)
    given.allow(*numbers)
    if missing := [name for name in numbers if not given[name] and name not in named.defaults]:
        raise given.error(f"lacks {text.listed(missing)}, which {shape} needs. Give each a number, a prior or a scan.")
    found = dict[str, Parameter](named.defaults)
    found |= {name: parameter(item, numbers[name]) for name, item in given.items() if item}
    first, second = found.get("fbreak_1"), found.get("fbreak_2")
    if isinstance(first, float) and isinstance(second, float) and second < first:
        raise given["fbreak_2"].error(f"({second:g}) lies below fbreak_1 ({first:g}). Swap the two.")
    return found


def _own(given: Value) -> dict[str, Parameter]:
    for name, item in given.items():
        if not name.isidentifier() or name in formula.RESERVED or _OWN_NAMES.fullmatch(name):
            raise item.error("cannot name a parameter. Choose another name, of letters, digits and _.")
    return {name: parameter(item, Value.number) for name, item in given.items()}


def _checked_formula(value: Value, given: Value) -> str:
    written, names = value.text("arithmetic in f"), [name for name, _ in given.items()]
    try:
        used = formula.parse(written, names).names
    except formula.FormulaError as error:
        raise value.error(str(error)) from None
    if unused := [name for name in names if name not in used]:
        raise given[unused[0]].error(f"is not used in {value.key}. Remove it, or correct the formula.")
    return written


def _checked_function(function: PythonFunction, given: Value) -> PythonFunction:
    try:
        inspect.signature(function.function).bind(None, **dict(given.items()))
    except TypeError as error:
        raise given.error(f"do not fit {function} ({error}). It takes f, and then each parameter by name.") from None
    except ValueError:
        pass  # Compiled functions may have no signature to check.
    return function


def _form(value: Value, has_h0: bool) -> dict[str, Any]:
    forms, given = [value[key] for key in FORMS if value[key]], value["parameters"]
    if len(forms) != 1:
        had = text.listed([key for key in FORMS if value[key]]) or "none"
        raise value.error(f"needs exactly one of shape, formula and template, and has {had}. Give one.")
    if isinstance(function := forms[0].node.value, PythonFunction):
        return {"parameters": _own(given), "function": _checked_function(function, given)}
    if value["function"]:
        raise value["function"].error("is for a function in Python. In a config, write the arithmetic as `formula`.")
    if value["formula"]:
        return {"parameters": _own(given), "formula": _checked_formula(value["formula"], given)}
    if value["shape"]:
        shape = value["shape"].choice(tuple(NAMED))
        return {"parameters": _named(shape, given), "shape": shape}
    if given.items():
        raise given.error("are not used by a template. Remove them.")
    return {"parameters": {}, "template": _bank(value["template"], has_h0)}


def fields(value: Value, has_h0: bool) -> dict[str, Any]:
    """Those of a `Component`, but for its amplitude."""
    found = _form(value, has_h0)
    found["parameters"] = dict(sorted(found["parameters"].items()))
    return found | {"polarization": value["polarization"].choice(POLARIZATIONS, "tensor")}


def beside(value: Value, has_h0: bool) -> Component:
    """An entry of `plus`."""
    value.allow(*KEYS, "amplitude")
    own = fields(value, has_h0)
    if not value["amplitude"]:
        raise value["amplitude"].error("is missing. Give a number (1 for a template as it stands), or a prior.")
    return Component(**own, amplitude=parameter(value["amplitude"], not_negative))


def _vector(value: Value) -> Vector:
    if not isinstance(value.node.value, list) or len(value.elements()) != 3:
        raise value.error("must be three numbers in Earth-fixed coordinates. Write [x, y, z].")
    return tuple(item.number() for item in value.elements())


def _arm(value: Value) -> Vector:
    arm = _vector(value)
    if not 0 < (length := math.hypot(*arm)) < math.inf:
        raise value.error("has no direction. Give a vector along the arm.")
    return tuple(part / length for part in arm)


def site(value: Value) -> Site:
    value.allow("vertex", "x", "y")
    found = Site(_vector(value["vertex"]), _arm(value["x"]), _arm(value["y"]))
    if not 6.3e6 < (radius := math.hypot(*found.vertex)) < 6.4e6:
        raise value["vertex"].error(f"lies {radius:g} m from the Earth's centre. Give a place on Earth, in metres.")
    if abs(found.tensor).max() < 1e-6:
        raise value.error("has parallel arms, which see nothing. Correct x or y.")
    return found


def prefix(index: int) -> str:
    """Of the names of a component's parameters. The signal is component 0."""
    return f"plus_{index}_" if index else ""


def parameters(components: Sequence[Component]) -> dict[str, Parameter]:
    """All of them, by their names in a result."""
    return {
        prefix(index) + name: value
        for index, one in enumerate(components)
        for name, value in {**one.parameters, "amplitude": one.amplitude}.items()
        if value is not None
    }


def size_fault(scanned: dict[str, int], free: Sequence[str]) -> str | None:
    """What is too large about a model, to follow the word `signal`."""
    if len(scanned) > MOST_SCANNED:
        return f"scans {text.listed(sorted(scanned))}, but {MOST_SCANNED} is the most. Fix or marginalize the others."
    if len(free) > MOST_FREE:
        return f"has {len(free)} free parameters, but {MOST_FREE} is the most. Fix or scan the others."
    most = MOST_MARGINALIZED_POINTS if free else MOST_POINTS
    if (points := math.prod(scanned.values())) > most:
        return f"scans {points:,} points, but {most:,} is the most{' with free parameters' * bool(free)}. Take fewer."
    return None
