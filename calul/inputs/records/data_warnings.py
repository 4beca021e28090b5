"""What may change the meaning of a search's data in a file of any format: flags beside them, rounding, and h²."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from calul.config.sources import Source
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Attributes, Group, Node, Variable
from calul.inputs.records.record import CONFIG_LINE, ESTIMATE, SPECTRUM, Record
from calul.inputs.tables import labels, number_checks, statements
from calul.inputs.tables.statements import Concern, Text

MASK_REMEDY = (
    "Name it in `columns`: as frequency_mask if 1 keeps a row or bin, or as excluded if 1 drops it; or write "
    "columns: {frequency_mask: none} to use all the data"
)
MOST_NEIGHBOURS = 2000
"""The most members of a group whose numbers are looked at. A file may hold a million segments beside its data."""
LARGEST_JUDGED = 1 << 20
"""The most elements of an array that is loaded only to be checked."""
_H_SQUARED = Concern(
    statements.h_squared,
    "but the data are read as Omega itself. If they are h² Omega, write LINE and set signal.h0; if not, state the h0 "
    "that they are for",
    "h0: 1",
)


def of_h_squared(record: Record, source: Source, texts: Sequence[Text]) -> list[str]:
    """Return a warning if the file's words or name speak of h², and nothing says which h0 the data are for."""
    if source.h0 or "h0" in record.attributes:
        return []
    names = [Text(record.origin, "the file's name", file.basename) for file in source.files]
    paths = [Text(record.origin, f"the name {place}", str(place)) for place in source.columns.values()]
    about_omega = [text for text in (*texts, *names, *paths) if _may_speak_of_omega(text)]
    return statements.judge(about_omega, [_H_SQUARED], CONFIG_LINE)


def _may_speak_of_omega(text: Text) -> bool:
    """Whether the text's h² may be that of Omega h². Strain power is written h² too."""
    lower = text.words.lower()
    return "omega" in lower or "ω" in lower or (text.is_label and "h0" not in lower and "hz" not in lower)


def of_flags(record: Record, source: Source, beside: Mapping[str, Node], holders: Sequence[Attributes]) -> list[str]:
    """Return a warning for each array of the data's size whose name or numbers suggest a mask or a weight."""
    sizes = {record.size(name) for name in (*ESTIMATE, *SPECTRUM, "frequencies") if record.has(name)} - {1}
    if source.settles_mask or not sizes:
        return []
    warnings = []
    for name, variable in _neighbours(beside, holders):
        if variable.size not in sizes or variable.dtype.kind not in "biuf":
            continue
        is_named_so = labels.is_flag(name) or name.lower() in ("weight", "weights")
        if variable.size > LARGEST_JUDGED:
            is_suspect = is_named_so or variable.dtype.kind == "b"
        else:
            values = _loaded_if_readable(record.origin, name, variable)
            is_suspect = number_checks.are_flags(values) or (is_named_so and values.size > 0 and np.ptp(values) != 0)
        if is_suspect:
            warnings.append(f"{name} may mark data to leave out, and was not applied. {MASK_REMEDY}")
    return warnings


def _neighbours(beside: Mapping[str, Node], holders: Sequence[Attributes]) -> Iterator[tuple[str, Variable]]:
    """Yield the arrays beside the data, those in a group such as `masks`, and the attributes."""
    for name in dict.fromkeys([*islice(beside, MOST_NEIGHBOURS), *filter(labels.is_flag, beside)]):
        node = beside[name]
        if isinstance(node, Variable):
            yield name, node
        elif isinstance(node, Group) and labels.is_flag(name):
            inner = {f"{name}/{key}": node.members[key] for key in islice(node.members, MOST_NEIGHBOURS)}
            yield from ((path, member) for path, member in inner.items() if isinstance(member, Variable))
    for attributes in holders:
        for name in filter(labels.is_flag, attributes):
            yield f"the attribute {name}", Variable.holding(np.asarray(attributes[name]))


def _loaded_if_readable(origin: str, name: str, variable: Variable) -> Array:
    """Return an array beside the data, or no numbers if it cannot be read. The data do not depend on it."""
    try:
        return variable.load(origin, name).astype(float)
    except InputError:
        return np.zeros(0)


def of_rounding(origin: str, arrays: Mapping[str, Variable], source: Source) -> list[str]:
    """Return a warning if the sigmas or estimates are rounded to a few steps. Stop if a sigma is rounded to 0."""
    estimate_name, sigma_name = SPECTRUM if "sigma_spectrum" in arrays else ESTIMATE
    if "sigma" in source.scale or not arrays.keys() >= {estimate_name, sigma_name}:
        return []
    stored_estimate = arrays[estimate_name]
    stored_sigma = arrays[sigma_name]
    if len(stored_sigma.shape) != 1 or stored_sigma.size > LARGEST_JUDGED or stored_sigma.dtype.kind != "f":
        return []
    remedy = "Save the numbers with an exponent. If they are exact, write {file: ..., scale: {sigma: 1}}"
    sigma = _loaded_if_readable(origin, sigma_name, stored_sigma)
    step = number_checks.rounding_step(sigma, stored_sigma.step)
    if step and (sigma == 0).any():
        raise InputError(
            f"{origin}: sigma is rounded to steps of {step:g}, and so to 0 where it is smallest. {remedy}."
        )
    if step:
        return [f"sigma is rounded to steps of {step:g}, and its smallest values are only a few of those. {remedy}"]
    smallest = np.min(sigma, where=sigma > 0, initial=np.inf)
    if smallest < stored_estimate.step <= number_checks.COARSEST_PROGRAM_STEP:
        return [f"the estimates are rounded to steps of {stored_estimate.step:g}, which exceed their sigma. {remedy}"]
    return []
