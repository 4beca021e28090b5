"""`--vary`: the combinations of some keys' values, and a name for each."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from calul.config import from_yaml
from calul.config.tree import Node, with_node
from calul.errors import InputError

MOST_RUNS = 10_000
"""The most runs that a grid may have, counted over all the configs of a batch."""
LONGEST_LABEL = 40
"""Characters of one value in a file's name."""
LONGEST_NAME = 160
"""Characters of all keys and values in a file's name. Most file systems allow 255 for the whole."""
_VAGUE_KEYS = re.compile(r"type|min|max|mean|median|sigma|file|scan|points|amplitude")
"""These say little without the key above them."""


@dataclass(frozen=True)
class Choice:
    """One value of one varied key."""

    keys: list[str]
    node: Node
    label: str
    """Such as `alpha=2over3`. It is safe in a file's name."""


@dataclass(frozen=True)
class GridPoint:
    """One value of each varied key. Without `--vary` there is one point, which changes nothing."""

    choices: tuple[Choice, ...] = ()
    suffix: str = ""
    """What the result's name gains, such as `_alpha=0_prior=uniform`."""

    def applied_to(self, root: Node) -> Node:
        """Return the config's tree with this point's values."""
        for choice in self.choices:
            root = with_node(root, choice.keys, choice.node)
        return root

    def name_of(self, config_name: str) -> str:
        """Return what messages call this run of the config."""
        labels = ", ".join(choice.label for choice in self.choices)
        return f"{config_name} ({labels})" if labels else config_name


def points(variations: Sequence[str], config_count: int = 1) -> list[GridPoint]:
    """Return every combination of the values in the arguments of `--vary`. The last key changes fastest."""
    lists = [_parse(variation) for variation in variations]
    runs = config_count * math.prod(len(values) for _, values in lists)
    if lists and runs > MOST_RUNS:
        raise InputError(
            f"--vary asks for {runs:,} runs, but {MOST_RUNS:,} is the most. Take fewer values; for many values of a "
            "signal's parameter, use a scan."
        )
    varied = [[key.lower() for key in keys] for keys, _ in lists]
    for earlier, later in itertools.combinations(varied, 2):
        if earlier[: len(later)] == later:
            raise InputError(
                f"--vary {'.'.join(later)} would undo --vary {'.'.join(earlier)}. Give all values of a key in one list."
            )
    short_keys = [_short_key(keys) for keys, _ in lists]
    axes = []
    for (keys, values), short_key in zip(lists, short_keys, strict=True):
        name = _safe(short_key if short_keys.count(short_key) == 1 else ".".join(keys))
        labelled = zip(values, _labels(values), strict=True)
        axes.append([Choice(keys, node, f"{name}={label}") for node, label in labelled])
    return [GridPoint(choices, _suffix(choices, number)) for number, choices in enumerate(itertools.product(*axes), 1)]


def _parse(variation: str) -> tuple[list[str], list[Node]]:
    """Return the keys that lead to the varied one, and its values."""
    keys, node = from_yaml.assignment("--vary", variation, "KEY=LIST, such as 'signal.alpha=[0, 2/3, 3]'")
    if not (isinstance(node.value, list) and node.value):
        raise InputError(
            f"--vary {variation}: the values must be a YAML list of at least one. Put them in brackets, and the "
            f"whole in quotes: '{'.'.join(keys)}=[..., ...]'."
        )
    for value, count in Counter(map(repr, node.value)).items():
        if count > 1:
            repeated = next(item for item in node.value if repr(item) == value)
            raise InputError(f"{node.where}: the value {', '.join(_words(repeated))} is repeated. Keep one.")
    return keys, [replace(item, where=node.where) for item in node.value]


def _short_key(keys: list[str]) -> str:
    """`signal.alpha` gives `alpha`, and `prior.max` stays as it is."""
    return ".".join(keys[-2:]) if _VAGUE_KEYS.fullmatch(keys[-1]) else keys[-1]


def _words(node: Node) -> list[str]:
    """Return the text of every scalar in a value."""
    if not isinstance(node.value, dict | list):
        return ["null" if node.value is None else node.value]
    children = node.value.values() if isinstance(node.value, dict) else node.value
    return [word for child in children for word in _words(child)]


def _safe(words: str) -> str:
    """Return the text with only such characters as no file system or shell minds."""
    spelled = re.sub(r"(?<=\d)\s*/\s*(?=\d)", "over", words)
    return re.sub(r"[^A-Za-z0-9.+%@-]+", "_", spelled).strip("_")[:LONGEST_LABEL]


def _labels(values: list[Node]) -> list[str]:
    """Return a different label for each value, also where file names ignore letter case.

    A mapping goes by its first word if that suffices, as a prior's type often does. Values that even all their words
    do not tell apart are numbered.
    """
    first_words = [_safe("_".join(_words(value)[: 1 if isinstance(value.value, dict) else None])) for value in values]
    all_words = [_safe("_".join(_words(value))) for value in values]
    for labels in (first_words, all_words):
        if all(labels) and len({label.lower() for label in labels}) == len(labels):
            return labels
    return [f"{number}_{label}".rstrip("_") for number, label in enumerate(all_words, 1)]


def _suffix(choices: Sequence[Choice], number: int) -> str:
    """Return the end of a result's name. One that must be cut ends in the point's `number`."""
    suffix = "".join(f"_{choice.label}" for choice in choices)
    return suffix if len(suffix) <= LONGEST_NAME else f"{suffix[:LONGEST_NAME]}_{number}"
