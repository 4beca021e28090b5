"""pygwb's notch lists: lowest frequency, highest frequency and a description on each line."""

import re

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.cells import DELIMITERS, read_text, split, uncommented
from calul.inputs.formats.registry import unpacked


def _edges(line: str) -> tuple[float, float] | None:
    for delimiter in DELIMITERS:
        if delimiter == "," and re.match(r"\s*\d+,\d+\s+\d+(,\d+)?(\s|$)", line):
            continue  # Decimal commas between spaces.
        low, high, third = (*map(text.number, split(line, delimiter)[:3]), None, None, None)[:3]
        if low is not None and high is not None:
            return None if delimiter == "," and third is not None and "." not in line else (low, high)
    return None


def read(file: File) -> Array:
    """(notches, 2), in Hz."""
    notches: list[tuple[float, float]] = []
    for number, line in enumerate(map(uncommented, read_text(unpacked(file)).split("\n")), 1):
        edges = _edges(line)
        if edges and 0 <= edges[0] <= edges[1]:
            notches.append(edges)
        elif line and (notches or edges or re.match(r"\W*\d", line)):  # Words above the first notch are a header.
            raise InputError(
                f"{file.name}:{number}: not a notch. Write `lowest frequency, highest frequency, description`."
            )
    if not notches:
        raise InputError(f"{file.name}: lists no notch. Name a pygwb notch list, or remove `notches`.")
    return np.array(notches)


def covered(frequencies: Array, notches: Array) -> Array:
    """Whether each bin overlaps or touches a notch. A bin is as wide as the step to its nearest neighbour."""
    order = np.argsort(frequencies)
    rising = frequencies[order]
    steps = np.diff(rising)
    half = np.minimum(np.r_[steps[:1], steps], np.r_[steps, steps[-1:]]) / 2 if steps.size else 0.0
    hit = np.zeros(len(rising), bool)
    starts = np.searchsorted(rising + half, notches[:, 0])
    for start, stop in zip(starts, np.searchsorted(rising - half, notches[:, 1], side="right"), strict=True):
        hit[order[start:stop]] = True
    return hit
