"""Two files, of which one holds the estimates and the other their sigmas: pygwb's spectra, or two sky maps."""

from dataclasses import dataclass, field, replace

import numpy as np

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Attributes, Group, Lazy, Node, Table, Variable
from calul.inputs.records import apply_metadata, column_roles
from calul.inputs.records.from_groups import standard_arrays
from calul.inputs.records.record import DATA, SPECTRUM, Record, standard_name, stated_places
from calul.inputs.tables import lookup, named_arrays, statements
from calul.inputs.tables.statements import Text

_IN_EITHER_FILE = ("frequencies", "frequency_mask")
"""Either file may hold these arrays. If both do, they must agree."""


@dataclass(frozen=True)
class _OneFile:
    """What one of the two files gives."""

    arrays: dict[str, Variable]
    holders: list[Attributes] = field(default_factory=list)
    """The attributes of each group or table around the arrays, which may state alpha or h0."""
    other_members: dict[str, Group] = field(default_factory=dict)
    """The names of the file's members that are no data, each with the group that holds it."""
    texts: list[Text] = field(default_factory=list)
    """A table's labels and comments, which may state a unit or a weighting."""
    warnings: list[str] = field(default_factory=list)


def record(names: list[str], nodes: list[Node], source: Source) -> Record:
    """Return the record of the two files. In `names` and in their contents `nodes`, the estimates' file is first."""
    origin = " and ".join(names)
    estimates = _read_one(names[0], nodes[0], "point_estimate", source)
    sigmas = _read_one(names[1], nodes[1], "sigma", source)
    for key in estimates.arrays.keys() & sigmas.arrays.keys():
        if not np.array_equal(estimates.arrays[key].load(origin, key), sigmas.arrays[key].load(origin, key)):
            raise InputError(f"{origin}: their {key} differ. Use matching files.")
    arrays = estimates.arrays | sigmas.arrays
    for key, place in sorted(stated_places(source).items()):
        if key not in arrays:
            raise InputError(f"{origin}: neither has {place} to serve as {key}. Correct `columns`.")

    holders = estimates.holders + sigmas.holders
    group_of = estimates.other_members | sigmas.other_members
    other_members = Lazy(group_of, lambda name: group_of[name].members[name])
    texts = estimates.texts + sigmas.texts
    if texts:  # Given any texts, `apply_metadata` does not look for descriptions in the attributes itself.
        texts += statements.descriptions_in(origin, holders)
    pair = apply_metadata.record(origin, arrays, source, holders, other_members, texts or None)

    # pygwb's pair of spectra has no mask, so its notched bins are still in it.
    lacks_mask = pair.has(*SPECTRUM) and not (pair.has("frequency_mask") or source.has_no_mask)
    return replace(pair.warning_of(*estimates.warnings, *sigmas.warnings), expects_notches=lacks_mask)


def _read_one(name: str, node: Node, role: str, source: Source) -> _OneFile:
    """Return what the file `name` gives for its `role`, which is point_estimate or sigma."""
    if isinstance(node, Group):
        return _read_group(name, node, role, source)
    if isinstance(node, Variable) and not (node.dtype.names or role in stated_places(source)):
        return _OneFile({role: node})
    table = as_table(name, named_arrays.readable(name, "it", node))
    if table is None:
        raise _cannot_tell(name, role, "no table")
    return _read_table(name, table, role, source)


def _read_table(name: str, table: Table, role: str, source: Source) -> _OneFile:
    """Return the table's column for the `role`, with any frequencies and mask."""
    data = column_roles.assign_half(name, table, source, role)
    if data is None:
        raise _cannot_tell(name, role, f"the columns {lookup.labels_of(table)}")
    return _OneFile(data.arrays, [table.attributes], texts=data.texts, warnings=data.warnings)


def _read_group(name: str, root: Group, role: str, source: Source) -> _OneFile:
    """Return the array that the config or its own name marks for the `role`; or else the group's only member."""
    known = standard_arrays(name, root)
    arrays = {key: variable for key, variable in known.items() if key in (role, f"{role}_spectrum", *_IN_EITHER_FILE)}
    for key, place in stated_places(source).items():
        if key not in (role, *_IN_EITHER_FILE):
            continue
        member = named_arrays.find(name, root, str(place))
        if member and isinstance(member.node, Variable):
            arrays.pop(f"{key}_spectrum", None)
            arrays[key] = member.node
        elif key == role:
            raise InputError(f"{name}: has no array {place}, but {named_arrays.paths_in(root)}. Correct `columns`.")
    if arrays.keys() & DATA:
        other_members = {key: root for key in root.members if not standard_name(key)}
        return _OneFile(arrays, [root.attributes], other_members, warnings=list(root.warnings))
    if known.keys() & DATA:
        raise InputError(
            f"{name}: holds no {role.replace('point_estimate', 'Y')}_spectrum or {role}. Give the estimates' file, "
            "such as pygwb's Y_spectrum, as point_estimate and the sigmas' as sigma."
        )
    if len(root.members) != 1:
        raise _cannot_tell(name, role, named_arrays.paths_in(root))
    ((key, only_member),) = root.members.items()
    inner = _read_one(name, named_arrays.readable(name, key, only_member), role, source)
    return replace(inner, holders=[root.attributes, *inner.holders], warnings=[*root.warnings, *inner.warnings])


def _cannot_tell(name: str, role: str, held: str) -> InputError:
    """Return the error for a file that holds the things in `held`, of which none clearly has the `role`."""
    return InputError(
        f"{name}: holds {held}, and calul cannot tell which is the {role}. State it beside the two files, as "
        f"columns: {{{role}: ...}}. Name a file that holds both the estimates and the sigmas as `file`."
    )
