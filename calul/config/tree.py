"""A config as a tree of text that remembers where each value came from.

Nothing is typed here. YAML's own guesses make `1e-9` a string and `NO` a boolean, so each value stays text until
the parser of its key reads it, through `values.Value`.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calul.errors import InputError


class PythonFunction(str):
    """A function that the Python API was given. As text, it is its name."""

    function: Callable[..., Any]


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    where: str
    """For messages, such as config.yaml:12."""
    base: Path
    """The directory that paths are relative to."""
    size: int = 1
    """The nodes in this one, itself included, as if YAML's aliases were written out."""
    depth: int = 1
    """The levels in this one, counted likewise."""


def from_python(value: Any, where: str) -> Node:
    """Return the tree of an object, so that the Python API's arguments are checked as a config is."""
    if hasattr(value, "tolist"):  # A NumPy array or scalar.
        value = value.tolist()
    if value is None:
        return Node(None, where, Path())
    if isinstance(value, Mapping):
        return Node({str(key): from_python(item, where) for key, item in value.items()}, where, Path())
    if isinstance(value, list | tuple):
        return Node([from_python(item, where) for item in value], where, Path())
    if callable(value):  # Without the address that its repr would show, so that results repeat.
        named = PythonFunction(getattr(value, "__name__", type(value).__name__))
        named.function = value
        return Node(named, where, Path())
    return Node(os.fspath(value) if isinstance(value, Path) else str(value), where, Path())


def with_node(parent: Node, path: list[str], new: Node) -> Node:
    """Return a copy of `parent` with `new` under the keys in `path`. They match in any letter case, or are added.

    In a list, a key is the number of an entry, counted from 1.
    """
    if not path:
        return new
    wanted, *deeper = path
    if isinstance(parent.value, list):
        entries = {str(number): entry for number, entry in enumerate(parent.value, 1)}
        if wanted not in entries:
            raise InputError(
                f"{new.where}: the list at {parent.where} has no entry {wanted}. Give an entry's number, from 1 to "
                f"{len(entries)}, or set the list as a whole."
            )
        entries[wanted] = with_node(entries[wanted], deeper, new)
        return replace(parent, value=list(entries.values()))
    if not isinstance(parent.value, dict | None):
        raise InputError(
            f"{new.where}: what should hold {wanted} is not a mapping at {parent.where}. Set it as a whole."
        )
    children = dict(parent.value or {})
    key = next((name for name in children if name.lower() == wanted.lower()), wanted)
    child = children.get(key, replace(new, value=None))
    children[key] = with_node(child, deeper, new)
    return replace(parent, value=children)
