"""From a job to its coverage: the same analysis, on many simulated data sets."""

from dataclasses import replace

import numpy as np

from calul.analysis import envelope_calibration
from calul.analysis.stated_calibration import stated_job
from calul.analysis.workspace import Workspace
from calul.config.schema import Config
from calul.config.simulation import LARGEST_SEED
from calul.core.coverage.ranks import Trials
from calul.core.posterior.limit import LimitRequest
from calul.errors import InputError
from calul.inputs.job import Job
from calul.kinds.registry import kind_of
from calul.results.coverage import Coverage
from calul.running import priors
from calul.running.solving import analyse

MOST_TRIALS = 1_000_000
TOLERANCE = 1e-3
"""The tolerance of a trial's limit. The errors are mostly far smaller, and take either sign."""


def _require_proper_prior(config: Config) -> None:
    if config.prior.type == "uniform" and config.prior.max is None:
        raise InputError(
            f"{config.name}: `coverage` draws the true amplitudes from the prior, so it needs a proper prior. "
            "Set prior.max, such as to 30 times the data's sigma."
        )


def coverage(job: Job, trials: int, seed: int, workspace: Workspace) -> Coverage:
    """Return the coverage of the job's method, for data that have its sigmas and its stated calibration errors."""
    config = job.config
    kind = kind_of(config)
    if not 1 <= trials <= MOST_TRIALS:
        raise InputError(f"`coverage` takes from 1 to {MOST_TRIALS:,} trials, not {trials:,}. Give such a number.")
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"the seed is {seed}. Give a whole number from 0 to {LARGEST_SEED:,}.")
    if job.is_map:
        raise InputError(f"{config.name}: `coverage` is for one limit, and this is a map. Give one of its elements.")
    for_trials = replace(job, config=replace(config, tolerance=TOLERANCE))
    stated = replace(stated_job(for_trials.config, job.network.baselines), measurements=job.measurements)
    if stated.envelopes:
        envelope_calibration.require_usable(stated)
    with np.errstate(all="ignore"):
        truth = kind.experiment(stated)
        _require_proper_prior(config)
        observed = analyse(job, workspace)
        prior, _ = priors.load(job)
        request = LimitRequest(prior, config.credible_level, TOLERANCE)
        drawn = Trials(truth, kind.experiment(for_trials), request, workspace.progress)
        ranks = drawn.ranks(trials, np.random.RandomState([seed, 0]))
        expected_limits = drawn.expected_limits(np.random.RandomState([seed, 1]))
    return Coverage(observed, ranks.values, ranks.error, expected_limits, seed)
