"""All of a run but the solving and the writing, for `calul check`."""

import numpy as np

from calul.analysis import baselines
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.resolved import to_yaml
from calul.core.measurements import Estimate, Map, Spectrum
from calul.errors import ComputationError, explained
from calul.files import shelf
from calul.inputs.job import Job
from calul.kinds.registry import kind_of
from calul.reports import reading
from calul.results import provenance
from calul.results.result import Result
from calul.running import files_read
from calul.running.solving import limit_request, opened
from calul.running.task import Report, Task


def _remaining_checks(job: Job) -> PartialResult:
    """Read the files that only the analysis needs, such as templates and envelopes, and check the estimates."""
    request, warnings = limit_request(job)
    checked = PartialResult({}, [])
    estimates = [measurement for measurement in job.measurements if isinstance(measurement, Estimate)]
    if any(isinstance(measurement, Map | Spectrum) for measurement in job.measurements):
        checked = kind_of(job.config).solve(job, request, Workspace(is_dry_run=True))
    elif estimates:
        x = np.array([estimate.point_estimate for estimate in estimates])
        checked = baselines.check_estimates(job, x, np.array([estimate.sigma for estimate in estimates]))
    return checked.including(PartialResult(dict(job.datasets), [*job.warnings, *warnings]))


@np.errstate(all="ignore")
def check(task: Task) -> Report:
    """Return the report of how a config's files were read, or of why they could not be."""
    config = task.config
    try:
        with shelf.using(task.sharing), opened(config) as job:
            checked = _remaining_checks(job)
            files = files_read.so_far(job.config)
    except Exception as error:  # Whatever it is, the other configs are still checked.
        return Report.failure(task.name, explained(error))
    warnings = tuple(checked.warnings)
    if task.strict and warnings:
        return Report.failure(task.name, ComputationError("--strict met a warning. Remove its cause."), warnings)
    datasets = checked.datasets | provenance.datasets(files.digests) | {"baselines": job.network.baselines}
    unsolved = Result(datasets, to_yaml(files.config), config.calibration.method, config.credible_level, warnings)
    return Report(task.name, {}, reading.text(job, unsolved, str(config.output)), warnings)
