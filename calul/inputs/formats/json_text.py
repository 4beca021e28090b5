"""JSON, as pygwb writes a job."""

import json
from collections import Counter
from contextlib import ExitStack
from typing import Any

from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.cells import read_text
from calul.inputs.formats.contents import Node
from calul.inputs.formats.nested import node_of


def read(file: File, stack: ExitStack) -> Node:
    """Return each object as a group, and each list as an array or a table."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            repeated = Counter(name for name, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{file.name}: the key {repeated!r} is repeated. Keep one.")
        return mapping

    return node_of(json.loads(read_text(file), object_pairs_hook=without_repeats, parse_int=float))
