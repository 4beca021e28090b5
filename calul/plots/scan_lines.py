"""The limit against one scanned parameter, or for each template of a bank."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.core.arrays import Array
from calul.kinds.registry import can_exclude
from calul.plots import floor, labels, scan_axes, style
from calul.plots.scan_axes import Range
from calul.results.curves import scanned_axes
from calul.results.result import Labelled

MOST_MARKERS = 30
"""A scan with more points is drawn as a bare line."""
SMALLEST_MARGIN = 1.3
"""The least factor by which the axis of limits reaches beyond those that it shows."""


def _points(places: Array, limits: Array, is_bank: bool) -> tuple[Array, Array]:
    """The points' x and y. A bank's templates run down the y axis, where their names can be read unrotated."""
    return (limits, places) if is_bank else (places, limits)


def _draw_limits(axes: Axes, results: Labelled, index: int) -> None:
    """Draw one result's limits. A bank's are not joined by a line."""
    _, result = results[index]
    (scan,) = scanned_axes(result)
    places, order = scan_axes.places(scan)
    limits = result.upper_limit[order]
    look = style.line(index)
    if scan.is_bank or len(places) <= MOST_MARKERS:
        look |= style.marker(index)
    if scan.is_bank:
        look["linestyle"] = "none"
    axes.plot(*_points(places, limits, scan.is_bank), label=labels.series(results, index), **look)

    if labels.shows_uncalibrated(results):
        look = style.UNCALIBRATED | ({"linestyle": "none", "marker": "x"} if scan.is_bank else {})
        uncalibrated = result.upper_limit_no_calibration[order]
        axes.plot(*_points(places, uncalibrated, scan.is_bank), label=labels.NO_CALIBRATION, **look)
    if floor.count(result):
        at_floor = floor.flags(result)[order]
        floor.circle(axes, *_points(places[at_floor], limits[at_floor], scan.is_bank))


def _mark_hidden(axes: Axes, results: Labelled, shown: Range) -> None:
    """Put an arrowhead at the edge of the axes for each limit that lies beyond it, in its result's colour."""
    named = set()
    for index, (_, result) in enumerate(results):
        (scan,) = scanned_axes(result)
        places, order = scan_axes.places(scan)
        limits = result.upper_limit[order]
        sides = (
            ("higher, or no limit", limits > shown.high, shown.high, ">" if scan.is_bank else "^"),
            ("lower", limits < shown.low, shown.low, "<" if scan.is_bank else "v"),
        )
        for label, is_hidden, edge, arrowhead in sides:
            if is_hidden.any():
                points = _points(places[is_hidden], np.full(is_hidden.sum(), edge), scan.is_bank)
                look: style.Look = style.marker(index) | {"marker": arrowhead}
                axes.plot(*points, label=None if label in named else label, linestyle="none", clip_on=False, **look)
                named.add(label)


def _with_margins(low: float, high: float) -> Range:
    """The range of an axis that holds these limits. It is logarithmic if they are positive."""
    if low <= 0:
        margin = 0.08 * ((high - low) or 1.0)
        return Range(low - margin, high + margin)
    factor = max(SMALLEST_MARGIN, (high / low) ** 0.03)
    return Range(low / factor, high * factor)


def draw(results: Labelled) -> Figure:
    """A figure of the results' limits, overlaid. If they can exclude a model, the region below A = 1 is shaded."""
    scans = [scanned_axes(result)[0] for _, result in results]
    is_bank = scans[0].is_bank
    legend_height = style.legend_height(len(results))
    if is_bank:
        names = scan_axes.room_for_names(scans[0])
        figure = style.new_figure(4.6 + names.width, max(1.1 + names.height, 2.4) + legend_height)
    else:
        figure = style.new_figure(height=3.4 + legend_height)
    axes = figure.add_subplot()
    scan_axes.label_axis(axes.yaxis if is_bank else axes.xaxis, scans)
    for index in range(len(results)):
        _draw_limits(axes, results, index)

    limits = np.concatenate([result.upper_limit for _, result in results])
    low, high = scan_axes.shown_range([limits])
    shows_exclusion = all(can_exclude(result) for _, result in results) and scan_axes.crosses_one(limits)
    if shows_exclusion:
        low = min(low, 1)
        high = max(high, 1)
    scale = "log" if low > 0 else "linear"
    shown = _with_margins(low, high)
    if is_bank:
        axes.set(xlabel=labels.limit_axis(results), xscale=scale, xlim=shown)
        scan_axes.list_downwards(axes, scans[0])
        axes.grid(axis="y", color="0.9", linewidth=0.5)
    else:
        axes.set(ylabel=labels.limit_axis(results), yscale=scale, ylim=shown)
    if shows_exclusion:
        shade = axes.axvspan if is_bank else axes.axhspan
        shade(shown.low, 1, color=style.EXCLUDED, alpha=0.12, linewidth=0, label="excluded ($A < 1$)")
    _mark_hidden(axes, results, shown)
    style.legend_above(figure, axes)
    return figure
