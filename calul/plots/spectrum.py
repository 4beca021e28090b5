"""The limit as a curve of Omega(f) over the band, with the model and the sensitivity."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul import text
from calul.core.arrays import Array
from calul.kinds.registry import quantity
from calul.plots import floor, labels, style
from calul.results.curves import omega_curves, parameter_posteriors, scanned_axes
from calul.results.result import Labelled, Result, settings

DEPTH = 1e3
"""The y axis reaches at most this factor above and below a curve's values in the sensitive band."""
MOST_NAMED_MODELS = 6
"""The curves of a larger bank share one entry of the legend."""
MOST_OPAQUE_CURVES = 20
"""More curves under one label are drawn thin and translucent, so that they do not hide the others."""

Extent = list[float]
"""Values of Omega that the y axis must hold."""


def _sensitive_band(result: Result) -> Array | None:
    """The band that carries the signal's weight, or None if the result covers many shapes, each with its own band."""
    if scanned_axes(result) or parameter_posteriors(result):
        return None
    return omega_curves(result).sensitive_band


def _extent(result: Result, curve: Array) -> Extent:
    """The least and the most of a curve that are worth showing. A peak's tails would otherwise fill the axis."""
    positive = curve[curve > 0]
    if len(positive) == 0:
        return []
    least = positive.min()
    most = positive.max()
    band = _sensitive_band(result)
    if band is None:  # A steep power law is shown whole. A curve that falls further still is a tail.
        return [least if least > most / DEPTH**4 else most / DEPTH**2, most]
    first, last = np.searchsorted(omega_curves(result).frequencies, band)
    typical = np.quantile(curve[max(first - 1, 0) : last + 1], 0.9) or most
    return [max(least, min(typical, most) / DEPTH), min(most, typical * DEPTH)]


def _draw_curves(axes: Axes, result: Result, curves: Array, label: str, look: style.Look) -> Extent:
    """Draw one curve, or a row for each of several, under one label. A curve is left out where it is zero."""
    f = omega_curves(result).frequencies
    rows = np.atleast_2d(curves)
    marker = "o" if f[0] == f[-1] else None  # A single bin has no line.
    if len(rows) > MOST_OPAQUE_CURVES:
        look = look | {"linewidth": 0.4, "alpha": 0.35}
    lines = axes.plot(f, np.where(rows > 0, rows, np.nan).T, marker=marker, **look)
    lines[0].set_label(label)
    return [value for curve in rows for value in _extent(result, curve)]


def _templates_at_their_limits(result: Result) -> Array | None:
    """For a bank whose curves cover different frequencies: each curve times its limit, as (templates, frequencies).

    The stored curve is the largest of these, and drops wherever the largest one ends, as if the search were more
    sensitive there. This returns None for any other result. Templates without a limit are left out.
    """
    is_bank = [axis.is_bank for axis in scanned_axes(result)]
    models = omega_curves(result).model
    if not any(is_bank) or models is None:
        return None
    by_template = np.moveaxis(result.upper_limit, is_bank.index(True), 0).reshape(len(models), -1)
    limits = np.where(np.isfinite(by_template), by_template, 0).max(axis=1)  # Over a second scanned parameter.
    curves = (limits[:, None] * models)[limits > 0]
    is_covered = curves > 0
    return None if (is_covered == is_covered[0]).all() else np.asarray(curves)


def _draw_overlaid(axes: Axes, result: Result, label: str, look: style.Look) -> Extent:
    """Draw only the limit of a result, as one among several."""
    templates = _templates_at_their_limits(result)
    if templates is None:
        return _draw_curves(axes, result, omega_curves(result).upper_limit, label, look)
    return _draw_curves(axes, result, templates, f"{label}, for each model", look | {"linewidth": 1.0})


def _predictions(result: Result) -> dict[str, Array]:
    """The model's curves at A = 1, by their labels. There are none if the model does not predict its own amplitude."""
    model = omega_curves(result).model
    if model is None or not quantity(result).is_factor:
        return {}
    for axis in scanned_axes(result):
        if axis.is_bank:
            return {labels.literal(name): curve for name, curve in zip(axis.values, model, strict=True)}
    # A formula whose limit is far from 1 is probably just a shape.
    is_prediction = "template" in settings(result)["signal"] or 1 / DEPTH < result.upper_limit < DEPTH
    return {"model (A = 1)": model} if is_prediction else {}


def _draw_predictions(axes: Axes, result: Result) -> Extent:
    predictions = _predictions(result)
    if len(predictions) > MOST_NAMED_MODELS:
        look = {"color": style.colour(1), "linewidth": 0.5, "zorder": 1.5}
        return _draw_curves(axes, result, np.array(list(predictions.values())), "models", look)
    extent = []
    for index, (label, curve) in enumerate(predictions.items(), 1):
        extent += _draw_curves(axes, result, curve, label, style.line(index) | {"linewidth": 1.0})
    return extent


def _draw_alone(axes: Axes, result: Result) -> Extent:
    """Draw a result's limit, its 1-sigma sensitivity, its models and its sensitive band."""
    curves = omega_curves(result)
    name = labels.limit_at_level(result)
    sigma = curves.sigma
    templates = _templates_at_their_limits(result)
    if templates is None:
        scope = ", largest over the scan" if scanned_axes(result) else ""
        extent = _draw_curves(axes, result, curves.upper_limit, name + scope, style.line(0))
    else:
        scope = ", where all models reach"
        extent = _draw_curves(axes, result, templates, f"{name} on each model", style.line(0) | {"linewidth": 1.0})
        if sigma is not None:
            sigma = np.where((templates > 0).all(axis=0), sigma, 0)
    if sigma is not None and sigma.any():
        extent += _draw_curves(axes, result, sigma, rf"$1\sigma$ sensitivity{scope}", style.UNCALIBRATED)
    extent += _draw_predictions(axes, result)
    band = _sensitive_band(result)
    if band is not None:
        style.shade_band(axes, band)
    return extent


def draw(results: Labelled) -> Figure:
    """A figure of the limit on Omega against frequency. Several results show only their limits."""
    figure = style.new_figure(5.5, 3.6 + style.legend_height(len(results)))
    axes = figure.add_subplot()
    f = np.concatenate([omega_curves(result).frequencies for _, result in results])
    margin = 1.1 if np.isclose(f.min(), f.max()) else 1.0  # A single bin needs an axis of some width.
    axes.set(xscale="log", xlim=(f.min() / margin, f.max() * margin))

    extent = []
    for index, (label, result) in enumerate(results):
        if len(results) == 1:
            extent += _draw_alone(axes, result)
        else:
            extent += _draw_overlaid(axes, result, label, style.line(index))
    axes.set_ylim(min(extent, default=1.0) / 2, max(extent, default=1.0) * 2)
    axes.set(yscale="log", xlabel=labels.FREQUENCY, ylabel=r"$\Omega_\mathrm{GW}(f)$")

    at_floor = sum(floor.count(result) for _, result in results)
    if at_floor:
        axes.set_title(f"includes {text.counted(at_floor, 'point')} where the limit is {floor.LABEL}", fontsize=8)
    style.legend_above(figure, axes, labels.limit_name(results) if len(results) > 1 else None)
    return figure
