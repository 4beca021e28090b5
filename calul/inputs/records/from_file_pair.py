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

_IN_EITHER = ("frequencies", "frequency_mask")


@dataclass(frozen=True)
class _Half:
    """What one of the two files gives."""

    arrays: dict[str, Variable]
    holders: list[Attributes] = field(default_factory=list)
    """The attributes of what holds the arrays."""
    beside: dict[str, Group] = field(default_factory=dict)
    """The names of the file's other members, each with its group."""
    texts: list[Text] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def record(names: list[str], nodes: list[Node], source: Source) -> Record:
    """Return the record of the two files, whose `names` and contents are those of the estimates first."""
    origin = " and ".join(names)
    estimates = _half(names[0], nodes[0], "point_estimate", source)
    sigmas = _half(names[1], nodes[1], "sigma", source)
    for key in estimates.arrays.keys() & sigmas.arrays.keys():
        if not np.array_equal(estimates.arrays[key].load(origin, key), sigmas.arrays[key].load(origin, key)):
            raise InputError(f"{origin}: their {key} differ. Use matching files.")
    arrays = estimates.arrays | sigmas.arrays
    for key, place in sorted(stated_places(source).items()):
        if key not in arrays:
            raise InputError(f"{origin}: neither has {place} to serve as {key}. Correct `columns`.")

    holders = estimates.holders + sigmas.holders
    owners = estimates.beside | sigmas.beside
    beside = Lazy(owners, lambda name: owners[name].members[name])
    texts = estimates.texts + sigmas.texts
    texts += statements.descriptions_in(origin, holders) if texts else []
    pair = apply_metadata.record(origin, arrays, source, holders, beside, texts or None)
    is_pygwbs = pair.has(*SPECTRUM) and not (pair.has("frequency_mask") or source.has_no_mask)
    return replace(pair.warning_of(*estimates.warnings, *sigmas.warnings), expects_notches=is_pygwbs)


def _half(name: str, node: Node, role: str, source: Source) -> _Half:
    """`role` is point_estimate or sigma."""
    if isinstance(node, Group):
        return _of_group(name, node, role, source)
    if isinstance(node, Variable) and not (node.dtype.names or role in stated_places(source)):
        return _Half({role: node})
    table = as_table(name, named_arrays.readable(name, "it", node))
    if table is None:
        raise _unclear(name, role, "no table")
    return _of_table(name, table, role, source)


def _of_table(name: str, table: Table, role: str, source: Source) -> _Half:
    data = column_roles.assign_half(name, table, source, role)
    if data is None:
        raise _unclear(name, role, f"the columns {lookup.labels_of(table)}")
    return _Half(data.arrays, [table.attributes], texts=data.texts, warnings=data.warnings)


def _of_group(name: str, root: Group, role: str, source: Source) -> _Half:
    known = standard_arrays(name, root)
    arrays = {key: variable for key, variable in known.items() if key in (role, f"{role}_spectrum", *_IN_EITHER)}
    for key, place in stated_places(source).items():
        if key not in (role, *_IN_EITHER):
            continue
        member = named_arrays.find(name, root, str(place))
        if member and isinstance(member.node, Variable):
            arrays.pop(f"{key}_spectrum", None)
            arrays[key] = member.node
        elif key == role:
            raise InputError(f"{name}: has no array {place}, but {named_arrays.paths_in(root)}. Correct `columns`.")
    if arrays.keys() & DATA:
        beside = {key: root for key in root.members if not standard_name(key)}
        return _Half(arrays, [root.attributes], beside, warnings=list(root.warnings))
    if known.keys() & DATA:
        raise InputError(
            f"{name}: holds no {role.replace('point_estimate', 'Y')}_spectrum or {role}. Give the estimates' file, "
            "such as pygwb's Y_spectrum, as point_estimate and the sigmas' as sigma."
        )
    if len(root.members) != 1:
        raise _unclear(name, role, named_arrays.paths_in(root))
    ((key, only_member),) = root.members.items()
    half = _half(name, named_arrays.readable(name, key, only_member), role, source)
    return replace(half, holders=[root.attributes, *half.holders], warnings=[*root.warnings, *half.warnings])


def _unclear(name: str, role: str, held: str) -> InputError:
    return InputError(
        f"{name}: holds {held}, and calul cannot tell which is the {role}. State it beside the two files, as "
        f"columns: {{{role}: ...}}. Name a file that holds both the estimates and the sigmas as `file`."
    )
