"""What a column's numbers show of it, whatever its label says."""

import math

import numpy as np

from calul.core.arrays import Array

GPS_ERA = (6e8, 2.5e9)
"""GPS and Unix times from 1999 to 2049."""
FEW_STEPS = 10
"""A value that is fewer rounding steps than this from 0 may be off by over 5%."""
COARSEST_PROGRAM_STEP = 1e-5
"""The coarsest step that is put down to a program's rounding. Coarser numbers may have been typed, and be exact."""


def are_times(values: Array) -> bool:
    return bool(values.size and GPS_ERA[0] < values.min() and values.max() < GPS_ERA[1])


def are_flags(values: Array) -> bool:
    """Whether there are both zeros and ones, and nothing else."""
    ones = values == 1
    return bool(ones.any() and not ones.all() and (ones | (values == 0)).all())


def rounding_step(values: Array, written_step: float = 0.0) -> float | None:
    """Return the step to which the values were rounded, if the smallest of them are only a few such steps; else None.

    Two things show it. Either a text file writes them all with a fixed count of decimals, as `written_step` tells.
    Or they are all multiples of a power of ten, and climb through its first multiples as a staircase.
    """
    sizes = abs(values)
    smallest = float(np.min(sizes, where=sizes > 0, initial=np.inf))
    if not 1e-300 < smallest < np.inf:
        return None
    step = 10.0 ** math.floor(math.log10(smallest) + 1e-6)
    if math.isclose(step, written_step) and step <= COARSEST_PROGRAM_STEP * 1.01:
        return step
    steps = sizes[sizes < (FEW_STEPS - 0.5) * step] / step
    if (abs(steps - steps.round()) > 1e-5).any():
        return None
    counts = np.bincount(steps.round().astype(int), minlength=FEW_STEPS)
    is_level = counts > 0
    has_three_in_a_row = (is_level[:-2] & is_level[1:-1] & is_level[2:]).any()
    is_staircase = has_three_in_a_row and len(steps) >= 3 * is_level.sum()
    return step if is_staircase else None
