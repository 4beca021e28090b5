"""The limit as a curve over the band, with the model on it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.core.arrays import Array
from calul.kinds.registry import quantity
from calul.plots import style
from calul.results.result import Labelled, Result, settings

DECADES = 3
"""Shown on either side of the curves' values in the sensitive band."""
MOST_NAMED = 6
"""Curves of a bank in the legend."""


def _models(result: Result) -> dict[str, Array]:
    """The curves at A = 1. A formula's count only if that is near the limit, as it may be just a shape."""
    if "spectrum/model" not in result or not quantity(result).is_factor:
        return {}
    if "scan/template" in result:
        return dict(zip(map(style.literal, result["scan/template"]), result["spectrum/model"], strict=True))
    is_predicted = "template" in settings(result)["signal"] or abs(np.log10(result.upper_limit)) < DECADES
    return {"model (A = 1)": result["spectrum/model"]} if is_predicted else {}


def _plot(axes: Axes, result: Result, curve: Array, **look: Any) -> list[float]:
    """Draws the curve, and returns the least and the most of it that are worth showing."""
    f, shown = result["spectrum/frequencies"], np.where(curve > 0, curve, np.nan)
    axes.plot(f, shown, **look)
    low, high = result.datasets.get("sensitive_band", f[[0, -1]])
    inside = shown[max(np.searchsorted(f, low) - 1, 0) : np.searchsorted(f, high) + 1]
    if np.isnan(inside).all():
        return []
    typical = np.nanquantile(inside, 0.75)
    depth = 3 * DECADES if "scanned" in result else DECADES  # The bottom of a scan's curve is what matters most.
    return [max(np.nanmin(shown), typical / 10**depth), min(np.nanmax(shown), typical * 10**DECADES)]


def draw(results: Labelled) -> Figure:
    figure = style.new_figure(5.5, 3.6 + 0.18 * (len(results) // 2))
    axes, first, ends = figure.add_subplot(), results[0][1], list[float]()
    name = style.limit_name(*(result for _, result in results))
    if len(results) > 1:
        for index, (label, result) in enumerate(results):
            ends += _plot(axes, result, result["spectrum/upper_limit"], label=label, **style.line(index))
    else:
        over = ", largest over the scan" * ("scanned" in first)
        ends += _plot(axes, first, first["spectrum/upper_limit"], label=name + over, **style.line(0))
        if "spectrum/sigma" in first:
            ends += _plot(
                axes, first, first["spectrum/sigma"], label=rf"$1\sigma$ sensitivity{over}", **style.UNCALIBRATED
            )
        models = _models(first)
        for index, (label, curve) in enumerate(models.items(), 1):
            look = style.line(index) | {"label": label, "linewidth": 1.0}
            if len(models) > MOST_NAMED:
                look = {"color": style.line(1)["color"], "linewidth": 0.5, "label": "models" if index == 1 else None}
            ends += _plot(axes, first, curve, **look)
        if "sensitive_band" in first and "scanned" not in first:
            style.shade(axes, first["sensitive_band"])
    axes.set(xscale="log", yscale="log", xlabel="frequency (Hz)", ylabel=r"$\Omega_\mathrm{GW}(f)$")
    axes.margins(x=0)
    if ends:
        axes.set_ylim(min(ends) / 2, max(ends) * 2)
    style.legend_above(figure, axes, name if len(results) > 1 else None)
    return figure
