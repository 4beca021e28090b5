"""The records in a file of named arrays: a group or a table for each baseline, or one baseline at the root."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Group, Lazy, Node, Table, Unreadable, Variable
from calul.inputs.records import apply_metadata, by_baseline, from_table
from calul.inputs.records.record import (
    DATA,
    ESTIMATE,
    PAIRS,
    SHARED,
    SPECTRUM,
    Record,
    Records,
    standard_name,
    stated_places,
)
from calul.inputs.tables import labels, lookup, named_arrays
from calul.inputs.tables.named_arrays import Member, readable, walk

_RUN = re.compile(r"[OS]\d[A-C]?", re.IGNORECASE)
Groups = tuple[Group, ...]
"""The groups on the way to a member, from the root down."""


def records(name: str, root: Group, source: Source, is_baseline: Callable[[str], bool]) -> Records:
    """Return the baselines in the file `name`. `is_baseline` tells whether a member's name could be a baseline's."""
    if "format_version" in root.attributes and "upper_limit" in root.members:
        raise InputError(
            f"{name}: a calul result, not an input. To carry it forward, use prior: {{type: posterior, file: ...}}."
        )
    baselines = _BaselineSearch(name, root, source, is_baseline).records()
    if baselines:
        return [(baseline, record.warning_of(*root.warnings)) for baseline, record in baselines]
    for member in walk(root):
        if isinstance(member.node, Unreadable) and member.node.may_hold_data:
            raise InputError(f"{name}: holds no baseline that can be read, and {member.path} {member.node.reason}")
    raise InputError(
        f"{name}: holds no baseline under the names that calul knows, but {named_arrays.paths_in(root)}. Say which is "
        "which: {file: ..., columns: {frequency: NAME, point_estimate: NAME, sigma: NAME}}, with no frequency for one "
        "estimate or a map."
    )


def standard_arrays(origin: str, group: Group, wanted: Collection[str] | None = None) -> dict[str, Variable]:
    """Return the group's arrays that calul has a name for, by that name; or only the `wanted` ones."""
    arrays: dict[str, Variable] = {}
    for key in group.members:
        name = standard_name(key)
        if name is None or (wanted is not None and name not in wanted):
            continue
        node = readable(origin, key, group.members[key])
        if not isinstance(node, Variable):
            continue
        if name in arrays:
            raise InputError(f"{origin}: two datasets stand for {name}, one of them {key}. Keep one.")
        is_pygwbs_none = group.may_hold_jobs and not node.shape and node.dtype.hasobject  # For "not computed".
        if not is_pygwbs_none:
            arrays[name] = node
    return arrays


def _holds_pair(node: Node) -> bool:
    """Whether it is a group with a baseline's data, under calul's names."""
    names = set(map(standard_name, node.members)) if isinstance(node, Group) else set()
    return any(names >= set(pair) for pair in PAIRS)


def _is_data_table(node: Node) -> bool:
    return isinstance(node, Table) and any(labels.role(column.label) == "sigma" for column in node.columns)


def _with_stated(arrays: dict[str, Variable], stated: dict[str, Variable]) -> dict[str, Variable]:
    """Return the file's own arrays, with those that `columns` names in their place.

    A stated estimate or sigma replaces that half of the file's spectrum if it is as long, and else the whole spectrum.
    """
    halves = stated.keys() & ESTIMATE
    if len(halves) == 1:
        (half,) = halves
        partner = "sigma_spectrum" if half == "point_estimate" else "point_estimate_spectrum"
        if partner in arrays and arrays[partner].size == stated[half].size:
            return arrays | {f"{name}_spectrum" if name == half else name: stated[name] for name in stated}
    if halves:
        arrays = {name: variable for name, variable in arrays.items() if name not in SPECTRUM}
    return arrays | stated


