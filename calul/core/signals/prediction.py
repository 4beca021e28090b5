"""A user's own model: from its prediction to a baseline's a and b."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calul.core.arrays import Array
from calul.core.calibration.envelopes.knots import onto
from calul.core.measurements import Estimate, Measurement, Modes, Spectrum
from calul.errors import InputError

Prediction = ArrayLike | Callable[[Array], ArrayLike]
"""An amplitude, Omega in each bin, a function from frequencies to Omega, or a vector of modes."""


def aligned(baselines: Sequence[str], measurements: Sequence[Measurement]) -> Sequence[Measurement]:
    """Return the measurements, after checking that one vector of modes means the same to each."""
    labels = [
        (np.asarray(modes.l).tolist(), np.asarray(modes.m).tolist(), modes.names)
        for modes in measurements
        if isinstance(modes, Modes)
    ]
    for name, baseline_labels in zip(baselines, labels, strict=False):
        if baseline_labels != labels[0]:
            raise InputError(f"{baselines[0]} and {name} list their modes differently. Give one order for all.")
    return measurements


def terms(measurements: Sequence[Measurement], predictions: Sequence[Prediction], knots: Array | None) -> Array:
    """The inner products a = (s, s) and b = (s, data) of the predicted signal s, stacked as (2, channels).

    Each baseline has one of the `measurements` and one of the `predictions`. A channel is a baseline. With the `knots`
    of calibration envelopes, in ln f, it is a baseline at one of them.
    """
    pairs = list(zip(measurements, predictions, strict=True))
    if knots is None:
        a_and_b = np.column_stack([_summed(measurement, prediction) for measurement, prediction in pairs])
    else:
        a_and_b = np.hstack([_on_knots(measurement, prediction, knots) for measurement, prediction in pairs])
    if not np.isfinite(a_and_b.sum()):
        raise InputError("the prediction holds NaN or inf, or overflows. Check the model's parameters.")
    return a_and_b


def _as_numbers(prediction: Any, *shapes: tuple[int, ...]) -> Array:
    """The prediction as an array, which must hold numbers and have one of these `shapes`."""
    if np.ma.is_masked(prediction):
        raise InputError("the prediction is a masked array. Give 0 where the model has no power.")
    values = np.asarray(prediction)
    if values.shape not in shapes or values.dtype.kind not in "iufc":
        raise InputError(
            f"the prediction has shape {values.shape} and type {values.dtype}. Give numbers of shape {shapes[0]}."
        )
    return values


def _in_bins(measurement: Estimate | Spectrum, prediction: Prediction) -> Array:
    """What each frequency bin adds to a and to b, (2, bins). An estimate is one bin."""
    if isinstance(measurement, Spectrum) and callable(prediction):
        prediction = prediction(measurement.frequencies)
    signal = _as_numbers(prediction, np.shape(measurement.sigma), ())
    if np.iscomplexobj(signal):
        raise InputError("the prediction is complex. Give a real amplitude or spectrum.")
    expected_snr = np.where(np.isfinite(measurement.sigma), signal / measurement.sigma, 0.0)
    a = expected_snr**2
    b = expected_snr * measurement.point_estimate / measurement.sigma
    return np.reshape([a, b], (2, -1))


def _summed(measurement: Measurement, prediction: Prediction) -> Array:
    """One baseline's a and b, (2,)."""
    if isinstance(measurement, Modes):
        mu = _as_numbers(prediction, measurement.dirty_map.shape)
        a = max(np.vdot(mu, measurement.fisher @ mu).real, 0.0)
        b = np.vdot(mu, measurement.dirty_map).real
        return np.array([a, b])
    assert isinstance(measurement, Estimate | Spectrum)
    return np.asarray(_in_bins(measurement, prediction).sum(axis=1))


def _on_knots(measurement: Measurement, prediction: Prediction, knots: Array) -> Array:
    """One baseline's a and b, shared out among the `knots`, (2, knots). An estimate goes to the first knot."""
    assert isinstance(measurement, Estimate | Spectrum)
    log_f = np.log(measurement.frequencies.clip(1e-300)) if isinstance(measurement, Spectrum) else knots[:1]
    return np.array([onto(knots, log_f, by_bin) for by_bin in _in_bins(measurement, prediction)])
