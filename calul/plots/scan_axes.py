"""What the plots of one and of two scanned parameters share: their axes, and the range of limits that they show."""

import math
import textwrap
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from calul.core.arrays import Array
from calul.errors import InputError
from calul.plots import labels, ticks
from calul.results.curves import ScanAxis

WIDEST_RANGE = 1e12
"""The largest ratio of limits that an axis or a colour bar spans."""
MOST_NAMED_TEMPLATES = 30
LONGEST_LINE = 28
"""A template's name is wrapped at this many characters, onto at most `MOST_LINES` lines."""
MOST_LINES = 3


class Range(NamedTuple):
    low: float
    high: float


def shown_range(limits: list[Array]) -> Range:
    """The range of the finite limits or, if that is wider than `WIDEST_RANGE`, the part that holds the most of them.

    Limits can run away in either direction: up where a shape leaves the band, and down where a steep power law
    is quoted far from the frequencies that limit it.
    """
    values = np.concatenate([each.ravel() for each in limits])
    values = np.sort(values[np.isfinite(values)])
    if values[0] <= 0:  # The limits on a parameter may be negative. They get a linear scale.
        return Range(values[0], values[-1])
    ends = np.searchsorted(np.log(values), np.log(values) + np.log(WIDEST_RANGE), side="right")
    counts = ends - np.arange(len(values))  # How many limits the widest range from each one holds.
    start = counts.argmax()
    return Range(values[start], values[ends[start] - 1])


def crosses_one(limits: Array) -> bool:
    """Whether some limits lie below 1 and others above."""
    return bool((limits < 1).any() and (limits > 1).any())


class Places(NamedTuple):
    """Where a scan's points lie along an axis."""

    coordinates: Array
    """In rising order. A bank's templates are at 0, 1, 2 and so on."""
    order: Array
    """For each coordinate, the index of its value in the scan."""


def places(scanned: ScanAxis) -> Places:
    """The places of a scanned parameter's values. A repeated value gets one place."""
    if scanned.is_bank:
        numbers = np.arange(len(scanned.values))
        return Places(numbers, numbers)
    return Places(*np.unique(scanned.values, return_index=True))


def _wrapped(name: str) -> list[str]:
    """A template's name as lines. A very long name loses its middle, since names tend to differ at their ends."""
    lines = textwrap.wrap(name, LONGEST_LINE) or [name]
    if len(lines) > MOST_LINES:
        return [*lines[: MOST_LINES - 1], "…" + name[-(LONGEST_LINE - 1) :]]
    return lines


def _named_templates(bank: ScanAxis) -> dict[int, list[str]]:
    """The lines of each name that is shown, by its template's place. A large bank names evenly spaced templates."""
    step = math.ceil(len(bank.values) / MOST_NAMED_TEMPLATES)
    return {place: _wrapped(str(bank.values[place])) for place in range(0, len(bank.values), step)}


class Size(NamedTuple):
    """In inches."""

    width: float
    height: float


def room_for_names(bank: ScanAxis) -> Size:
    """The room that a bank's names take along a vertical axis."""
    names = _named_templates(bank).values()
    characters = max(len(line) for lines in names for line in lines)
    line_count = max(len(lines) for lines in names)
    return Size(0.065 * characters, len(names) * (0.05 + 0.14 * line_count))


def list_downwards(axes: Axes, bank: ScanAxis) -> None:
    """Give each template a whole row of the y axis, with the first at the top."""
    axes.set_ylim(len(bank.values) - 0.5, -0.5)


def label_axis(axis: Axis, scans: list[ScanAxis]) -> None:
    """Set the scale and the labels of an axis, for one parameter as each of several results scanned it."""
    first = scans[0]
    axis.set_label_text(labels.parameter(first.name, first.stated))
    if any(scan.is_bank for scan in scans):
        if any(list(scan.values) != list(first.values) for scan in scans):
            raise InputError("these results have different templates. Plot each on its own.")
        names = _named_templates(first)
        axis.set_ticks(list(names), [labels.literal("\n".join(lines)) for lines in names.values()], fontsize=8)
    elif all(scan.values.min() > 0 for scan in scans) and any(ticks.is_logarithmic(scan.values) for scan in scans):
        axis.axes.set(**{"xscale" if axis is axis.axes.xaxis else "yscale": "log"})
