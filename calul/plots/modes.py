"""Several amplitudes: the interval of each mode, and the limit on the angular power at each l."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calul.errors import InputError
from calul.plots import labels, style
from calul.reports.figures import percent
from calul.results.curves import harmonics, mode_intervals
from calul.results.result import Labelled, Result
from calul.results.views import mode_labels

MOST_NAMED_MODES = 25
MOST_NAMED_DEGREES = 40


def _label_modes(axes: Axes, result: Result) -> None:
    """Name the modes along the x axis. Many spherical harmonics are named by their l alone, placed at m = 0."""
    names = mode_labels(result).labels
    modes = harmonics(result)
    if modes is not None and len(names) > MOST_NAMED_MODES:
        centres = np.flatnonzero(modes.m == 0)
        slots = centres // (len(names) / MOST_NAMED_DEGREES)  # The axis has room for one label in each slot.
        _, first_in_slot = np.unique(slots, return_index=True)
        places = centres[first_in_slot]
        axes.set_xticks(places, [str(l) for l in modes.l[places]])
        axes.set_xlabel(r"$\ell$ (modes in order of $m$)")
    else:
        places = np.arange(0, len(names), math.ceil(len(names) / MOST_NAMED_MODES))
        fits_upright = len(names) <= 9 and sum(map(len, names)) <= 60
        axes.set_xticks(places, [labels.literal(names[k]) for k in places], rotation=0 if fits_upright else 90)
        axes.set_xlabel("mode" if modes is None else r"$(\ell, m)$")


def draw_modes(results: Labelled) -> Figure:
    """A figure of each mode's mean, interval and upper limit. Several results stand side by side at each mode."""
    _, first = results[0]
    names = mode_labels(first).labels
    if any(mode_labels(result).labels != names for _, result in results):
        raise InputError("these results have different modes. Plot each on its own.")
    is_crowded = len(names) > MOST_NAMED_MODES
    width = 7.0 if len(names) * len(results) > 12 else 5.0
    figure = style.new_figure(width, 3.4 + style.legend_height(len(results)))
    axes = figure.add_subplot()
    axes.axhline(0, color="0.75", linewidth=0.6)

    for index, (label, result) in enumerate(results):
        offset = 0.7 * ((index + 0.5) / len(results) - 0.5)
        places = np.arange(len(names)) + offset
        intervals = mode_intervals(result)
        look = style.marker(index)
        if is_crowded:
            look["markersize"] = 1.5
        axes.vlines(places, intervals.lower, intervals.upper, color=look["color"], linewidth=0.6 if is_crowded else 1.2)
        axes.plot(places, intervals.mean, linestyle="none", label=label if len(results) > 1 else "mean", **look)
        limit_label = labels.limit_name(results) if index == len(results) - 1 else None
        axes.plot(places, result.upper_limit, "k_", markersize=2 if is_crowded else 7, label=limit_label)

    _label_modes(axes, first)
    axes.set_ylabel("amplitude")
    levels = " and ".join(sorted({percent(result.credible_level) for _, result in results}))
    style.legend_above(figure, axes, f"{levels} equal-tailed intervals")
    return figure


def draw_multipoles(results: Labelled) -> Figure:
    """A figure of the limit on sqrt(C_l) against l."""
    figure = style.new_figure(height=3.3 + style.legend_height(len(results)))
    axes = figure.add_subplot()
    for index, (_, result) in enumerate(results):
        look = style.line(index) | style.marker(index)
        axes.plot(result["l"], result.upper_limit, label=labels.series(results, index), **look)
        if labels.shows_uncalibrated(results):
            look = style.UNCALIBRATED | {"marker": "x"}
            axes.plot(result["l"], result.upper_limit_no_calibration, label=labels.NO_CALIBRATION, **look)
    axes.set(xlabel=r"$\ell$", ylabel=labels.limit_axis(results), yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend_above(figure, axes)
    return figure
