"""The posterior of one signal strength, with its limit marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.core.arrays import Array
from calul.plots import style
from calul.reports.figures import percent
from calul.results.result import Labelled, free_parameters, settings


def _curve(axes: Axes, mu: Array, height: Array, limit: float, label: str, look: dict[str, Any]) -> None:
    axes.plot(mu, height, label=f"{label}: {style.number(limit)}", **look)
    axes.axvline(limit, **(look | {"linewidth": 0.8}))


def _parameter(axes: Axes, results: Labelled, name: str) -> None:
    own = {
        index: found[name] for index, (_, result) in enumerate(results) if name in (found := free_parameters(result))
    }
    ends = np.array([np.interp([1e-4, 1 - 1e-4], one["cdf"], one["value"]) for one in own.values()])
    low, high = ends.min(), ends.max()
    logarithmic = all(style.is_logarithmic(one["value"]) for one in own.values())
    for index, one in own.items():
        height = one["density"] * (one["value"] * np.log(10) if logarithmic else 1)
        axes.plot(one["value"], height, label=results[index][0], **style.line(index))
    axes.set(xlabel=style.parameter(name), xscale="log" if logarithmic else "linear", xlim=(low, high))
    axes.set(ylabel="probability per decade" if logarithmic else "posterior density", ylim=(0, 1.05 * axes.dataLim.y1))


def parameters(results: Labelled) -> Figure:
    """Each free parameter's marginal."""
    names = list(dict.fromkeys(name for _, result in results for name in free_parameters(result)))
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = style.new_figure(1.6 + 2.2 * columns, 0.5 + 2.2 * rows)
    for place, name in enumerate(names, 1):
        _parameter(figure.add_subplot(rows, columns, place), results, name)
    if len(results) > 1:
        style.legend_above(figure, max(figure.axes, key=lambda axes: len(axes.lines)))
    return figure


def draw(results: Labelled) -> Figure:
    stored = [result for _, result in results]
    with_slope = any("alpha_posterior/alpha" in result for result in stored)
    figure = style.new_figure(7.0 if with_slope else 5.0, 3.3 + 0.18 * min(len(results) // 2, 30))
    axes = figure.add_subplot(1, 1 + with_slope, 1)
    ends = np.array([np.interp([1e-3, 0.997], result["posterior/cdf"], result["posterior/mu"]) for result in stored])
    limits = [result.upper_limit for result in stored]
    low, high = ends[:, 0].min(), max(ends[:, 1].max(), *limits)
    logarithmic = max(limits) > 30 * min(limits) or any(
        settings(one)["prior"]["type"] == "log-uniform" for one in stored
    )
    if not logarithmic:  # A long tail would squeeze the peak out of sight.
        high = min(high, low + 2.2 * (max(limits) - low)) if min(one.credible_level for one in stored) > 0.6 else high
    name = style.limit_name(*stored)
    for index, (label, result) in enumerate(results):
        mu, limit = result["posterior/mu"], result.upper_limit
        height = result["posterior/density"] * (mu * np.log(10) if logarithmic else 1)
        if len(results) == 1:
            label = "no calibration" if result.method == "none" else "with calibration"
            below = np.r_[mu[mu < limit], limit]
            axes.fill_between(
                below, np.interp(below, mu, height), color=style.line(0)["color"], alpha=0.15, linewidth=0
            )
        elif "%" not in name:
            label += f" ({percent(result.credible_level)})"
        _curve(axes, mu, height, limit, label, style.line(index))
    if len(results) == 1 and stored[0].method != "none":
        mu, density = (stored[0][f"posterior_no_calibration/{key}"] for key in ("mu", "density"))
        height = density * (mu * np.log(10) if logarithmic else 1)
        _curve(axes, mu, height, stored[0].upper_limit_no_calibration, "no calibration", style.UNCALIBRATED)
    symbols = {style.symbol(result) for result in stored}
    axes.set(xlabel=symbols.pop() if len(symbols) == 1 else "signal strength", ylim=(0, None))
    if logarithmic:
        axes.set(xscale="log", xlim=(low, 2 * high), ylabel="posterior probability per decade")
    else:
        margin = 0.05 * (high - low)
        axes.set(xlim=(low - margin if low > 3 * margin else 0, high + margin), ylabel="posterior density")
    if with_slope:
        _parameter(figure.add_subplot(1, 2, 2), results, "alpha")
    style.legend_above(figure, axes, f"{name} (vertical line)")
    return figure
