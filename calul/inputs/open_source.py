"""From an entry of `input` to its records: each file is decoded, and then read by what it turns out to hold.

A run waits only for the modules that its own files need.
"""

from collections.abc import Callable
from contextlib import ExitStack

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats import registry
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Group, Node, Unreadable, Variable, reporting_damage
from calul.inputs.records import apply_metadata, from_table
from calul.inputs.records.record import DATA, Records, scalars


def _is_pystochs(node: Node, source: Source) -> bool:
    """Unless the config names the arrays itself."""
    members = node.members if isinstance(node, Group) else {}
    return all(name in members for name in ("ifo1", "ifo2")) and not apply_metadata.stated_places(source).keys() & DATA


def _of_group(root: Group, source: Source, is_baseline: Callable[[str], bool]) -> Records:
    from calul.inputs.pipelines import pygwb
    from calul.inputs.records import from_groups

    found = from_groups.records(source.files[0].name, root, source, is_baseline)
    if len(found) > 1:
        return found
    return [(name, pygwb.with_parameters(record, source.files[0], source)) for name, record in found]


def _of_array(name: str, node: Node, source: Source) -> Records:
    if isinstance(node, Unreadable):
        raise InputError(f"{name}: what it holds {node.reason}")
    if table := as_table(name, node):
        return from_table.records(name, table, source)
    raise InputError(
        f"{name}: holds one bare array of shape {node.shape if isinstance(node, Variable) else ()}, and no table. "
        "Name two such files as {point_estimate: ..., sigma: ...}, or save the columns side by side."
    )


def read(source: Source, is_baseline: Callable[[str], bool], stack: ExitStack) -> Records:
    """The arrays can be read while `stack` is open."""
    names = [file.name for file in source.files]
    with reporting_damage(" or ".join(names)):
        nodes = [registry.read(file, stack) for file in source.files]
        if len(nodes) == 1 and isinstance(nodes[0], Group) and _is_pystochs(nodes[0], source):
            from calul.inputs.pipelines import pystoch

            if kind := pystoch.kind_of(nodes[0]):
                return pystoch.records(names[0], nodes[0], kind, source)
        if source.per_frequency:
            raise InputError(f"{source.where}: per_frequency is for a PyStoch pixel map, which this is not. Remove it.")
        if source.numbers:
            return [(None, apply_metadata.record(source.where, scalars(*source.numbers), source))]
        if len(nodes) == 2:
            from calul.inputs.records import from_file_pair

            return [(None, from_file_pair.record(names, nodes, source))]
        if isinstance(nodes[0], Group):
            return _of_group(nodes[0], source, is_baseline)
        return _of_array(names[0], nodes[0], source)
