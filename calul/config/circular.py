"""A component's `circular_polarization`: a number, or a formula in f and the component's parameters."""

import inspect
import re

from calul.config import formulas
from calul.config.tree import PythonFunction
from calul.config.values import Value
from calul.core.spectra.shapes import NAMED


def parse_degree(component: Value, polarization: str) -> float | str | None:
    """Return the degree of circular polarization as a number or as a formula's text, or None if there is none."""
    value = component["circular_polarization"]
    if not value:
        return None
    if polarization != "tensor":
        raise value.error(f"applies to a tensor background, and this one is {polarization}. Remove one of the two.")
    if value.is_mapping or value.is_list:
        raise value.error(
            "must be a number or a formula. To scan it or give it a prior, write `circular_polarization: degree`, "
            "and put `degree` in `parameters`."
        )
    written = value.text("a number or a formula")
    if value.is_number:
        degree = value.number()
    else:
        try:
            formula = formulas.parse(written, [name for name, _ in component["parameters"].items()])
        except formulas.FormulaError as error:
            raise value.error(str(error)) from None
        if formula.names:
            return written
        (degree,) = (step for step in formula.steps if isinstance(step, float))  # Such as 1/2.
    if abs(degree) > 1:
        raise value.error(f"is {degree:.10g}. Give a degree from -1 (left-handed) to 1 (right-handed).")
    return degree


def names_of_degree_alone(degree: float | str | None, form: str | PythonFunction | None) -> set[str]:
    """Return the words in the degree's formula that are no parameters of Omega(f) too.

    `form` gives Omega(f): a built-in shape's name, a formula's text, a function, a bank's parameter, or None.
    """
    words = _words(degree) if isinstance(degree, str) else set()
    if not words or form is None:
        return words
    if isinstance(form, str):
        return words - ({*NAMED[form].slopes, *NAMED[form].positive} if form in NAMED else _words(form))
    try:
        return words - inspect.signature(form.function).parameters.keys()
    except ValueError:  # Compiled functions may have no signature.
        return words


def _words(formula: str) -> set[str]:
    return set(re.findall(r"\w+", formula))
