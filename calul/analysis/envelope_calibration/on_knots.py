"""The calibration of spectra, reduced to as few modes and knots as the job's tolerance allows."""

from dataclasses import dataclass

import numpy as np

from calul.analysis.envelope_calibration.datasets import to_datasets
from calul.analysis.envelope_calibration.factors import read_factors
from calul.analysis.envelope_calibration.requirements import require_usable
from calul.analysis.partial_result import PartialResult
from calul.core.arrays import Array
from calul.core.calibration.envelopes import average, knots
from calul.core.calibration.envelopes.errors import NetworkErrors
from calul.core.measurements import Spectrum
from calul.core.spectra.bins import Bins, loudest_stretch
from calul.errors import InputError
from calul.inputs.job import Job

MOST_DIMENSIONS = 800
SAMPLES = 8
"""The number of samples of lambda that the knots must follow."""
KNOT_SHARE = 0.25
"""The share of the tolerance that is spent on taking lambda as linear between the knots."""
MODE_SHARE = 0.1
"""The share of the tolerance that is spent on leaving out the faintest modes."""
VARIANCE_EFFECT = 50.0
"""A neglected variance v moves a loud signal's limit by about v / delta, and a weak one's by far less."""
LEAST_VARIANCE = 1e-13
"""Modes of less variance are rounding errors."""
QUIET = 5.0
"""Above this signal-to-noise ratio, an error in lambda's shape moves the posterior of free parameters in proportion."""


@dataclass(frozen=True)
class Calibrated:
    """The calibration of a job's spectra, with a channel for each baseline at each knot."""

    calibration: average.OverFrequency
    knots: Array
    """In ln f."""
    error: float
    """The limit's relative error from the knots and the modes."""
    partial: PartialResult
    """What the result records of the envelopes, and their warnings."""


def _require_few_enough(job: Job, errors: NetworkErrors) -> None:
    if errors.dimension > MOST_DIMENSIONS:
        raise InputError(
            f"{job.config.name}: these envelopes have {errors.dimension:,} independent errors over the band, and "
            f"{MOST_DIMENSIONS} is the most. Lengthen correlation_octaves, smooth any draws, or narrow signal.band."
        )


def calibrated(job: Job, bins: Bins, weights: Array, is_one_shape: bool, is_free: bool = False) -> Calibrated:
    """The calibration for a signal with these `weights` (baselines, bins).

    Unless the signal `is_one_shape`, the knots must serve any other weights too. If it `is_free`, it has free
    parameters, which can trade their values against the shape of lambda.
    """
    tolerance = job.config.tolerance
    leverage = max(loudest_stretch(bins.sensitivity, bins.snr) / QUIET, 1.0) if is_free else 1.0
    variance_effect = VARIANCE_EFFECT * leverage**2
    neglected = max(MODE_SHARE * tolerance / variance_effect, LEAST_VARIANCE)
    factors, reading_notes = read_factors(job, (bins.frequencies[0], bins.frequencies[-1]), neglected)

    grid = knots.grid(bins.log_f, (np.log(factor.frequencies) for factor in factors.values()))
    errors = NetworkErrors(job.baselines, {name: factor.errors(grid, neglected) for name, factor in factors.items()})
    _require_few_enough(job, errors)
    mode_error = variance_effect * neglected if any(factor.neglects_variance for factor in factors.values()) else 0.0

    grid_weights = np.array([knots.onto(grid, bins.log_f, weight) for weight in weights])
    z = np.random.RandomState(0).standard_normal((errors.dimension, SAMPLES))  # This stream never changes.
    allowed = KNOT_SHARE * tolerance / leverage
    places, knot_error = knots.chosen(grid, errors.calibration(z), grid_weights.T if is_one_shape else None, allowed)

    channel_weights = np.concatenate([knots.onto(grid[places], grid, weight) for weight in grid_weights])
    calibration = average.backend(job.config.calibration.method, errors.of_baselines(places), channel_weights)
    partial = to_datasets(job, factors, errors, grid, bins, weights).including(reading_notes)
    return Calibrated(calibration, grid[places], leverage * knot_error + mode_error, partial)


def for_any_spectrum(job: Job) -> Calibrated:
    """The calibration for a signal that is not known yet. Its datasets and warnings are those for a flat one."""
    require_usable(job)
    is_spectrum = [isinstance(measurement, Spectrum) for measurement in job.measurements]
    bins = Bins.of([measurement for measurement in job.measurements if isinstance(measurement, Spectrum)])
    weights = np.zeros((len(job.baselines), len(bins.frequencies)))
    weights[is_spectrum] = bins.sensitivity**2
    return calibrated(job, bins, weights / weights.sum(), is_one_shape=False)
