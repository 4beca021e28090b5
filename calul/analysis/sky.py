"""The baselines' dirty maps and Fisher matrices, in one real basis."""

from typing import Any

from calul.core.measurements import Modes
from calul.core.signals.harmonics import RealModes, real_modes
from calul.errors import InputError
from calul.inputs.job import Job


def real_basis(job: Job) -> tuple[RealModes, dict[str, Any]]:
    """The baselines' data in the real basis, and the same as the datasets of `input`."""
    measured = [measurement for measurement in job.measurements if isinstance(measurement, Modes)]
    data = real_modes(job.network.baselines, measured)
    if not data.fisher.any():
        raise InputError("every Fisher matrix is zero, so the data say nothing. Check the input.")
    datasets: dict[str, Any] = {}
    for name, dirty_map, fisher in zip(job.network.baselines, data.dirty_map, data.fisher, strict=True):
        datasets |= {f"input/{name}/dirty_map": dirty_map, f"input/{name}/fisher": fisher}
    return data, datasets
