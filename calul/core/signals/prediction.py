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


def aligned(baselines: Sequence[str], measurements: Sequence[Measurement]) -> Sequence[Measurement]:
    """The measurements, if one vector of modes means the same to each."""
    labels = [
        (np.asarray(one.l).tolist(), np.asarray(one.m).tolist(), one.names)
        for one in measurements
        if isinstance(one, Modes)
    ]
    for name, own in zip(baselines, labels, strict=False):
        if own != labels[0]:
            raise InputError(f"{baselines[0]} and {name} list their modes differently. Give one order for all.")
    return measurements


def _checked(prediction: Any, *shapes: tuple[int, ...]) -> Array:
    if np.ma.is_masked(prediction):
        raise InputError("the prediction is a masked array. Give 0 where the model has no power.")
    values = np.asarray(prediction)
    if values.shape not in shapes or values.dtype.kind not in "iufc":
        raise InputError(
            f"the prediction has shape {values.shape} and type {values.dtype}. Give numbers of shape {shapes[0]}."
        )
    return values


def _in_bins(measurement: Estimate | Spectrum, prediction: Prediction) -> Array:
    """Each bin's part of a and of b, (2, bins)."""
    if isinstance(measurement, Spectrum) and callable(prediction):
        prediction = prediction(measurement.frequencies)
    values = _checked(prediction, np.shape(measurement.sigma), ())
    if np.iscomplexobj(values):
        raise InputError("the prediction is complex. Give a real amplitude or spectrum.")
    expected = np.where(np.isfinite(measurement.sigma), values / measurement.sigma, 0.0)
    return np.reshape([expected**2, expected * measurement.point_estimate / measurement.sigma], (2, -1))


def _total(measurement: Measurement, prediction: Prediction) -> Array:
    if isinstance(measurement, Modes):
        mu = _checked(prediction, measurement.dirty_map.shape)
        return np.array([max(np.vdot(mu, measurement.fisher @ mu).real, 0.0), np.vdot(mu, measurement.dirty_map).real])
    assert isinstance(measurement, Estimate | Spectrum)
    return np.asarray(_in_bins(measurement, prediction).sum(axis=1))


def _on_knots(measurement: Measurement, prediction: Prediction, knots: Array) -> Array:
    assert isinstance(measurement, Estimate | Spectrum)
    log_f = np.log(measurement.frequencies.clip(1e-300)) if isinstance(measurement, Spectrum) else knots[:1]
    return np.array([onto(knots, log_f, values) for values in _in_bins(measurement, prediction)])


def terms(measurements: Sequence[Measurement], prediction: Prediction, knots: Array | None) -> Array:
    """a and b, (2, channels). A channel is a baseline; or with `knots`, a baseline at one of them."""
    if knots is None:
        found = np.column_stack([_total(one, prediction) for one in measurements])
    else:
        found = np.hstack([_on_knots(one, prediction, knots) for one in measurements])
    if not np.isfinite(found.sum()):
        raise InputError("the prediction holds NaN or inf, or overflows. Check the model's parameters.")
    return found
