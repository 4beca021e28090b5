"""The keys of `template` that make a bank of curves one shape with a parameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from calul.config.parameters import Parameter, Scan
from calul.config.values import Value
from calul.core.posterior.distribution import Distribution

KEYS = ("parameter", "values", "interpolate")
INTERPOLATIONS = ("log", "linear")


@dataclass(frozen=True, kw_only=True)
class BankAxis:
    """A parameter, and its value for each curve. Of a template that is not interpolated, every field is empty."""

    parameter: str | None = None
    values: tuple[float, ...] = ()
    interpolate: str | None = None
    """`log` or `linear`: whether ln Omega is linear in the parameter's logarithm, or in the parameter itself."""


def parse_fields(entry: Value) -> dict[str, Any]:
    """Return the arguments of a `BankAxis`, from one entry of `template`."""
    if not any(entry[key] for key in KEYS):
        return {}
    name = entry["parameter"].text("a name for the parameter that `values` are of, such as gmu")
    interpolate = entry["interpolate"].choice(INTERPOLATIONS, "log")
    if not entry["values"] or entry["values"].is_mapping:
        raise entry["values"].error(f"must list the {name} of each curve, in their order, such as [1e-16, 1e-14].")
    values = tuple(element.number() for element in entry["values"].elements())
    if interpolate == "log" and min(values, default=1) <= 0:
        raise entry["values"].error(
            f"has {min(values):g}, but the curves are interpolated in the logarithm of {name}. "
            "Give values above 0, or add `interpolate: linear`."
        )
    return {"parameter": name, "values": values, "interpolate": interpolate}


def axis_of(templates: Sequence[BankAxis]) -> BankAxis | None:
    """Return the whole bank's axis, with the values of all its entries in order; or None if it has no parameter."""
    named = [template for template in templates if template.parameter]
    if not named:
        return None
    values = tuple(value for template in named for value in template.values)
    return BankAxis(parameter=named[0].parameter, values=values, interpolate=named[0].interpolate)


def check(templates: Sequence[BankAxis], stated: Value, parameters: dict[str, Parameter], given: Value) -> None:
    """Refuse a bank whose values are at fault, or do not fit its `parameters`.

    `stated` is the key `template`, and `given` the key `parameters`.
    """
    axis = axis_of(templates)
    if not (axis and axis.parameter):
        if parameters:
            raise given.error(
                "are not used by a template. Remove them or, to interpolate a bank, write "
                f"template: {{file: ..., parameter: {next(iter(parameters))}, values: [...]}}."
            )
        return
    name = axis.parameter
    if len({(template.parameter, template.interpolate) for template in templates if template.parameter}) > 1:
        raise stated.error("has entries that differ in `parameter` or `interpolate`. Give all of them the same.")
    if len(axis.values) < 2:
        raise stated.error(
            f"needs two or more `values` to interpolate between, and has {len(axis.values)}. Add curves."
        )
    repeated = [value for value in axis.values if axis.values.count(value) > 1]
    if repeated:
        raise stated.error(f"has {repeated[0]:g} more than once in `values`. Give each curve its own {name}.")
    for other in parameters:
        if other != name:
            raise given[other].error(f"is not the bank's parameter, which is {name}. Remove or rename it.")
    if name not in parameters:
        raise given.error(f"lacks {name}, which the bank needs. Give it a number, a prior or a scan.")

    lowest = min(axis.values)
    highest = max(axis.values)
    for value in _extremes(parameters[name]):
        if not lowest <= value <= highest:
            raise given[name].error(
                f"reaches {value:.10g}, but the bank's values run from {lowest:.10g} to {highest:.10g}, and calul "
                "does not extrapolate. Keep it within them, or add curves."
            )


def _extremes(parameter: Parameter) -> list[float]:
    """The values that the bank must cover. Of a prior without bounds that is its middle, since its tails are cut."""
    if isinstance(parameter, Scan):
        return [parameter.values.min(), parameter.values.max()]
    if isinstance(parameter, Distribution):
        stated = (parameter.min, parameter.max, parameter.mean, parameter.median)
        return [value for value in stated if value is not None]
    return [parameter]
