"""A map against frequency or as a histogram, and the choice among a map's views."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calul.core.arrays import Array, blocks
from calul.errors import InputError
from calul.plots import floor, labels, sky, style, ticks
from calul.plots.map_extremes import BLOCK, extremes, largest_snr
from calul.results.map_axes import frequency_axis, pixel_axis
from calul.results.result import Labelled, Result

MOST_BINS = 80


def _in_rising_frequency(label: str, result: Result) -> tuple[int, Array]:
    """The map's axis of frequency, and the order that makes its frequencies rise."""
    axis = frequency_axis(result)
    if axis is None:
        raise InputError(f"{label} has no frequencies. Store them in the input, or choose another --view.")
    return axis, np.argsort(result["frequencies"])


def _thin(look: style.Look, points: int) -> style.Look:
    """The line's style for a curve through this number of frequency bins."""
    return look | {"linewidth": 0.9 if points < 500 else 0.4, "rasterized": points > style.MOST_VECTOR_POINTS}


def _draw_limits(axes: Axes, label: str, result: Result, look: style.Look) -> None:
    """Draw one map's limits. If it has more axes, draw the largest and the smallest limit at each frequency."""
    axis, order = _in_rising_frequency(label, result)
    frequencies = result["frequencies"][order]
    limits = extremes(result, axis)
    look = _thin(look, len(order))
    if result.upper_limit.size > len(order):
        axes.plot(frequencies, limits.largest[order], label=f"{label}: largest at each frequency", **look)
        axes.plot(frequencies, limits.smallest[order], label=f"{label}: smallest", alpha=0.4, **look)
    else:
        axes.plot(frequencies, limits.largest[order], label=label, **look)
    if floor.count(result):
        at_floor = extremes(result, axis, only_at_floor=True).smallest[order]
        is_marked = ~np.isnan(at_floor)
        floor.circle(axes, frequencies[is_marked], at_floor[is_marked])


def _draw_snr(axes: Axes, label: str, result: Result, look: style.Look) -> None:
    """Draw one map's signal-to-noise ratios, the largest at each frequency if it has more axes. Ring the loudest."""
    axis, order = _in_rising_frequency(label, result)
    frequencies = result["frequencies"][order]
    snr = largest_snr(result, axis)[order]
    if result.upper_limit.size > len(order):
        label += ": largest at each frequency"
    axes.plot(frequencies, snr, label=label, **_thin(look, len(order)))
    peak = np.nanargmax(snr)
    caption = f"{frequencies[peak]:.9g} Hz: {labels.loudest(result, float(snr[peak]))}"
    axes.plot(frequencies[peak], snr[peak], label=caption, **style.LOUDEST | {"color": look["color"]})


def _against_frequency(results: Labelled, draw_one: Callable[[Axes, str, Result, style.Look], None]) -> Figure:
    """A figure of the maps against frequency, overlaid. Its vertical axis is left to the caller."""
    figure = style.new_figure(6.0)
    axes = figure.add_subplot()
    for index, (label, result) in enumerate(results):
        draw_one(axes, label, result, style.line(index))
    lowest = min(result["frequencies"].min() for _, result in results)
    highest = max(result["frequencies"].max() for _, result in results)
    is_logarithmic = lowest > 0 and highest > ticks.LOGARITHMIC_RATIO * lowest
    axes.set(xlabel=labels.FREQUENCY, xscale="log" if is_logarithmic else "linear")
    if len(axes.lines) > 1:
        style.legend_above(figure, axes)
        for sample in figure.legends[0].findobj(Line2D):  # Hairlines would not show their dashes.
            sample.set_linewidth(1.4)
    return figure


def _spectrum(results: Labelled) -> Figure:
    """A figure of the maps' limits against frequency."""
    figure = _against_frequency(results, _draw_limits)
    figure.axes[0].set(ylabel=labels.limit_axis(results), yscale="log")
    return figure


def _snr_spectrum(results: Labelled) -> Figure:
    """A figure of the maps' signal-to-noise ratios against frequency."""
    figure = _against_frequency(results, _draw_snr)
    figure.axes[0].set(ylabel=labels.SNR, ymargin=0.08)
    return figure


def _counts(result: Result, edges: Array, *, only_at_floor: bool = False) -> Array:
    """The number of a map's limits in each bin. With `only_at_floor`, only those at the prior's floor count."""
    counts = np.zeros(len(edges) - 1, int)
    for block in blocks(result.upper_limit.shape, BLOCK):
        limits = result.upper_limit[block]
        if only_at_floor:
            limits = limits[floor.flags(result)[block]]
        counts_of_block, _ = np.histogram(limits, edges)
        counts += counts_of_block
    return counts


def _histogram(results: Labelled) -> Figure:
    """A figure of how many elements have each limit. A map of N elements gets about sqrt(N) bins."""
    figure = style.new_figure()
    axes = figure.add_subplot()
    smallest = min(result["map/smallest"] for _, result in results)
    largest = max(result["map/largest"] for _, result in results)
    is_logarithmic = largest > ticks.LOGARITHMIC_RATIO * smallest
    spaced = np.geomspace if is_logarithmic else np.linspace

    for index, (label, result) in enumerate(results):
        bins = min(math.isqrt(result.upper_limit.size), MOST_BINS) + 1
        edges = spaced(0.99 * result["map/smallest"], 1.01 * result["map/largest"], bins + 1)
        axes.stairs(_counts(result, edges), edges, label=label, **style.line(index))
        if floor.count(result):
            name = f"{label}: {floor.LABEL}" if len(results) > 1 else floor.LABEL
            counts = _counts(result, edges, only_at_floor=True)
            axes.stairs(counts, edges, label=name, color=floor.COLOUR, hatch="////", linewidth=0)

    axes.set(xlabel=labels.limit_axis(results), xscale="log" if is_logarithmic else "linear")
    axes.set(ylabel="elements", yscale="log", ylim=(0.7, None))
    if len(axes.patches) > 1:
        style.legend_above(figure, axes)
    return figure


VIEWS = {
    "spectrum": _spectrum,
    "sky": sky.draw,
    "histogram": _histogram,
    "spectrum-snr": _snr_spectrum,
    "sky-snr": sky.draw_snr,
}


def _default_view(result: Result) -> str:
    """The first of `VIEWS` that the map's axes allow."""
    if frequency_axis(result) is not None:
        return "spectrum"
    if pixel_axis(result) is not None:
        return "sky"
    return "histogram"


def draw(results: Labelled, view: str | None) -> Figure:
    """A figure of the maps in that view, or else in the first map's default view."""
    _, first = results[0]
    return VIEWS[view or _default_view(first)](results)
