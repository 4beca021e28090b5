"""Notch lists as pygwb writes them: lowest frequency, highest frequency and a description on each line."""

from dataclasses import dataclass

import numpy as np

from calul.config.tables import TableSource
from calul.core.arrays import Array
from calul.inputs.tables.columns import Quantity, named
from calul.inputs.tables.reader import TableKind, read_table

_FREQUENCY = "- f freq frequency"
_UNIT = "- hz khz mhz"
_LOW = "min minimum low lo lower lowest start begin from left 1"
_HIGH = "max maximum high hi upper highest stop end to right 2"
_NOTCH_LIST = TableKind(
    "a notch list",
    (
        Quantity("low", named(_FREQUENCY, _LOW, _FREQUENCY, "- edge bound", _UNIT), scale_key="frequency"),
        Quantity("high", named(_FREQUENCY, _HIGH, _FREQUENCY, "- edge bound", _UNIT), scale_key="frequency"),
    ),
    has_descriptions=True,
)


@dataclass(frozen=True)
class NotchList:
    low: Array
    high: Array
    """Each notch's edges, in Hz."""
    warnings: list[str]
    description: str
    """How the file was read, in a line."""

    def covers(self, frequencies: Array) -> Array:
        """Return whether each bin overlaps or touches a notch. A bin is as wide as the step to the nearest one."""
        order = np.argsort(frequencies)
        rising = frequencies[order]
        steps = np.diff(rising)
        half_widths = np.minimum(np.r_[steps[:1], steps], np.r_[steps, steps[-1:]]) / 2 if steps.size else 0.0
        starts = np.searchsorted(rising + half_widths, self.low)
        stops = np.searchsorted(rising - half_widths, self.high, side="right")
        is_covered = np.zeros(len(rising), bool)
        for start, stop in zip(starts, stops, strict=True):
            is_covered[order[start:stop]] = True
        return is_covered


def read(source: TableSource) -> NotchList:
    table = read_table(source, _NOTCH_LIST)
    table.require(
        (table["low"] >= 0) & (table["low"] <= table["high"]),
        "not a notch. Write `lowest frequency, highest frequency, description`, or state those two in `columns`.",
    )
    return NotchList(table["low"], table["high"], table.warnings, table.description)
