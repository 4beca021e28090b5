"""The records in a file of named arrays: a group or a table for each baseline, or one baseline at the root."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Group, Lazy, Node, Table, Unreadable, Variable
from calul.inputs.records import apply_metadata, column_roles, from_table
from calul.inputs.records.record import DATA, PAIRS, SHARED, Record, Records, standard_name
from calul.inputs.tables import labels

MOST_VISITED = 2000
"""Members that a search for nested baselines looks at. A file may hold a million segments beside its data."""
_RUN = re.compile(r"[OS]\d[A-C]?", re.IGNORECASE)

Path = tuple[str, ...]
Chain = tuple[Group, ...]
"""The groups from the root down."""


def walk(root: Group, skip: Callable[[str], bool] = lambda _: False) -> Iterator[tuple[Path, Chain, Node]]:
    """The nearest members, each with the groups above it. `skip` names members of the root to pass over."""

    def everything() -> Iterator[tuple[Path, Chain, Node]]:
        waiting, seen = deque[tuple[Path, Chain]]([((), (root,))]), {root.identity}
        while waiting:
            path, chain = waiting.popleft()
            for name in chain[-1].members:
                if path or not skip(name):
                    yield (*path, name), chain, (node := chain[-1].members[name])
                    if isinstance(node, Group) and node.identity not in seen and len(path) < 8:
                        seen.add(node.identity)
                        waiting.append(((*path, name), (*chain, node)))

    return islice(everything(), MOST_VISITED)


def names_in(root: Group) -> str:
    names = []
    for path, _, node in walk(root):
        if isinstance(node, Table):
            names += ["/".join((*path, column.label)) for column in node.columns]
        elif not isinstance(node, Group):
            names.append("/".join(path))
    return column_roles.listing(names) or "nothing"


def readable(origin: str, name: str, node: Node) -> Node:
    if isinstance(node, Unreadable):
        raise InputError(f"{origin}: {name} {node.reason}")
    return node


def find(origin: str, group: Group, path: str) -> tuple[Variable, Chain] | None:
    """The array at a path, whose last part may be a table's column; and the groups above it."""
    node: Node = group
    chain, parts = tuple[Group, ...](), [path] if path in group.members else [one for one in path.split("/") if one]
    for part in parts:
        if isinstance(node, Group) and part in node.members:
            chain, node = (*chain, node), readable(origin, path, node.members[part])
        elif table := as_table(origin, node):
            index = column_roles.index_of(origin, table, int(part) if part.isdecimal() else part)
            chain, node = (*chain, Group(dict, table.attributes)), column_roles.variable(table, index)
        else:
            return None
    return (node, chain) if isinstance(node, Variable) else None


def standard_arrays(origin: str, group: Group, only: tuple[str, ...] | None = None) -> dict[str, Variable]:
    found: dict[str, Variable] = {}
    for key in group.members:
        name = standard_name(key)
        if (
            name
            and name in (only or (name,))
            and isinstance(one := readable(origin, key, group.members[key]), Variable)
        ):
            if name in found:
                raise InputError(f"{origin}: two datasets stand for {name}, one of them {key}. Keep one.")
            if one.shape or not (group.may_hold_jobs and one.dtype.hasobject):  # pygwb's None, for "not computed".
                found[name] = one
    return found


def _has_pair(group: Group) -> bool:
    names = set(map(standard_name, group.members))
    return any(names >= set(pair) for pair in PAIRS)


def _has_roles(table: Table) -> bool:
    return "sigma" in {labels.role(one.label) for one in table.columns}


def _with_stated(arrays: dict[str, Variable], stated: dict[str, Variable]) -> dict[str, Variable]:
    """What `columns` names takes the place of the file's own estimate, or of its spectrum if that is as long."""
    pair = stated.keys() & DATA[:2]
    others = [f"{name}_spectrum" for name in DATA[:2] if name not in pair]
    if len(pair) == 1 and others[0] in arrays and arrays[others[0]].size == stated[min(pair)].size:
        return arrays | {f"{name}_spectrum" if name in pair else name: one for name, one in stated.items()}
    return {name: one for name, one in arrays.items() if not (pair and name in DATA[2:4])} | stated


