"""Each baseline's one estimate of the signal, checked and recorded."""

import math

from calul.analysis.findings import Findings
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.job import Job

LOUDEST = 1e6


def described(job: Job, point_estimate: Array, sigma: Array) -> Findings:
    """The `input` group's estimates, given in the network's order of baselines."""
    datasets: dict[str, float] = {}
    for name, x, error_bar in zip(job.network.baselines, point_estimate, sigma, strict=True):
        if not (0 < error_bar < math.inf and abs(x) <= LOUDEST * error_bar):
            raise InputError(
                f"baseline {name}: the estimate {x:g} ± {error_bar:g} lies over {LOUDEST:g} sigma "
                "from zero, or outside floating point. Check its units, and that sigma is not a variance."
            )
        datasets |= {f"input/{name}/point_estimate": x, f"input/{name}/sigma": error_bar}
    return Findings(datasets, [])
