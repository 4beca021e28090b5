"""YAML to a tree of text that remembers where each value came from.

Nothing is typed here. YAML's own guesses make `1e-9` a string and `NO` a boolean; the schema knows better.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from calul.errors import InputError
from calul.files.reading import File
from calul.text import decode

LARGEST_CONFIG = 1 << 20
DEEPEST = 20
MOST_VALUES = 100_000
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


class PythonFunction(str):
    """A function that the Python API was given. As text, it is its name."""

    function: Callable[..., Any]


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    where: str
    base: Path
    """The directory that paths are relative to."""
    size: int = 1
    depth: int = 1
    """With `size`, measured as if aliases were written out."""


class _Builder:
    def __init__(self, events: Iterator[Any], name: str, base: Path, numbered: bool) -> None:
        self.events, self.name, self.base, self.numbered = events, name, base, numbered
        self.anchors: dict[str, Node] = {}

    def where(self, event: Any) -> str:
        return f"{self.name}:{event.start_mark.line + 1}" if self.numbered else self.name

    def document(self) -> Node:
        documents = [
            self.node(next(self.events), 1) for event in self.events if isinstance(event, yaml.DocumentStartEvent)
        ]
        filled = [node for node in documents if node.value is not None]
        if len(filled) > 1:
            raise InputError(f"{filled[1].where}: a second YAML document begins. Give each config its own file.")
        return filled[0] if filled else Node(None, self.name, self.base)

    def node(self, event: Any, depth: int) -> Node:
        where = self.where(event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{where}: *{event.anchor} has no finished &{event.anchor} above it. Define it first.")
            node = self.anchors[event.anchor]
            _check_size(where, node.size, depth - 1 + node.depth)
            return node
        if event.tag not in (None, "!") and not re.fullmatch(
            r"tag:yaml.org,2002:(str|float|int|bool|null|map|seq)", event.tag
        ):
            raise InputError(f"{where}: the YAML tag {event.tag} is not read. Write plain numbers and text.")
        _check_size(where, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            node = Node(None if not event.style and event.value in _NULLS else event.value, where, self.base)
        else:
            node = self.collection(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def collection(self, start: Any, depth: int) -> Node:
        children: list[Node] = []
        size = 1
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            children.append(self.node(event, depth + 1))
            size += children[-1].size
            _check_size(self.where(event), size, depth)
        value = children if isinstance(start, yaml.SequenceStartEvent) else _mapping(children)
        return Node(value, self.where(start), self.base, size, 1 + max((c.depth for c in children), default=0))


def _too_large(where: str) -> InputError:
    return InputError(
        f"{where}: a config may hold {MOST_VALUES:,} values, nested {DEEPEST} deep, with its aliases "
        "written out. Put data in an input file."
    )


def _check_size(where: str, size: int, depth: int) -> None:
    if size > MOST_VALUES or depth > DEEPEST:
        raise _too_large(where)


def _mapping(children: list[Node]) -> dict[str, Node]:
    own: dict[str, Node] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise InputError(f"{key.where}: a key must be a name. Write `name: value`.")
        name = key.value.strip()
        if name in own:
            raise InputError(
                f"{key.where}: the key {name} is repeated (first at {own[name].where}). Keep one of the two."
            )
        own[name] = replace(value, where=key.where)
    if merge := own.pop("<<", None):
        for other in merge.value if isinstance(merge.value, list) else [merge]:
            if not isinstance(other.value, dict):
                raise InputError(f"{merge.where}: `<<` merges mappings only. Point it at one.")
            own = other.value | own
    return own


def _parse(text: str, name: str, base: Path, numbered: bool) -> Node:
    # YAML forbids tabs as indentation. They are accepted where they line up as in an editor.
    for attempt in dict.fromkeys([text, text.expandtabs(8), text.expandtabs(4)]):
        try:
            return _Builder(iter(yaml.parse(attempt, _LOADER)), name, base, numbered).document()
        except (yaml.YAMLError, UnicodeError) as error:
            mark = getattr(error, "problem_mark", None)
            where = f"{name}:{mark.line + 1}" if mark and numbered else name
            problem = getattr(error, "problem", None) or str(error).splitlines()[0]
    if "nesting" in problem:  # libyaml looks ahead, and can meet its own limit first.
        raise _too_large(where)
    remedy = "Indent with spaces, not tabs" if "\t" in text else "Check the indentation, colons and brackets"
    raise InputError(f"{where}: not valid YAML ({problem}). {remedy}.")


def from_file(file: File) -> Node:
    text = decode(file.read(LARGEST_CONFIG, "a config"))
    if text is None:
        raise InputError(f"{file.name}: not a YAML config but a binary file. Name the config, and give data with -i.")
    root = _parse(text, file.name, Path(file.name).parent if file.path else Path(), numbered=True)
    if root.value is None:
        raise InputError(f"{file.name}: the config is empty. `calul init DIRECTORY` writes one to start from.")
    return root


def from_python(value: Any, where: str) -> Node:
    """The tree of an object, so that the Python API is checked as a config is."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Node({str(key): from_python(item, where) for key, item in value.items()}, where, Path())
    if isinstance(value, list | tuple):
        return Node([from_python(item, where) for item in value], where, Path())
    if callable(value):  # Without the address that its repr would show, so that results repeat.
        named = PythonFunction(getattr(value, "__name__", type(value).__name__))
        named.function = value
        return Node(named, where, Path())
    text = os.fspath(value) if isinstance(value, Path) else str(value)
    return Node(None if value is None else text, where, Path())


def with_setting(root: Node, setting: str) -> Node:
    """The tree after `--set KEY=VALUE`."""
    key, equals, text = setting.partition("=")
    path = [part.strip() for part in key.split(".")]
    if not equals or not all(path) or len(path) > DEEPEST:
        raise InputError(f"--set {setting}: write KEY=VALUE, such as calibration.method=linearized.")
    where = f"--set {key}"
    return _put(root, path, replace(_parse(text, where, Path(), numbered=False), where=where))


def _put(parent: Node, path: list[str], new: Node) -> Node:
    if not path:
        return new
    if not isinstance(parent.value, dict | None):
        raise InputError(
            f"{new.where}: what should hold {path[0]} is not a mapping at {parent.where}. Set it as a whole."
        )
    children = dict(parent.value or {})
    key = next((name for name in children if name.lower() == path[0].lower()), path[0])
    children[key] = _put(children.get(key, replace(new, value=None)), path[1:], new)
    return replace(parent, value=children)