class _File:
    def __init__(self, name: str, root: Group, source: Source, is_baseline: Callable[[str], bool]) -> None:
        self.name, self.root, self.source, self.is_baseline = name, root, source, is_baseline
        self.places = apply_metadata.stated_places(source)
        self.not_baselines = {name for name in root.members if not is_baseline(name)}
        self._beside: dict[object, list[str]] = {}
        self._shared: dict[object, dict[str, Variable]] = {}

    def _others(self, group: Group) -> list[str]:
        """The members that are neither data nor baselines."""
        if group.identity not in self._beside:
            names = self.not_baselines if group is self.root else group.members
            self._beside[group.identity] = sorted(name for name in names if not standard_name(name))
        return self._beside[group.identity]

    def _record(self, origin: str, chain: Chain) -> Record:
        """Of the last group. Each above it may add shared arrays, and `columns` may reach into any."""
        arrays, stated, holders = dict[str, Variable](), {}, {group.identity: group for group in chain}
        for group in chain[:-1]:
            if group.identity not in self._shared:
                self._shared[group.identity] = standard_arrays(origin, group, SHARED)
            arrays |= self._shared[group.identity]
        arrays |= standard_arrays(origin, chain[-1])
        for name, place in self.places.items():
            found = next(filter(None, (find(origin, group, str(place)) for group in reversed(chain))), None)
            if found is None:
                raise InputError(
                    f"{origin}: has no array {place}. It holds {names_in(self.root)}. In `columns`, give one's path."
                )
            stated[name] = found[0]
            holders |= {group.identity: group for group in found[1]}
        owners = {name: group for group in holders.values() for name in self._others(group)}
        beside = Lazy(owners, lambda name: owners[name].members[name])
        attributes = [group.attributes for group in holders.values()]
        record = apply_metadata.record(origin, _with_stated(arrays, stated), self.source, attributes, beside)
        return replace(record, may_be_jobs=self.root.may_hold_jobs and len(chain) == 1)

    def _of_baseline(self, name: str, chain: Chain, node: Node) -> Records:
        origin = f"{self.name}, baseline {name}"
        if isinstance(node, Group):
            return [(name, self._record(origin, (*chain, node)))]
        if table := as_table(origin, readable(self.name, name, node)):
            found = from_table.records(origin, table, self.source, [group.attributes for group in chain])
            return [(own or name, record) for own, record in found]
        raise InputError(f"{origin}: not a readable group. Store point_estimate and sigma in a group of that name.")

    def _nested(self, taken: set[str]) -> dict[str, tuple[Path, Chain, Node]]:
        """Baselines further down, as in O2/H1L1 or H1L1/O2, by the name that each would have."""
        found: dict[str, tuple[Path, Chain, Node]] = {}
        for path, chain, node in walk(self.root, taken.__contains__):
            is_data = _has_pair(node) if isinstance(node, Group) else isinstance(node, Table) and _has_roles(node)
            is_lost = isinstance(node, Unreadable) and self.is_baseline(path[-1])
            if len(path) > 1 and (is_data or is_lost) and (stems := list(filter(self.is_baseline, path))):
                name = "@".join([stems[-1], *filter(_RUN.fullmatch, path)][: 1 if "@" in stems[-1] else 2])
                found[name if name not in found else "/".join(path)] = path, chain, node
        return found

    def _holds_data(self, name: str) -> bool:
        if name in self.not_baselines and (self.places or standard_name(name) in DATA):
            return False
        node = self.root.members[name]
        if name in self.not_baselines:
            return isinstance(node, Group) and _has_pair(node)
        if not isinstance(node, Group) or self.places or any(map(standard_name, node.members)):
            return True
        return not any(isinstance(one, Group | Table) for one in node.members.values())  # Else it holds runs.

    def _at_root(self) -> Records:
        record = self._record(self.name, (self.root,))
        if not record.has("baselines"):
            return [(None, record)]
        is_per_bin = record.has("sigma_spectrum") and record.size("baselines") == record.size("sigma_spectrum")
        if record.has("point_estimate") or is_per_bin:
            return apply_metadata.by_baseline(record)
        is_word = record.size("baselines") == 1 and record.arrays["baselines"].dtype.kind in "USO"
        return [(name if is_word and self.is_baseline(name := record.strings("baselines")[0]) else None, record)]

    def _only_table(self) -> tuple[Table, Chain] | None:
        """One whose labels are known, or which is all that the file holds."""
        leaves = [(node, chain) for _, chain, node in walk(self.root) if not isinstance(node, Group)]
        tables = [(node, chain) for node, chain in leaves if isinstance(node, Table) and _has_roles(node)]
        large = [(node, chain) for node, chain in leaves if not (isinstance(node, Variable) and node.size < 2)]
        if len(tables) != 1 and len(large) == 1 and (table := as_table(self.name, large[0][0])):
            return table, large[0][1]
        return tables[0] if len(tables) == 1 else None

    def records(self) -> Records:
        root, places = self.root, self.places
        data = [str(place) for name, place in places.items() if name in DATA]
        if data and all(find(self.name, root, place) for place in data):
            return self._at_root()
        taken = [name for name in root.members if self._holds_data(name)]
        found = [one for name in taken for one in self._of_baseline(name, (root,), root.members[name])]
        top = set(map(standard_name, root.members))
        if (top >= {"baselines", "point_estimate"}) or (not found and top & set(DATA)):
            found += self._at_root()
        nested = self._nested(set(taken))
        if nested and (self.source.baseline or not found) and not any(name is None for name, _ in found):
            fresh = {name: where for name, where in nested.items() if name not in taken}
            return found + [
                one for name, (_, chain, node) in fresh.items() for one in self._of_baseline(name, chain, node)
            ]
        if nested:
            skipped = column_roles.listing(["/".join(path) for path, _, _ in nested.values()])
            doubt = (
                f"it also holds {skipped}, in nested groups, which were left out. To choose, name each baseline to "
                f"use, as in `input: {{{next(iter(nested))}: ...}}`"
            )
            return [(name, replace(record, doubts=(*record.doubts, doubt))) for name, record in found]
        if not found and (only := self._only_table()):
            return from_table.records(self.name, only[0], self.source, [group.attributes for group in only[1]])
        return found or (self._at_root() if places else [])


def records(name: str, root: Group, source: Source, is_baseline: Callable[[str], bool]) -> Records:
    if "format_version" in root.attributes and "upper_limit" in root.members:
        raise InputError(
            f"{name}: a calul result, not an input. To carry it forward, use prior: {{type: posterior, file: ...}}."
        )
    if found := _File(name, root, source, is_baseline).records():
        return [(baseline, replace(one, doubts=(*root.warnings, *one.doubts))) for baseline, one in found]
    for path, _, node in walk(root):
        if isinstance(node, Unreadable) and node.may_hold_data:
            raise InputError(f"{name}: holds no baseline that can be read, and {'/'.join(path)} {node.reason}")
    raise InputError(
        f"{name}: holds no baseline under the names that calul knows, but {names_in(root)}. Say which is which: "
        "{file: ..., columns: {frequency: NAME, point_estimate: NAME, sigma: NAME}}, with no frequency for one "
        "estimate or a map."
    )
