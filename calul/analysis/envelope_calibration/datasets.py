"""What a result records of each instrument's envelope, as the signal weighs it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calul import text
from calul.analysis.partial_result import PartialResult
from calul.core.arrays import Array
from calul.core.calibration.envelopes import knots
from calul.core.calibration.envelopes.envelope import Envelope
from calul.core.calibration.envelopes.errors import NetworkErrors
from calul.core.spectra.bins import Bins
from calul.inputs.job import Job

MOST_OUTSIDE = 0.05
"""The share of a baseline's weight that may lie outside an envelope's rows without a warning."""
BAND = (0.005, 0.995)
"""The shares of an instrument's weight below the two ends of its recorded band."""
CURVE_SIGMAS = np.array([[0], [-1], [1]])
"""The rows of a recorded curve: the median, and the two bounds."""


def _outside_warnings(job: Job, name: str, envelope: Envelope, bins: Bins, weights: Array) -> list[str]:
    """A warning if much of the weight of this instrument's baselines lies beyond the ends of its envelope."""
    low, high = envelope.span
    is_outside = (bins.frequencies < low) | (bins.frequencies > high)
    outside = weights @ is_outside / np.maximum(weights.sum(axis=1), 1e-300)
    shares = [
        f"{100 * share:.3g}% of the weight of {baseline.name}"
        for baseline, share in zip(job.baselines, outside, strict=True)
        if name in baseline.factors and share > MOST_OUTSIDE
    ]
    if not shares:
        return []
    return [
        f"{job.envelopes[name].file.basename}: {text.listed(shares)} lies outside the envelope "
        f"of {name} ({low:g} to {high:g} Hz), where its end values are used. Extend it, or narrow signal.band."
    ]


def curves(envelope: Envelope) -> dict[str, Array]:
    """The datasets that show an envelope at its own frequencies. Magnitude and phase are (3, rows) each."""
    log_magnitude, phase = envelope.medians[:, None] + CURVE_SIGMAS * envelope.widths[:, None]
    return {"frequencies": envelope.frequencies, "magnitude": np.exp(log_magnitude), "phase": phase}


def to_datasets(
    job: Job, factors: Mapping[str, Envelope], errors: NetworkErrors, grid: Array, bins: Bins, weights: Array
) -> PartialResult:
    """`envelope/<instrument>/...` and warnings, for `errors` on the `grid` of ln f and `weights` (baselines, bins)."""
    datasets: dict[str, Any] = {}
    warnings = []
    for name, source in job.envelopes.items():
        weight = weights[[name in baseline.factors for baseline in job.baselines]].sum(axis=0)
        if not weight.any():  # The instrument has no sensitivity to this signal.
            weight = np.ones(len(weight))
        share = knots.onto(grid, bins.log_f, weight / weight.sum())
        magnitude = errors.factors[name].magnitude
        of_instrument = {
            "convention": source.convention,
            "effective_delta": np.linalg.norm(share @ magnitude.modes),
            "median_bias": np.expm1(share @ magnitude.median),
            "band": bins.band(weight, BAND),
            **curves(factors[name]),
        }
        datasets |= {f"envelope/{name}/{key}": value for key, value in of_instrument.items()}
        warnings += _outside_warnings(job, name, factors[name], bins, weights)
    return PartialResult(datasets, warnings)


def with_effective_deltas(job: Job, partial: PartialResult) -> Job:
    """The job with a delta in place of each envelope, for the checks that know only deltas.

    To those a bias is as good as a width, so this delta holds both.
    """
    deltas = job.network.delta.copy()
    for index, name in enumerate(job.network.factors):
        if name in job.envelopes:
            width = partial.datasets[f"envelope/{name}/effective_delta"]
            bias = partial.datasets[f"envelope/{name}/median_bias"]
            deltas[index] = np.hypot(width, bias)
    return replace(job, network=replace(job.network, delta=deltas))
