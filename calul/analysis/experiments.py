"""A job as an experiment that can be repeated with other noise, for `calul coverage`."""

from collections.abc import Mapping, Sequence

import numpy as np

from calul import text
from calul.analysis.spectra import spectrum_model
from calul.analysis.spectra.problem import build_problem
from calul.analysis.spectra.solving import as_any_spectrum
from calul.config.components import Component
from calul.config.magnetic import Magnetic
from calul.config.parameters import Parameter
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.coverage.experiment import Experiment
from calul.core.detectors.overlap import Site
from calul.core.measurements import Estimate, Spectrum
from calul.core.posterior.limit import LimitRequest
from calul.core.posterior.priors import PowerPrior
from calul.core.signals.response import Response
from calul.errors import InputError
from calul.inputs.job import Job


def of_estimates(job: Job, response: Response) -> Experiment:
    """The experiment of a job with one point estimate for each baseline."""
    sigma = np.array([estimate.sigma for estimate in job.measurements if isinstance(estimate, Estimate)])
    return Experiment.of_estimates(sigma, job.model, response)


def of_spectra(
    job: Job, components: Sequence[Component], sites: Mapping[str, Site], magnetic: Magnetic | None = None
) -> Experiment:
    """The experiment of a job of spectra. The first component is the signal."""
    config = job.config
    background = spectrum_model.of_job(job, components, magnetic).background
    if background.scanned or background.free:
        raise InputError(
            f"{config.name}: `coverage` is for one amplitude and a fixed shape, but this signal varies "
            f"{text.listed([*background.scanned, *background.free])}. Give each parameter a number, and a template "
            "one curve."
        )
    measured = zip(job.network.baselines, job.measurements, strict=True)
    spectra = {name: spectrum for name, spectrum in measured if isinstance(spectrum, Spectrum)}
    request = LimitRequest(PowerPrior(), config.credible_level, config.tolerance)  # Only the tolerance is used.
    problem = build_problem(job, request, background, spectra, sites)
    terms = problem.sums(background.samples(np.zeros(1, int)))
    calibration = problem.calibration if isinstance(problem.calibration, OverFrequency) else job.model
    return Experiment(terms, calibration, Response())


def of_power_law(job: Job, alpha: Parameter, fref: float) -> Experiment:
    """The experiment for the signal `power-law`, where single estimates may stand beside the spectra."""
    job, shape = as_any_spectrum(job, alpha, fref)
    return of_spectra(job, [shape], {})
