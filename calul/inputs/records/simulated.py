"""Records that hold no measurement: a file that says it is simulated, or an input that the config calls a forecast."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calul.inputs.formats.contents import Attributes, strings_in
from calul.inputs.records.record import ESTIMATE, SPECTRUM, Record, Simulated


def stated_by(holders: Sequence[Attributes]) -> Simulated | None:
    """Return what the attribute `simulated` says, as `calul simulate` writes it. True means with noise."""
    for attributes in holders:
        if "simulated" in attributes:
            words = "".join(strings_in(attributes["simulated"]) or map(str, np.ravel(attributes["simulated"]))).lower()
            if words == Simulated.WITHOUT_NOISE.value:
                return Simulated.WITHOUT_NOISE
            if words not in ("", "false", "no", "0", "0.0"):
                return Simulated.WITH_NOISE
    return None


def as_forecast(record: Record) -> Record:
    """Return the record with an estimate of 0 for each of its sigmas, whatever estimates it had."""
    arrays = dict(record.arrays)
    for estimate, sigma in (ESTIMATE, SPECTRUM):
        if sigma in arrays:
            arrays[estimate] = arrays[sigma].mapped(np.zeros_like)
    if "dirty_map" in arrays:
        arrays["dirty_map"] = arrays["dirty_map"].mapped(np.zeros_like)
    return replace(record, arrays=arrays, simulated=Simulated.WITHOUT_NOISE)
