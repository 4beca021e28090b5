"""Intervals per mode, and limits against l."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calul.errors import InputError
from calul.plots import style
from calul.reports.figures import percent
from calul.results.result import Labelled, mode_labels

MOST_TICKS = 25


def modes(results: Labelled) -> Figure:
    first = results[0][1]
    labels = mode_labels(first)
    if any(mode_labels(result) != labels for _, result in results):
        raise InputError("these results have different modes. Plot each on its own.")
    crowded = len(labels) > MOST_TICKS
    figure = style.new_figure(7.0 if len(labels) * len(results) > 12 else 5.0, 3.4 + 0.18 * (len(results) // 2))
    axes = figure.add_subplot()
    axes.axhline(0, color="0.75", linewidth=0.6)
    for index, (label, result) in enumerate(results):
        place = np.arange(len(labels)) + 0.7 * ((index + 0.5) / len(results) - 0.5)
        look: dict[str, Any] = style.marker(index) | ({"markersize": 1.5} if crowded else {})
        axes.vlines(place, *result["interval"].T, color=look["color"], linewidth=0.6 if crowded else 1.2)
        axes.plot(place, result["mean"], linestyle="none", label=label if len(results) > 1 else "mean", **look)
        limit_label = style.limit_name(result) if index == len(results) - 1 else None
        axes.plot(place, result.upper_limit, "k_", markersize=2 if crowded else 7, label=limit_label)
    if crowded and "m" in first:
        ticks = np.flatnonzero(first["m"] == 0)
        ticks = ticks[np.unique(ticks // (len(labels) / 40), return_index=True)[1]]
        axes.set_xticks(ticks, [str(l) for l in first["l"][ticks]])
        axes.set_xlabel(r"$\ell$ (modes in order of $m$)")
    else:
        ticks = np.arange(0, len(labels), -(-len(labels) // MOST_TICKS))
        axes.set_xticks(ticks, [style.literal(labels[k]) for k in ticks], rotation=90 if len(labels) > 9 else 0)
        axes.set_xlabel(r"$(\ell, m)$" if "m" in first else "mode")
    axes.set_ylabel("amplitude")
    levels = " and ".join(sorted({percent(result.credible_level) for _, result in results}))
    style.legend_above(figure, axes, f"{levels} equal-tailed intervals")
    return figure


def multipoles(results: Labelled) -> Figure:
    figure = style.new_figure(height=3.3 + 0.18 * (len(results) // 2))
    axes, first = figure.add_subplot(), results[0][1]
    for index, (label, result) in enumerate(results):
        label = label if len(results) > 1 else "no calibration" if result.method == "none" else "with calibration"
        axes.plot(result["l"], result.upper_limit, label=label, **(style.line(index) | style.marker(index)))
    if len(results) == 1 and first.method != "none":
        axes.plot(
            first["l"], first.upper_limit_no_calibration, label="no calibration", marker="x", **style.UNCALIBRATED
        )
    name = style.limit_name(*(result for _, result in results))
    axes.set(xlabel=r"$\ell$", ylabel=f"{name} on {style.symbol(first)}", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend_above(figure, axes)
    return figure
