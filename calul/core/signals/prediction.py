"""A user's own model: from its prediction to a baseline's a and b."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calul.core.arrays import Array
from calul.core.measurements import Estimate, Measurement, Modes, Spectrum
from calul.errors import InputError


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
    values = np.asarray(prediction)
    if values.shape not in shapes or values.dtype.kind not in "iufc":
        raise InputError(
            f"the prediction has shape {values.shape} and type {values.dtype}. Give numbers of shape {shapes[0]}."
        )
    return values


def terms(measurement: Measurement, prediction: ArrayLike | Callable[[Array], ArrayLike]) -> tuple[float, float]:
    """a and b."""
    if isinstance(measurement, Modes):
        mu = _checked(prediction, measurement.dirty_map.shape)
        a, b = max(np.vdot(mu, measurement.fisher @ mu).real, 0.0), np.vdot(mu, measurement.dirty_map).real
    else:
        assert isinstance(measurement, Estimate | Spectrum)
        if isinstance(measurement, Spectrum) and callable(prediction):
            prediction = prediction(measurement.frequencies)
        values = _checked(prediction, np.shape(measurement.sigma), ())
        if np.iscomplexobj(values):
            raise InputError("the prediction is complex. Give a real amplitude or spectrum.")
        expected = np.where(np.isfinite(measurement.sigma), values / measurement.sigma, 0.0)
        a, b = np.sum(expected**2), np.sum(expected * measurement.point_estimate / measurement.sigma)
    if not np.isfinite(a + b):
        raise InputError("the prediction holds NaN or inf, or overflows. Check the model's parameters.")
    return float(a), float(b)
