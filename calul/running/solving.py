"""From a config to its job, and from a job to its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from calul.analysis import piled_posteriors
from calul.analysis.workspace import Workspace
from calul.config.resolved import to_yaml
from calul.config.schema import Config
from calul.core import fingerprint
from calul.core.measurements import Spectrum
from calul.core.posterior.limit import LimitRequest
from calul.files import ledger
from calul.inputs.job import Job
from calul.inputs.open_job import open_job
from calul.kinds.registry import kind_of, quantity_of_job
from calul.results import provenance
from calul.results.result import Result
from calul.running import files_read, priors


@contextmanager
def opened(config: Config) -> Iterator[Job]:
    """The config's job, with its inputs read as its kind of signal needs.

    Maps can be read while it is open, and a result made then records the files that were read.
    """
    reader = kind_of(config).reader()
    with ledger.recording():
        if config.simulation:
            from calul.analysis.simulation.spectra import simulated_job  # Real data do not wait for this to load.

            yield simulated_job(config, reader)
        else:
            with open_job(config, reader) as job:
                yield job


def _run_datasets(job: Job) -> dict[str, Any]:
    """What every result records, whatever was solved."""
    prior = job.config.prior
    fingerprints = {
        f"input/{name}/fingerprint": fingerprint.of_spectrum(measurement)
        for name, measurement in zip(job.network.baselines, job.measurements, strict=True)
        if isinstance(measurement, Spectrum)
    }
    return {
        **job.datasets,
        "simulated": job.datasets["simulated"] or priors.is_simulated(job.config),
        **fingerprints,
        "baselines": np.array(job.network.baselines, dtype=object),
        "polarization": quantity_of_job(job).polarization,
        "prior_max_chosen": prior.type == "uniform" and prior.max is None,
    }


def limit_request(job: Job) -> tuple[LimitRequest, list[str]]:
    """What is asked of the solver, and warnings about the prior. Envelopes that cannot serve the job are refused."""
    if job.envelopes:
        from calul.analysis import envelope_calibration  # A job with deltas does not wait for this to load.

        envelope_calibration.require_usable(job)
    prior, warnings = priors.load(job)
    return LimitRequest(prior, job.config.credible_level, job.config.tolerance), warnings


@np.errstate(all="ignore")  # The core lets far tails overflow, and judges every number it keeps.
def analyse(job: Job, workspace: Workspace | None = None) -> Result:
    """The job's result. Its config has the prior's upper bound filled in, if one bound served for all limits."""
    config = job.config
    request, prior_warnings = limit_request(job)
    partial = kind_of(config).solve(job, request, workspace or Workspace())
    priors.require_same_model(config, partial.datasets)

    if partial.bound is not None and config.prior.type == "uniform":
        config = replace(config, prior=replace(config.prior, max=partial.bound))
    files = files_read.so_far(config)
    datasets = partial.datasets | _run_datasets(job) | provenance.datasets(files.digests)
    warnings = (*job.warnings, *prior_warnings, *partial.warnings, *files.warnings)
    result = Result(datasets, to_yaml(files.config), config.calibration.method, config.credible_level, warnings)
    return replace(result, warnings=(*warnings, *piled_posteriors.warnings(result)))
