"""The limit as a curve over the band, with the model on it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul import text
from calul.core.arrays import Array
from calul.kinds.registry import quantity
from calul.plots import floor, labels, style
from calul.results.result import Labelled, Result, free_parameters, settings

DECADES = 3
"""Shown on either side of the curves' values in the sensitive band."""
MOST_NAMED = 6
"""Curves of a bank in the legend."""


def _models(result: Result) -> dict[str, Array]:
    """The curves at A = 1. A formula's count only if that is near the limit, as it may be just a shape."""
    if "spectrum/model" not in result or not quantity(result).is_factor:
        return {}
    if "scan/template" in result:
        return dict(zip(map(labels.literal, result["scan/template"]), result["spectrum/model"], strict=True))
    is_predicted = "template" in settings(result)["signal"] or abs(np.log10(result.upper_limit)) < DECADES
    return {"model (A = 1)": result["spectrum/model"]} if is_predicted else {}


def _plot(axes: Axes, result: Result, curve: Array, **look: Any) -> list[float]:
    """Draws the curve, and returns the least and the most of it that are worth showing."""
    f, shown = result["spectrum/frequencies"], np.where(curve > 0, curve, np.nan)
    axes.plot(f, shown, marker="o" if f[0] == f[-1] else None, **look)
    if np.isnan(shown).all():
        return []
    least, most = np.nanmin(shown), np.nanmax(shown)
    if "scanned" in result or free_parameters(result):  # Its band is that of some shapes only.
        return [least if least > most / 10 ** (4 * DECADES) else most / 10 ** (2 * DECADES), most]
    low, high = result["sensitive_band"]
    typical = np.quantile(curve[max(np.searchsorted(f, low) - 1, 0) : np.searchsorted(f, high) + 1], 0.9) or most
    return [max(least, min(typical, most) / 10**DECADES), min(most, typical * 10**DECADES)]


def draw(results: Labelled) -> Figure:
    figure = style.new_figure(5.5, 3.6 + 0.18 * (len(results) // 2))
    axes, first, ends = figure.add_subplot(), results[0][1], list[float]()
    f = np.concatenate([result["spectrum/frequencies"] for _, result in results])
    margin = 1.1 if np.isclose(f.min(), f.max()) else 1.0  # For a single bin.
    axes.set(xscale="log", xlim=(f.min() / margin, f.max() * margin))
    name = labels.limit_name(results)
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
        if "sensitive_band" in first and "scanned" not in first and not free_parameters(first):
            style.shade_band(axes, first["sensitive_band"])
    axes.set_ylim(min(ends, default=1.0) / 2, max(ends, default=1.0) * 2)
    axes.set(yscale="log", xlabel="frequency (Hz)", ylabel=r"$\Omega_\mathrm{GW}(f)$")
    if count := sum(floor.count(result) for _, result in results):
        axes.set_title(f"includes {text.counted(count, 'point')} where the limit is {floor.LABEL}", fontsize=8)
    style.legend_above(figure, axes, name if len(results) > 1 else None)
    return figure