class _BaselineSearch:
    """The search for the baselines in one file."""

    def __init__(self, name: str, root: Group, source: Source, is_baseline: Callable[[str], bool]) -> None:
        self.name = name
        self.root = root
        self.source = source
        self.is_baseline = is_baseline
        self.places = stated_places(source)
        self.not_baselines = {name for name in root.members if not is_baseline(name)}
        # A file may have thousands of baselines under one root, so what their groups share is found once.
        self._other_names: dict[object, list[str]] = {}
        self._shared_arrays: dict[object, dict[str, Variable]] = {}

    def records(self) -> Records:
        """Return the baselines at the top of the file; failing those, the nested ones; failing those, its one table."""
        root = self.root
        stated_data = [str(place) for name, place in self.places.items() if name in DATA]
        if stated_data and all(self._find(self.name, root, path) for path in stated_data):
            return self._at_root()
        taken = [name for name in root.members if self._holds_data(name)]
        found = [entry for name in taken for entry in self._of_baseline(name, (root,), root.members[name])]
        if not found and self._is_labelled_as_table():
            table, _ = named_arrays.gather(self.name, root, [])
            return from_table.records(self.name, table, self.source)
        at_top = set(map(standard_name, root.members))
        if at_top >= {"baselines", "point_estimate"} or (not found and at_top & set(DATA)):
            found += self._at_root()
        nested = self._nested(set(taken))
        if nested:
            return self._with_nested(found, nested, taken)
        return found or self._of_only_table() or (self._at_root() if self.places else [])

    def _find(self, origin: str, group: Group, path: str) -> Member | None:
        """Return the member at a path, if it is an array."""
        member = named_arrays.find(origin, group, path)
        return member if member and isinstance(member.node, Variable) else None

    def _holds_data(self, name: str) -> bool:
        """Whether a member of the root is one baseline's data."""
        if name in self.not_baselines:
            return not (self.places or standard_name(name) in DATA) and _holds_pair(self.root.members[name])
        node = self.root.members[name]
        if not isinstance(node, Group) or self.places or any(map(standard_name, node.members)):
            return True
        holds_runs = any(isinstance(member, Group | Table) for member in node.members.values())
        return not holds_runs

    def _is_labelled_as_table(self) -> bool:
        """Whether the root has a spectrum under labels that a table may have, such as f, C and sigma."""
        if self.places or _holds_pair(self.root) or len(self.root.members) > named_arrays.MOST_VISITED:
            return False
        return set(map(labels.role, self.root.members)) >= {"frequencies", *ESTIMATE}

    def _of_baseline(self, name: str, groups: Groups, node: Node) -> Records:
        origin = f"{self.name}, baseline {name}"
        if isinstance(node, Group):
            return [(name, self._record(origin, (*groups, node)))]
        table = as_table(origin, readable(self.name, name, node))
        if table is None:
            raise InputError(f"{origin}: not a readable group. Store point_estimate and sigma in a group of that name.")
        in_table = from_table.records(origin, table, self.source, [group.attributes for group in groups])
        return [(listed_name or name, record) for listed_name, record in in_table]

    def _at_root(self) -> Records:
        record = self._record(self.name, (self.root,))
        if not record.has("baselines"):
            return [(None, record)]
        is_per_bin = record.has("sigma_spectrum") and record.size("baselines") == record.size("sigma_spectrum")
        if record.has("point_estimate") or is_per_bin:
            return by_baseline.split(record)
        is_one_word = record.size("baselines") == 1 and record.arrays["baselines"].dtype.kind in "USO"
        name = record.strings("baselines")[0] if is_one_word else None
        return [(name if name and self.is_baseline(name) else None, record)]

    def _record(self, origin: str, groups: Groups) -> Record:
        """Return the last group's record. Each above it may add shared arrays, and `columns` may reach into any."""
        arrays: dict[str, Variable] = {}
        for group in groups[:-1]:
            if group.identity not in self._shared_arrays:
                self._shared_arrays[group.identity] = standard_arrays(origin, group, SHARED)
            arrays |= self._shared_arrays[group.identity]
        arrays |= standard_arrays(origin, groups[-1])

        stated = {}
        holders = {group.identity: group for group in groups}
        for name, place in self.places.items():
            member = next(filter(None, (self._find(origin, group, str(place)) for group in reversed(groups))), None)
            if member is None or not isinstance(member.node, Variable):
                raise InputError(
                    f"{origin}: has no array {place}. It holds {named_arrays.paths_in(self.root)}. In `columns`, give "
                    "one's path."
                )
            stated[name] = member.node
            holders |= {group.identity: group for group in member.groups}

        used_names = {str(place).rpartition("/")[2] for place in self.places.values()}
        owners = {
            name: group for group in holders.values() for name in self._others_in(group) if name not in used_names
        }
        beside = Lazy(owners, lambda name: owners[name].members[name])
        attributes = [group.attributes for group in holders.values()]
        record = apply_metadata.record(origin, _with_stated(arrays, stated), self.source, attributes, beside)
        return replace(record, may_be_jobs=self.root.may_hold_jobs and len(groups) == 1)

    def _others_in(self, group: Group) -> list[str]:
        """Return the names of the members that are neither data nor baselines."""
        if group.identity not in self._other_names:
            names = self.not_baselines if group is self.root else group.members
            self._other_names[group.identity] = sorted(name for name in names if not standard_name(name))
        return self._other_names[group.identity]

    def _nested(self, taken: set[str]) -> dict[str, Member]:
        """Return the baselines further down, as in O2/H1L1 or H1L1/O2, by the name that each would have."""
        nested: dict[str, Member] = {}
        for member in walk(self.root, skip=taken.__contains__):
            is_lost = isinstance(member.node, Unreadable) and self.is_baseline(member.names[-1])
            if len(member.names) == 1 or not (_holds_pair(member.node) or _is_data_table(member.node) or is_lost):
                continue
            baselines = list(filter(self.is_baseline, member.names))
            if not baselines:
                continue
            name = baselines[-1]
            runs = list(filter(_RUN.fullmatch, member.names))
            if runs and "@" not in name:
                name = f"{name}@{runs[0]}"
            nested[member.path if name in nested else name] = member
        return nested

    def _with_nested(self, found: Records, nested: dict[str, Member], taken: list[str]) -> Records:
        """Add the nested baselines if the config chooses by name, or if there are no others. Else warn of them."""
        all_are_named = all(name is not None for name, _ in found)
        if all_are_named and (self.source.baseline or not found):
            for name, member in nested.items():
                if name not in taken:
                    found = found + self._of_baseline(name, member.groups, member.node)
            return found
        warning = (
            f"it also holds {lookup.listing([member.path for member in nested.values()])}, in nested groups, which "
            f"were left out. To choose, name each baseline to use, as in `input: {{{next(iter(nested))}: ...}}`"
        )
        return [(name, record.warning_of(warning)) for name, record in found]

    def _of_only_table(self) -> Records:
        """Return the records of the one table whose labels are known, or which is all that the file holds."""
        leaves = [member for member in walk(self.root) if not isinstance(member.node, Group)]
        candidates = [member for member in leaves if _is_data_table(member.node)]
        if len(candidates) != 1:
            candidates = [
                member for member in leaves if not (isinstance(member.node, Variable) and member.node.size < 2)
            ]
        table = as_table(self.name, candidates[0].node) if len(candidates) == 1 else None
        if table is None:
            return []
        return from_table.records(self.name, table, self.source, [group.attributes for group in candidates[0].groups])
