"""From YAML, in a file or after `--set`, to a tree of text. The tree is built from the parser's events."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from calul.config.tree import Node, with_node
from calul.errors import InputError
from calul.files.reading import File
from calul.text import decode

LARGEST_CONFIG = 1 << 20
DEEPEST = 20
MOST_VALUES = 100_000
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_CORE_TAGS = r"tag:yaml.org,2002:(str|float|int|bool|null|map|seq)"


def from_file(file: File) -> Node:
    """Return the tree of a config file. Paths in it are relative to the file's directory."""
    text = decode(file.read(LARGEST_CONFIG, "a config"))
    if text is None:
        raise InputError(f"{file.name}: not a YAML config but a binary file. Name the config, and give data with -i.")
    directory = Path(file.name).parent if file.path else Path()
    root = _parse(text, file.name, directory, numbered=True)
    if root.value is None:
        raise InputError(f"{file.name}: the config is empty. `calul init DIRECTORY` writes one to start from.")
    return root


def assignment(option: str, argument: str, form: str) -> tuple[list[str], Node]:
    """Return the keys and the value in an option's `KEY=VALUE`. `form` says in a message how to write one."""
    key, equals, text = argument.partition("=")
    path = [part.strip() for part in key.split(".")]
    if not equals or not all(path) or len(path) > DEEPEST:
        raise InputError(f"{option} {argument}: write {form}.")
    where = f"{option} {key}"
    node = _parse(text, where, Path(), numbered=False)
    return path, replace(node, where=where)


def with_setting(root: Node, setting: str) -> Node:
    """Return the tree after `--set KEY=VALUE`."""
    path, node = assignment("--set", setting, "KEY=VALUE, such as calibration.method=linearized")
    return with_node(root, path, node)


def _parse(text: str, name: str, base: Path, numbered: bool) -> Node:
    """`name` says in messages where the text is from, and with `numbered` a line number follows it."""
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


class _Builder:
    """Consumes the events of one text. Each method gets the first event of its part, and reads to that part's end."""

    def __init__(self, events: Iterator[Any], name: str, base: Path, numbered: bool) -> None:
        self.events = events
        self.name = name
        self.base = base
        self.numbered = numbered
        self.anchors: dict[str, Node] = {}

    def where(self, event: Any) -> str:
        return f"{self.name}:{event.start_mark.line + 1}" if self.numbered else self.name

    def document(self) -> Node:
        """Return the one document that is not empty."""
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                documents.append(self.node(next(self.events), depth=1))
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
        if event.tag not in (None, "!") and not re.fullmatch(_CORE_TAGS, event.tag):
            raise InputError(f"{where}: the YAML tag {event.tag} is not read. Write plain numbers and text.")
        _check_size(where, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            is_null = event.value in _NULLS and not event.style  # In quotes, it is text.
            node = Node(None if is_null else event.value, where, self.base)
        else:
            node = self.collection(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def collection(self, start: Any, depth: int) -> Node:
        children: list[Node] = []
        size = 1
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            child = self.node(event, depth + 1)
            children.append(child)
            size += child.size
            _check_size(self.where(event), size, depth)
        value = children if isinstance(start, yaml.SequenceStartEvent) else _mapping(children)
        levels = 1 + max((child.depth for child in children), default=0)
        return Node(value, self.where(start), self.base, size, levels)


def _too_large(where: str) -> InputError:
    return InputError(
        f"{where}: a config may hold {MOST_VALUES:,} values, nested {DEEPEST} deep, with its aliases "
        "written out. Put data in an input file."
    )


def _check_size(where: str, size: int, depth: int) -> None:
    if size > MOST_VALUES or depth > DEEPEST:
        raise _too_large(where)


def _mapping(children: list[Node]) -> dict[str, Node]:
    """Return the entries of a mapping whose keys and values alternate in `children`, with YAML's `<<` merged in."""
    entries: dict[str, Node] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise InputError(f"{key.where}: a key must be a name. Write `name: value`.")
        name = key.value.strip()
        if name in entries:
            raise InputError(
                f"{key.where}: the key {name} is repeated (first at {entries[name].where}). Keep one of the two."
            )
        entries[name] = replace(value, where=key.where)
    merge = entries.pop("<<", None)
    if merge is None:
        return entries
    for defaults in merge.value if isinstance(merge.value, list) else [merge]:
        if not isinstance(defaults.value, dict):
            raise InputError(f"{merge.where}: `<<` merges mappings only. Point it at one.")
        entries = defaults.value | entries
    return entries
