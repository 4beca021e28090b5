"""The calibration of a map over frequency, in which each element takes the envelopes at its own frequency."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.analysis.envelope_calibration.datasets import curves
from calul.analysis.envelope_calibration.factors import read_factors
from calul.analysis.envelope_calibration.on_knots import LEAST_VARIANCE, MODE_SHARE, VARIANCE_EFFECT
from calul.analysis.partial_result import PartialResult
from calul.core.arrays import Array
from calul.core.calibration.envelopes.envelope import Envelope
from calul.core.calibration.envelopes.pointwise import FactorMoments, Pointwise
from calul.inputs.job import Job

MOST_AVERAGED = 100_000
"""The recorded averages are taken over at most this many of a map's frequencies, evenly spread."""


def _outside_warnings(job: Job, name: str, envelope: Envelope, frequencies: Array) -> list[str]:
    low, high = envelope.span
    outside = np.count_nonzero((frequencies < low * (1 - 1e-6)) | (frequencies > high * (1 + 1e-6)))
    if not outside:
        return []
    return [
        f"{job.envelopes[name].file.basename}: the envelope of {name} ({low:g} to {high:g} Hz) lacks {outside:,} of "
        f"the map's {len(frequencies):,} frequencies, where its end values are used. Extend it, or leave those out."
    ]


def _recorded(job: Job, factors: Mapping[str, Envelope], pointwise: Pointwise, frequencies: Array) -> PartialResult:
    """`envelope/<instrument>/...` and warnings. The effective delta and the bias are means over the frequencies."""
    datasets: dict[str, Any] = {}
    warnings = []
    for name, source in job.envelopes.items():
        moments = pointwise.factors[name].at(frequencies[:: 1 + len(frequencies) // MOST_AVERAGED])
        of_instrument = {
            "convention": source.convention,
            "effective_delta": np.sqrt(moments.magnitude_variance.mean()),
            "median_bias": np.expm1(moments.magnitude.mean()),
            "band": np.array([frequencies.min(), frequencies.max()]),
            **curves(factors[name]),
        }
        datasets |= {f"envelope/{name}/{key}": value for key, value in of_instrument.items()}
        warnings += _outside_warnings(job, name, factors[name], frequencies)
    return PartialResult(datasets, warnings)


def calibrated(job: Job, frequencies: Array) -> tuple[Pointwise, PartialResult]:
    """The calibration at any of a map's `frequencies`; and what the result records of the envelopes, with warnings."""
    neglected = max(MODE_SHARE / 2 * job.config.tolerance / VARIANCE_EFFECT, LEAST_VARIANCE)
    positive = frequencies[frequencies > 0]
    band = (float(positive.min()), float(positive.max())) if positive.size else (1.0, 1.0)
    factors, reading_notes = read_factors(job, band, neglected)
    is_inexact = any(factor.neglects_variance for factor in factors.values())
    error = min(VARIANCE_EFFECT * neglected, job.config.tolerance / 2) if is_inexact else 0.0
    moments = {name: FactorMoments.of(factor, neglected) for name, factor in factors.items()}
    pointwise = Pointwise(job.baselines, moments, error)
    return pointwise, _recorded(job, factors, pointwise, frequencies).including(reading_notes)
