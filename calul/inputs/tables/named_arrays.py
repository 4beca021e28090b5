"""The arrays in a file's groups: each by its path, and those of one length as a table."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from calul.errors import InputError
from calul.inputs.formats.arrays import MOST_COLUMNS, as_table
from calul.inputs.formats.contents import Column, Group, Node, Table, Unreadable, Variable, strings_in
from calul.inputs.tables import labels, lookup
from calul.inputs.tables.statements import DESCRIPTIVE_NAMES

MOST_VISITED = 2000
"""The most members that a search looks at. A file may hold a million segments beside its data."""
DEEPEST = 8


@dataclass(frozen=True)
class Member:
    """A member of a file, and the way to it from the root."""

    names: tuple[str, ...]
    """The parts of its path."""
    groups: tuple[Group, ...]
    """The groups above the member, from the root down."""
    node: Node

    @property
    def path(self) -> str:
        return "/".join(self.names)


def walk(root: Group, skip: Callable[[str], bool] = lambda name: False) -> Iterator[Member]:
    """Yield the members, the nearest first. `skip` says which members of the root to pass over."""

    def all_members() -> Iterator[Member]:
        waiting = deque[tuple[tuple[str, ...], tuple[Group, ...]]]([((), (root,))])
        seen = {root.identity}
        while waiting:
            names, groups = waiting.popleft()
            for name in groups[-1].members:
                if not names and skip(name):
                    continue
                node = groups[-1].members[name]
                yield Member((*names, name), groups, node)
                if isinstance(node, Group) and node.identity not in seen and len(names) < DEEPEST:
                    seen.add(node.identity)
                    waiting.append(((*names, name), (*groups, node)))

    return islice(all_members(), MOST_VISITED)


def paths_in(root: Group) -> str:
    """Return the paths of the file's arrays and columns, as a list for a message."""
    paths = []
    for member in walk(root):
        if isinstance(member.node, Table):
            paths += [f"{member.path}/{column.label}" for column in member.node.columns]
        elif not isinstance(member.node, Group):
            paths.append(member.path)
    return lookup.listing(paths) or "nothing"


def readable(origin: str, name: str, node: Node) -> Node:
    """Return the node, or stop with the reason why it cannot be read."""
    if isinstance(node, Unreadable):
        raise InputError(f"{origin}: {name} {node.reason}")
    return node


def find(origin: str, group: Group, path: str) -> Member | None:
    """Return what lies at a path, whose last part may be a table's column by label or number; or None."""
    names = [path] if path in group.members else [name for name in path.split("/") if name]
    node: Node = group
    groups: list[Group] = []
    for name in names:
        if isinstance(node, Group) and name in node.members:
            groups.append(node)
            node = readable(origin, path, node.members[name])
            continue
        table = as_table(origin, node)
        if table is None:
            return None
        groups.append(Group(dict, table.attributes))
        node = lookup.values_of(table, lookup.index_of(origin, table, int(name) if name.isdecimal() else name))
    return Member(tuple(names), tuple(groups), node)


def gather(origin: str, root: Group, paths: Iterable[str], width: int = 0) -> tuple[Table, list[str]]:
    """Return the file's arrays as one table, and the paths of the arrays that are no part of it.

    The table is built round the first of `paths` that the file has; else round the one array that is named as
    frequencies; else round the file's one table or matrix; else round its vectors, if they have one length. `width`
    is the number of columns that a matrix is expected to have.
    """
    arrays = [member for member in walk(root) if _is_array(member.node)]
    stated = []
    for path in paths:  # One without a slash may be a label instead.
        member = find(origin, root, path)
        if member:
            stated.append(member)
        elif "/" in path and not any(isinstance(array.node, Table) for array in arrays):
            raise InputError(f"{origin}: has no array {path}, but {paths_in(root)}. In `columns`, give one's path.")
    if stated:
        arrays = _with_owners(origin, root, stated, arrays)
    anchor = _anchor(origin, root, arrays, stated)
    table = as_table(origin, anchor.node, width=width)
    rows = table.rows if table else _length(anchor.node)

    stated_paths = [member.path for member in stated]
    wanted = [one for one in arrays if any(f"{path}/".startswith(f"{one.path}/") for path in stated_paths)]
    if table:
        chosen = wanted or [anchor]
    else:
        siblings = [one for one in arrays if one.groups[-1] is anchor.groups[-1] and one not in wanted]
        vectors = [one for one in siblings if _length(one.node) == rows]
        # A matrix is a bank of curves only where no vector could be meant.
        chosen = wanted + (vectors if len(wanted + vectors) > 1 else siblings)
        chosen += _frequencies_above(chosen, arrays, rows)
    columns = [column for member in chosen for column in _columns(origin, member, rows, is_alone=len(chosen) == 1)]
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"{origin}: its arrays make over {MOST_COLUMNS:,} columns. Split the file.")

    attributes: dict[str, object] = {}
    for group in anchor.groups:
        attributes |= {**group.attributes, **_descriptions(origin, group)}
    gathered = Table(
        columns,
        has_header=table.has_header if table and len(chosen) == 1 else True,
        attributes=attributes | dict(table.attributes if table else {}),
        warnings=root.warnings,
    )
    used = {column.path for column in columns}
    left_out = [one.path for one in arrays if not {one.path, f"{one.path}/1"} & used]
    return gathered, left_out


