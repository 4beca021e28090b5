"""From a config to its job, and from a job to its result."""

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from calul.analysis.workspace import Workspace
from calul.config.resolved import to_yaml
from calul.config.schema import Config
from calul.core.posterior.limit import Goal
from calul.inputs.job import Job, open_job
from calul.kinds.registry import kind_of
from calul.results.result import Result
from calul.running import priors


def opened(config: Config) -> AbstractContextManager[Job]:
    return open_job(config, kind_of(config).reader())


@np.errstate(all="ignore")  # The core lets far tails overflow, and judges every number it keeps.
def analyse(job: Job, workspace: Workspace | None = None) -> Result:
    config = job.config
    if job.envelopes:
        from calul.analysis import envelopes  # A job with deltas does not wait for this to load.

        envelopes.require_usable(job)
    prior, prior_warnings = priors.load(config)
    found = kind_of(config).solve(job, Goal(prior, config.credible_level, config.tolerance), workspace or Workspace())
    priors.require_same_model(config, found.datasets)
    is_max_chosen = config.prior.type == "uniform" and config.prior.max is None
    if found.bound is not None and not config.prior.file:
        config = replace(config, prior=replace(config.prior, max=found.bound))
    datasets = {**found.datasets, **job.datasets, "baselines": np.array(job.network.baselines, dtype=object)}
    datasets["prior_max_chosen"] = is_max_chosen
    warnings = (*job.warnings, *prior_warnings, *found.warnings)
    return Result(datasets, to_yaml(config), config.calibration.method, config.credible_level, warnings)
