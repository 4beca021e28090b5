"""A job's calibration envelopes: whether they can be used, the calibration they give, and what is recorded of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from calul import text
from calul.analysis.partial_result import PartialResult
from calul.core.arrays import Array
from calul.core.calibration.envelopes import average, knots
from calul.core.calibration.envelopes.envelope import Envelope, Errors
from calul.core.measurements import Spectrum
from calul.core.spectra.bins import Bins, loudest_stretch
from calul.errors import InputError
from calul.inputs.auxiliary import envelope_tables as tables
from calul.inputs.job import Job

MOST_BASELINES, MOST_DIMENSIONS = 50, 800
MOST_OUTSIDE = 0.05
BAND = (0.005, 0.995)
"""The shares of an instrument's weight below the two ends of its recorded band."""
DRAWS = 8
KNOT_SHARE, MODE_SHARE = 0.25, 0.1
"""Of the tolerance: for taking lambda as linear between knots, and for leaving out the faintest modes."""
VARIANCE_EFFECT = 50.0
"""A neglected variance v moves a loud signal's limit by about v / delta, and a weak one's by far less."""
QUIET = 5.0
"""Above this signal-to-noise ratio, an error in lambda's shape moves the posterior of free parameters in proportion."""


def require_usable(job: Job) -> None:
    """For a job with envelopes."""
    calibration, where = job.config.calibration, f"{job.config.name}: "
    for baseline, measurement in zip(job.baselines, job.measurements, strict=True):
        enveloped = [name for name in baseline.factors if name in job.envelopes]
        if enveloped and not isinstance(measurement, Spectrum):
            raise InputError(
                f"{where}{enveloped[0]} has an envelope, which weighs each frequency, but {baseline.name} is not a "
                "spectrum: single estimates, maps and modes are already summed over frequency, or have one limit an "
                f"element. Give spectra and signal.type power-law or spectrum, or give {enveloped[0]} a delta, such as "
                "the effective delta that a run on spectra reports."
            )
    if calibration.method not in ("numerical", "linearized"):
        raise InputError(
            f"{where}calibration.method {calibration.method} has one number a baseline, and cannot follow an envelope "
            "over frequency. Use numerical or linearized, or give deltas."
        )
    if calibration.method == "numerical" and calibration.prior != "log-normal":
        raise InputError(
            f"{where}an envelope's magnitude is log-normal, so calibration.prior cannot be {calibration.prior}. "
            "Remove that key, use calibration.method linearized, or give deltas."
        )
    if len(job.baselines) > MOST_BASELINES:
        raise InputError(
            f"{where}envelopes serve up to {MOST_BASELINES} baselines, and this job has {len(job.baselines):,}. "
            "Give deltas."
        )


@dataclass(frozen=True)
class Calibrated:
    calibration: average.OverFrequency
    knots: Array
    """In ln f."""
    error: float
    """The limit's relative error from the knots and the modes."""
    partial: PartialResult


def _factors(job: Job) -> tuple[dict[str, Envelope], list[str]]:
    """Every factor as an envelope, and warnings. One that the network takes as exact keeps only its median."""
    deltas, found, warnings = dict(zip(job.network.factors, job.network.delta, strict=True)), {}, list[str]()
    for name in sorted({name for baseline in job.baselines for name in baseline.factors}):
        found[name] = Envelope.flat(deltas.get(name, 0.0))
        if name in job.envelopes:
            envelope, doubts = tables.read(job.envelopes[name])
            found[name] = replace(envelope, widths=envelope.widths * (name in deltas))
            warnings += doubts
    return found, list(dict.fromkeys(warnings))


def _outside_warnings(job: Job, name: str, envelope: Envelope, bins: Bins, weights: Array) -> list[str]:
    low, high = envelope.frequencies[[0, -1]]
    outside = weights @ ((bins.frequencies < low) | (bins.frequencies > high)) / np.maximum(weights.sum(axis=1), 1e-300)
    shares = [
        f"{100 * share:.3g}% of the weight of {baseline.name}"
        for baseline, share in zip(job.baselines, outside, strict=True)
        if name in baseline.factors and share > MOST_OUTSIDE
    ]
    message = (
        f"{job.envelopes[name].envelope.basename}: {text.listed(shares) if shares else ''} lies outside the envelope "
        f"of {name} ({low:g} to {high:g} Hz), where its end values are used. Extend it, or narrow signal.band."
    )
    return [message] * bool(shares)