def _frequencies_above(chosen: list[Member], arrays: list[Member], rows: int) -> list[Member]:
    """Return the nearest frequencies in the groups above the `chosen` arrays, unless those have their own.

    Several groups may share them, as `hl/M` and `hv/M` share `frequencies`.
    """
    frequencies = [one for one in arrays if _length(one.node) == rows and labels.is_frequency(one.names[-1])]
    if not chosen or any(one in chosen for one in frequencies):
        return []
    for group in reversed(chosen[0].groups):
        in_group = [one for one in frequencies if one.groups[-1] is group]
        if in_group:
            return in_group
    return []


def _is_array(node: Node) -> bool:
    """Whether it is a table, or more than one number."""
    if isinstance(node, Variable):
        return node.size > 1 and (node.dtype.kind in "biufc" or bool(node.dtype.names))
    return isinstance(node, Table)


def _length(node: Node) -> int:
    """Return the length of a vector, which may be stored as one row or one column; and 0 for anything else."""
    is_vector = isinstance(node, Variable) and not node.dtype.names and node.size in node.shape
    return node.size if isinstance(node, Variable) and is_vector else 0


def _with_owners(origin: str, root: Group, stated: list[Member], arrays: list[Member]) -> list[Member]:
    """Return `arrays`, and any array that `stated` reaches into and the search did not come to."""
    known = {member.path for member in arrays}
    for member in stated:
        parent = find(origin, root, "/".join(member.names[:-1]))
        owner = member if parent is None or isinstance(parent.node, Group) else parent
        if owner.path not in known and _is_array(owner.node):
            known.add(owner.path)
            arrays = [*arrays, owner]
    return arrays


def _anchor(origin: str, root: Group, arrays: list[Member], stated: list[Member]) -> Member:
    """Return the array that sets the table's length."""
    vectors = [member for member in arrays if _length(member.node)]
    frequencies = [member for member in vectors if labels.role(member.names[-1]) == "frequencies"]
    frequencies = frequencies or [member for member in vectors if labels.is_frequency(member.names[-1])]
    for path in (member.path for member in stated):
        for array in arrays:
            is_bank = array.path == path and not _length(array.node)
            if is_bank and len(frequencies) == 1:
                return frequencies[0]
            if f"{path}/".startswith(f"{array.path}/"):
                return array
    tables = [member for member in arrays if not _length(member.node) and as_table(origin, member.node)]
    if len(frequencies) == 1 and len(arrays) > 1:
        return frequencies[0]
    if len(tables) == 1 and not frequencies:
        return tables[0]
    if not tables and len({(member.names[:-1], _length(member.node)) for member in vectors}) == 1:
        return vectors[0]
    raise InputError(
        f"{origin}: holds no one table of numbers, but {paths_in(root)}. In `columns`, give each quantity's path."
    )


def _columns(origin: str, member: Member, rows: int, *, is_alone: bool) -> list[Column]:
    """Return a vector as one column, or the columns of a table or a matrix; or none, if their length is not `rows`."""
    node = member.node
    name = member.names[-1]
    if isinstance(node, Variable) and _length(node):
        vector = replace(node, shape=(node.size,), read=lambda index: np.ravel(node.read(...))[index])
        return [Column(name, vector, path=member.path)] if node.size == rows else []
    table = as_table(origin, node, rows=rows)
    if table is None or table.rows != rows:
        return []
    columns = []
    for number, column in enumerate(table.columns, 1):
        label = column.label or ("" if is_alone else f"{name} {number}")
        columns.append(replace(column, label=label, path=f"{member.path}/{number}"))
    return columns


def _descriptions(origin: str, group: Group) -> dict[str, list[str]]:
    """Return the texts among a group's members that say what its arrays are."""
    texts = {}
    for name in group.members:
        if name.lower() in DESCRIPTIVE_NAMES or "unit" in name.lower():
            node = group.members[name]
            if isinstance(node, Variable) and node.dtype.kind in "US" and node.size < 100:
                texts[name] = strings_in(node.load(origin, name)) or []
    return texts
