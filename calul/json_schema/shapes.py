"""The pieces of a JSON Schema (draft 7), which take what the config's parser takes.

Every piece allows null, as that counts as an absent key. Ranges, and most rules between keys, are left to the parser.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from calul.config.values import FLAGS

Shape = dict[str, Any]
"""A schema, or a part of one."""
Help = Mapping[str, Shape]
"""For each key of a mapping, its shape with a description."""

NUMBER: Shape = {
    "type": ["number", "string", "null"],
    "pattern": r"^[^a-zA-Z]*[0-9]([^a-zA-Z]|[eEdDxX])*$",
    "patternErrorMessage": "Write a number, such as 0.05, 1e-9 or 2/3.",
}
"""To YAML, `2/3`, `7%` and often `1e-9` are text."""
TEXT: Shape = {"type": ["string", "number", "boolean", "null"]}
"""calul reads `2024` or `no` as text where it expects text."""


def described(shape: Shape, description: str) -> Shape:
    return {"description": description, **shape}


def _any_spelling(options: Iterable[str]) -> str:
    """Return a pattern for these words in any letter case and with any punctuation, as `Value.choice` reads them."""

    def spelled(option: str) -> str:
        letters = re.findall("[a-z0-9]", option)
        return "[^a-zA-Z0-9]*".join(f"[{letter}{letter.upper()}]" for letter in letters)

    return f"^({'|'.join(map(spelled, options))})$"


def _spelled_as(options: Collection[str]) -> Shape:
    message = f"Write one of {', '.join(options)}."
    return {"type": "string", "pattern": _any_spelling(options), "patternErrorMessage": message}


def choice(options: Collection[str]) -> Shape:
    """Editors offer the options as they are listed, and accept their other spellings."""
    return {"anyOf": [{"enum": [*options, None]}, _spelled_as(options)]}


FLAG: Shape = _spelled_as(FLAGS) | {"type": ["boolean", "string", "null"]}


def mapping(keys: Iterable[str], help_for: Help) -> Shape:
    """Return a mapping with exactly the parser's `keys`. One that has no help yet takes any value."""
    properties = {key: help_for.get(key, {}) for key in keys}
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


def by_name(shape: Shape) -> Shape:
    """Return a mapping whose keys the user names."""
    return {"type": ["object", "null"], "additionalProperties": shape}


def list_of(shape: Shape, length: int | None = None) -> Shape:
    bounds = {"minItems": length, "maxItems": length} if length else {}
    return {"type": ["array", "null"], "items": shape, **bounds}


def either(first: Shape, second: Shape) -> Shape:
    """Join two shapes of different types. A keyword binds only its own type, and this errs more clearly than anyOf."""
    return first | second | {"type": list(dict.fromkeys([*first["type"], *second["type"]]))}


def one_or_list(shape: Shape) -> Shape:
    return either(shape, list_of(shape))


def reference(name: str) -> Shape:
    """Return a stand-in for one of the schema's `definitions`."""
    return {"allOf": [{"$ref": f"#/definitions/{name}"}]}


def when_choice(key: str, option: str, then: Shape, is_default: bool = False) -> Shape:
    """Return a rule that holds for a mapping whose `key` is `option`."""
    condition: Shape = {"type": "object", "properties": {key: _spelled_as([option])}, "required": [key]}
    if is_default:
        condition = {"anyOf": [condition, {"properties": {key: {"type": "null"}}}]}
    return {"if": condition, "then": then}


def typed_mapping(keys_by_type: Mapping[str, Collection[str]], help_for: Help, default: str | None = None) -> Shape:
    """Return a mapping whose `type` says which of the other keys apply."""
    all_keys = dict.fromkeys(key for keys in keys_by_type.values() for key in keys)
    rules = []
    for name, keys in keys_by_type.items():
        refusals = {
            key: {"type": "null", "errorMessage": f"{key} does not apply to the type {name}."}
            for key in all_keys
            if key not in keys
        }
        rules.append(when_choice("type", name, {"properties": refusals}, is_default=name == default))
    return mapping(["type", *all_keys], help_for) | {"allOf": rules}
