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
from calul.inputs.records.record import DATA, Records, scalars, stated_places


def read(source: Source, is_baseline: Callable[[str], bool], stack: ExitStack) -> Records:
    """Return the baselines that the source holds. Their arrays can be read while `stack` is open."""
    names = [file.name for file in source.files]
    with reporting_damage(" or ".join(names)):
        nodes = [registry.read(file, stack) for file in source.files]
        of_pystoch = _of_pystoch(nodes[0], source) if len(nodes) == 1 else None
        if of_pystoch:
            return of_pystoch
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


def _of_pystoch(node: Node, source: Source) -> Records | None:
    """Return None if the file is none of PyStoch's, or if the config names the arrays itself."""
    if not (isinstance(node, Group) and "ifo1" in node.members and "ifo2" in node.members):
        return None
    if stated_places(source).keys() & DATA:
        return None
    from calul.inputs.pipelines import pystoch

    kind = pystoch.kind_of(node)
    return pystoch.records(source.files[0].name, node, kind, source) if kind else None


def _of_group(root: Group, source: Source, is_baseline: Callable[[str], bool]) -> Records:
    from calul.inputs.pipelines import pygwb
    from calul.inputs.records import from_groups

    (file,) = source.files
    records = from_groups.records(file.name, root, source, is_baseline)
    if len(records) > 1:  # A job of pygwb has one baseline.
        return records
    return [(name, pygwb.with_parameters(record, file, source)) for name, record in records]


def _of_array(name: str, node: Node, source: Source) -> Records:
    if isinstance(node, Unreadable):
        raise InputError(f"{name}: what it holds {node.reason}")
    table = as_table(name, node)
    if table is None:
        raise InputError(
            f"{name}: holds one bare array of shape {node.shape if isinstance(node, Variable) else ()}, and no table. "
            "Name two such files as {point_estimate: ..., sigma: ...}, or save the columns side by side."
        )
    return from_table.records(name, table, source)
