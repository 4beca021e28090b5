"""Estimates of h0², which is the power in one frequency bin, from a record that may hold power per Hz."""

import re
from dataclasses import replace

import numpy as np

from calul.core.arrays import Array
from calul.inputs.formats.contents import Variable
from calul.inputs.records.record import ESTIMATE, Record

_PER_HERTZ = re.compile(r"(/|\bper)[ (]*(hz|hertz)|hz ?(\^|\*\*)?[ ({]*[-−⁻][1¹]", re.IGNORECASE)


def _times(variable: Variable, factor: Array) -> Variable:
    factors = np.broadcast_to(factor, variable.shape)
    return replace(variable, read=lambda index: variable.read(index) * factors[index])


def in_one_bin(record: Record) -> Record:
    """Return the record with estimates of the power in one bin. Power per Hz is converted, or else refused."""
    if record.to_bin_power is not None:
        converted = {name: _times(record.arrays[name], record.to_bin_power) for name in ESTIMATE}
        return replace(record, arrays={**record.arrays, **converted})
    if record.settings.get("PyStoch output") == "Pixel":
        raise record.error(
            "holds power per Hz, but signal.type periodic needs h0², the power in one bin. That takes each frequency "
            "apart, and the file's deltaF. Write {file: ..., per_frequency: true}, or remove `signal`."
        )
    if _PER_HERTZ.search(record.unit):
        raise record.error(
            f"holds power per Hz (its unit is {record.unit[:60]}), but signal.type periodic needs h0², the power in "
            "one bin. Give the bins' width in Hz as {file: ..., scale: {point_estimate: ..., sigma: ...}}."
        )
    return record
