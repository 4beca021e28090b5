"""Two files, of which one holds the estimates and the other their sigmas: pygwb's spectra, or two sky maps."""

from dataclasses import replace

import numpy as np

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Attributes, Group, Node, Table, Variable
from calul.inputs.records import apply_metadata, column_roles, from_groups
from calul.inputs.records.record import DATA, Record
from calul.inputs.tables import labels

Half = tuple[dict[str, Variable], list[Attributes]]
"""One file's arrays, and the attributes of what holds them."""
_BESIDE = ("frequencies", "frequency_mask")


def _unclear(name: str, role: str, held: str) -> InputError:
    return InputError(
        f"{name}: holds {held}, and calul cannot tell which is the {role}. State it beside the two files, as "
        f"columns: {{{role}: ...}}. Name a file that holds both the estimates and the sigmas as `file`."
    )


def _of_table(name: str, table: Table, role: str, places: dict[str, int | str]) -> Half:
    labelled = {labels.role(one.label): number for number, one in enumerate(table.columns, 1)}
    chosen = {key: places.get(key, labelled.get(key)) for key in (role, *_BESIDE)}
    if chosen[role] is None and len(table.columns) == 1 and not labelled.keys() & DATA:
        chosen[role] = 1
    if chosen[role] is None:
        raise _unclear(name, role, "the columns " + column_roles.listed(table))
    indices = {key: column_roles.index_of(name, table, place) for key, place in chosen.items() if place is not None}
    return {key: column_roles.variable(table, index) for key, index in indices.items()}, [table.attributes]


def _of_group(name: str, root: Group, role: str, places: dict[str, int | str]) -> Half:
    known = from_groups.standard_arrays(name, root)
    arrays = {key: one for key, one in known.items() if key in (role, f"{role}_spectrum", *_BESIDE)}
    for key in places.keys() & {role, *_BESIDE}:
        if found := from_groups.find(name, root, str(places[key])):
            arrays = {own: one for own, one in arrays.items() if not own.startswith(key)} | {key: found[0]}
        elif key == role:
            raise InputError(
                f"{name}: has no array {places[key]}, but {from_groups.names_in(root)}. Correct `columns`."
            )
    if arrays.keys() & DATA:
        return arrays, [root.attributes]
    if known.keys() & DATA:
        raise InputError(
            f"{name}: holds no {role.replace('point_estimate', 'Y')}_spectrum or {role}. Give the estimates' file, "
            "such as pygwb's Y_spectrum, as point_estimate and the sigmas' as sigma."
        )
    if len(root.members) != 1:
        raise _unclear(name, role, from_groups.names_in(root))
    ((key, only),) = root.members.items()
    arrays, holders = _half(name, from_groups.readable(name, key, only), role, places)
    return arrays, [root.attributes, *holders]


def _half(name: str, node: Node, role: str, places: dict[str, int | str]) -> Half:
    if isinstance(node, Group):
        return _of_group(name, node, role, places)
    if isinstance(node, Variable) and not (node.dtype.names or role in places):
        return {role: node}, []
    if table := as_table(name, from_groups.readable(name, "it", node)):
        return _of_table(name, table, role, places)
    raise _unclear(name, role, "no table")


def record(names: list[str], nodes: list[Node], source: Source) -> Record:
    origin, places = " and ".join(names), apply_metadata.stated_places(source)
    halves = [_half(name, node, role, places) for name, node, role in zip(names, nodes, DATA[:2], strict=True)]
    (first, first_holders), (second, second_holders) = halves
    for key in first.keys() & second.keys():
        if not np.array_equal(first[key].load(origin, key), second[key].load(origin, key)):
            raise InputError(f"{origin}: their {key} differ. Use matching files.")
    if lost := places.keys() - first.keys() - second.keys():
        raise InputError(f"{origin}: neither has {places[min(lost)]} to serve as {min(lost)}. Correct `columns`.")
    found = apply_metadata.record(origin, first | second, source, first_holders + second_holders)
    warnings = [warning for node in nodes if isinstance(node, Group | Table) for warning in node.warnings]
    is_pygwbs = found.has(*DATA[2:4]) and not (found.has("frequency_mask") or source.has_no_mask)
    return replace(found, expects_notches=is_pygwbs, doubts=(*warnings, *found.doubts))
