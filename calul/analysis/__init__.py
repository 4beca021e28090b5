"""From a job to its result."""

import numpy as np

from calul.analysis import single
from calul.analysis.workspace import Workspace
from calul.core.measurements import Map
from calul.inputs import Job
from calul.results.result import Result


def is_map(job: Job) -> bool:
    return any(isinstance(measurement, Map) for measurement in job.measurements)


@np.errstate(all="ignore")  # The core lets far tails overflow, and judges every number it keeps.
def analyse(job: Job, workspace: Workspace | None = None) -> Result:
    # A single limit, the usual job, does not wait for the other modules to load.
    if job.config.signal.type in ("modes", "angular-power"):
        from calul.analysis import sky

        return sky.analyse_modes(job) if job.config.signal.type == "modes" else sky.analyse_angular_power(job)
    if is_map(job):
        from calul.analysis import elements as maps

        return maps.analyse(job, workspace or Workspace())
    return single.analyse(job)