def _recorded(
    job: Job, factors: Mapping[str, Envelope], errors: Errors, grid: Array, bins: Bins, weights: Array
) -> PartialResult:
    found = PartialResult({}, [])
    for name, source in job.envelopes.items():
        envelope, (magnitude, _) = factors[name], errors.factors[name]
        own = weights[[name in baseline.factors for baseline in job.baselines]].sum(axis=0)
        own = own if own.any() else np.ones(len(own))  # It hears nothing of this signal.
        share = knots.onto(grid, bins.log_f, own / own.sum())
        curves = envelope.medians[:, None] + np.array([0, -1, 1])[:, None] * envelope.widths[:, None]
        datasets = {
            "convention": source.convention,
            "effective_delta": np.linalg.norm(share @ magnitude.modes),
            "median_bias": np.expm1(share @ magnitude.median),
            "band": bins.band(own, BAND),
            "frequencies": envelope.frequencies,
            "magnitude": np.exp(curves[0]),
            "phase": curves[1],
        }
        found.datasets.update({f"envelope/{name}/{key}": value for key, value in datasets.items()})
        found.warnings.extend(_outside_warnings(job, name, envelope, bins, weights))
    return found


def calibrated(job: Job, bins: Bins, weights: Array, is_one_shape: bool, is_free: bool = False) -> Calibrated:
    """`weights` (baselines, bins) are the signal's. Unless it is one shape, the knots must serve any other too.

    With `is_free`, the signal has free parameters, which can trade their values against the shape of lambda.
    """
    leverage = max(loudest_stretch(bins.sensitivity, bins.snr) / QUIET, 1.0) if is_free else 1.0
    (factors, warnings), tolerance = _factors(job), job.config.tolerance
    grid = knots.grid(bins.log_f, (np.log(one.frequencies) for one in factors.values()))
    variance_effect = VARIANCE_EFFECT * leverage**2
    neglected = max(MODE_SHARE * tolerance / variance_effect, 1e-13)  # Below that, the modes are rounding errors.
    errors = Errors(job.baselines, {name: one.errors(grid, neglected) for name, one in factors.items()})
    if errors.dimension > MOST_DIMENSIONS:
        raise InputError(
            f"{job.config.name}: these envelopes have {errors.dimension:,} independent errors over the band, and "
            f"{MOST_DIMENSIONS} is the most. Lengthen correlation_octaves, or narrow signal.band."
        )
    on_grid = np.array([knots.onto(grid, bins.log_f, own) for own in weights]).T
    samples = errors.draws(DRAWS).reshape(len(grid), -1, DRAWS)
    places, error = knots.chosen(grid, samples, on_grid if is_one_shape else None, KNOT_SHARE * tolerance / leverage)
    error = leverage * error + variance_effect * neglected * any(one.octaves for one in factors.values())
    weight = np.concatenate([knots.onto(grid[places], grid, own) for own in on_grid.T])
    calibration = average.backend(job.config.calibration.method, *errors.of_baselines(places), weight)
    partial = _recorded(job, factors, errors, grid, bins, weights).beside(PartialResult({}, warnings))
    return Calibrated(calibration, grid[places], error, partial)


def for_any_spectrum(job: Job) -> Calibrated:
    """Where the signal is not known yet. Its warnings are those for a flat one."""
    require_usable(job)
    spectra = [one for one in job.measurements if isinstance(one, Spectrum)]
    bins = Bins.of(spectra)
    weights = np.zeros((len(job.baselines), len(bins.frequencies)))
    weights[[isinstance(one, Spectrum) for one in job.measurements]] = bins.sensitivity**2
    return calibrated(job, bins, weights / weights.sum(), is_one_shape=False)


def with_effective_deltas(job: Job, partial: PartialResult) -> Job:
    """For checks that know deltas only, to which a bias is as good as a width."""

    def effective(name: str) -> float:
        return float(np.hypot(*(partial.datasets[f"envelope/{name}/{k}"] for k in ("effective_delta", "median_bias"))))

    network = job.network
    pairs = zip(network.factors, network.delta, strict=True)
    deltas = np.array([effective(name) if name in job.envelopes else delta for name, delta in pairs])
    return replace(job, network=replace(network, delta=deltas))
