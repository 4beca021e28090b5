"""From an entry of `input` to its records: each file is decoded, and then read by what it turns out to hold."""

from collections.abc import Callable
from contextlib import ExitStack

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs import describing, groups, pairs, pygwb, pystoch, rows
from calul.inputs.formats import registry
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Group, Node, Variable, reporting_damage
from calul.inputs.record import DATA, Records, scalars


def _of_one(name: str, node: Node, source: Source, is_baseline: Callable[[str], bool]) -> Records:
    if isinstance(node, Group):
        return groups.records(name, node, source, is_baseline)
    if table := as_table(name, groups.readable(name, "it", node)):
        return rows.records(name, table, source)
    raise InputError(
        f"{name}: holds one bare array of shape {node.shape if isinstance(node, Variable) else ()}, and no table. "
        "Name two such files as {point_estimate: ..., sigma: ...}, or save the columns side by side."
    )


def read(source: Source, is_baseline: Callable[[str], bool], stack: ExitStack) -> Records:
    """The arrays can be read while `stack` is open."""
    names = [file.name for file in source.files]
    with reporting_damage(" or ".join(names)):
        nodes = [registry.read(file, stack) for file in source.files]
        is_stated = describing.stated_places(source).keys() & DATA
        if len(nodes) == 1 and isinstance(nodes[0], Group) and pystoch.wrote(nodes[0]) and not is_stated:
            return pystoch.records(names[0], nodes[0], source)
        if source.per_frequency:
            raise InputError(f"{source.where}: per_frequency is for a PyStoch pixel map, which this is not. Remove it.")
        if source.numbers:
            return [(None, describing.record(source.where, scalars(*source.numbers), source))]
        if len(nodes) == 2:
            return [(None, pairs.record(names, nodes, source))]
        found = _of_one(names[0], nodes[0], source, is_baseline)
    if len(found) == 1 and isinstance(nodes[0], Group):
        return [(found[0][0], pygwb.with_parameters(found[0][1], source.files[0], source))]
    return found
