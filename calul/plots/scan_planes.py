"""The limit over two scanned parameters: as colour, and as the contour where A = 1."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calul.core.arrays import Array
from calul.kinds.registry import can_exclude
from calul.plots import floor, labels, scan_axes, style
from calul.plots.scan_axes import Range
from calul.results.curves import ScanAxis, scanned_axes
from calul.results.result import Labelled, Result

FINE_POINTS = 200
"""A contour is traced on a grid with at least about this many points along each axis."""
LARGEST_LOG_LIMIT = 100.0
"""While a contour is traced, this stands for the logarithm of an infinite limit."""


@dataclass(frozen=True)
class _Plane:
    """A scan, arranged for drawing. The grids have the shape (y, x), and a bank lies along y."""

    x: ScanAxis
    y: ScanAxis
    limits: Array
    at_floor: Array
    can_exclude: bool

    @classmethod
    def of(cls, result: Result) -> Self:
        first, second = scanned_axes(result)
        in_order = np.ix_(scan_axes.places(first).order, scan_axes.places(second).order)
        limits = result.upper_limit[in_order]
        at_floor = floor.flags(result)[in_order] if floor.count(result) else np.zeros(limits.shape, bool)
        if first.is_bank:
            return cls(second, first, limits, at_floor, can_exclude(result))
        return cls(first, second, limits.T, at_floor.T, can_exclude(result))

    @property
    def has_contour(self) -> bool:
        """Whether a line parts the excluded models from the allowed ones."""
        return self.can_exclude and min(self.limits.shape) > 1 and scan_axes.crosses_one(self.limits)


def _cell_edges(scan: ScanAxis, scale: str) -> Array:
    """The edges of the cells around a scan's values. They lie halfway between the values, on an axis of that scale."""
    centres = scan_axes.places(scan).coordinates
    if scale == "log":
        centres = np.log(centres)
    steps = np.diff(centres) if len(centres) > 1 else np.array([abs(centres[0]) or 1.0])
    edges = np.r_[centres[0] - steps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + steps[-1] / 2]
    return np.asarray(np.exp(edges) if scale == "log" else edges)


def _refined(values: Array, axis: int = 0) -> Array:
    """The values with evenly spaced points added between them along one axis, by linear interpolation."""
    count = values.shape[axis]
    subdivisions = math.ceil(FINE_POINTS / count)
    fine = np.linspace(0, count - 1, (count - 1) * subdivisions + 1)
    return np.apply_along_axis(lambda row: np.interp(fine, np.arange(count), row), axis, values)


def _fine_coordinates(scan: ScanAxis, scale: str) -> Array:
    """The coordinates of the points of `_refined`, on an axis of that scale."""
    coordinates = scan_axes.places(scan).coordinates
    return np.exp(_refined(np.log(coordinates))) if scale == "log" else _refined(coordinates)


def _draw_exclusion(axes: Axes, plane: _Plane, fill: style.Look, outline: style.Look) -> None:
    """Fill the region where the limit is below 1, and outline it.

    matplotlib interpolates a contour linearly even along a logarithmic axis, so it is given a finer grid.
    """
    x = _fine_coordinates(plane.x, axes.get_xscale())
    log_limits = _refined(np.clip(np.log(plane.limits), -LARGEST_LOG_LIMIT, LARGEST_LOG_LIMIT), axis=1)
    if plane.y.is_bank:  # No model lies between two templates, so each keeps its own limits across its whole row.
        y = np.add.outer(np.arange(len(log_limits)), [-0.499, 0.499]).ravel()
        log_limits = np.repeat(log_limits, 2, axis=0)
    else:
        y = _fine_coordinates(plane.y, axes.get_yscale())
        log_limits = _refined(log_limits, axis=0)
    region = axes.contourf(x, y, log_limits, [-2 * LARGEST_LOG_LIMIT, 0], **fill)
    region.set(edgecolor=(1, 1, 1, 0.45), linewidth=0)  # The colour of any hatching.
    if plane.has_contour:
        axes.contour(x, y, log_limits, [0], colors=outline["color"], linestyles=[outline["linestyle"]], linewidths=1.8)


def _fit_to_points(axes: Axes, planes: list[_Plane]) -> None:
    """End the axes at the outermost points of the scans, where contours end."""
    x = np.concatenate([scan_axes.places(plane.x).coordinates for plane in planes])
    y = np.concatenate([scan_axes.places(plane.y).coordinates for plane in planes])
    axes.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))


def _cover_floor(axes: Axes, plane: _Plane) -> None:
    if plane.at_floor.any():
        x_edges = _cell_edges(plane.x, axes.get_xscale())
        y_edges = _cell_edges(plane.y, axes.get_yscale())
        floor.cover(axes, x_edges, y_edges, plane.at_floor)


def _floor_handles(planes: list[_Plane]) -> list[Artist]:
    """The legend's entry for cells at the prior's floor, if there are any."""
    return [floor.legend_patch()] if any(plane.at_floor.any() for plane in planes) else []


def _overlaid_contours(results: Labelled, planes: list[_Plane]) -> Figure:
    """A figure of each result's excluded region, in one panel."""
    figure = style.new_figure(5.0, 3.9 + style.legend_height(len(results)))
    axes = figure.add_subplot()
    scan_axes.label_axis(axes.xaxis, [plane.x for plane in planes])
    scan_axes.label_axis(axes.yaxis, [plane.y for plane in planes])
    for plane in planes:
        _cover_floor(axes, plane)
    handles: list[Artist] = []
    for index, plane in enumerate(planes):
        _draw_exclusion(axes, plane, {"colors": style.colour(index), "alpha": 0.13}, style.line(index))
        label = labels.series_with_level(results, index)
        if not plane.has_contour:
            label += ": all excluded" if (plane.limits < 1).any() else ": nothing excluded"
        handles.append(Line2D([], [], linewidth=1.8, label=label, **style.line(index)))
    _fit_to_points(axes, planes)
    title = f"shaded: excluded, as the {labels.limit_axis(results)} is below 1"
    style.legend_of(figure, handles + _floor_handles(planes), title)
    return figure


def _overflow(limits: Array, shown: Range) -> Literal["neither", "min", "max", "both"]:
    """The ends of a colour bar beyond which limits lie. matplotlib draws those ends as arrowheads."""
    if (limits > shown.high).any():
        return "both" if (limits < shown.low).any() else "max"
    return "min" if (limits < shown.low).any() else "neither"


def _draw_colours(figure: Figure, axes: Axes, plane: _Plane, shown: Range, caption: str) -> None:
    """Draw one scan's limits as colour, with a colour bar over the range `shown`."""
    scan_axes.label_axis(axes.xaxis, [plane.x])
    scan_axes.label_axis(axes.yaxis, [plane.y])
    mesh = axes.pcolormesh(
        _cell_edges(plane.x, axes.get_xscale()),
        _cell_edges(plane.y, axes.get_yscale()),
        np.minimum(plane.limits, shown.high),  # An infinite limit would be left blank.
        cmap=style.COLOUR_MAP,
        norm=LogNorm(shown.low, max(shown.high, 1.01 * shown.low)) if shown.low > 0 else Normalize(*shown),
        rasterized=True,
    )
    figure.colorbar(mesh, ax=axes, label=caption, extend=_overflow(plane.limits, shown))
    _cover_floor(axes, plane)
    if plane.has_contour:
        _draw_exclusion(axes, plane, {"colors": "none", "hatches": ["//"]}, {"color": style.EXCLUDED, "linestyle": "-"})
        _fit_to_points(axes, [plane])
    if plane.y.is_bank:
        scan_axes.list_downwards(axes, plane.y)


def _stacked_colours(results: Labelled, planes: list[_Plane]) -> Figure:
    """A figure with a panel of colour for each result. All panels have the same colour scale."""
    names = [scan_axes.room_for_names(plane.y) for plane in planes if plane.y.is_bank]
    width = 5.2 + max((room.width for room in names), default=0)
    panel_height = max([3.8, *(1.1 + room.height for room in names)])
    figure = style.new_figure(width, panel_height * len(results))
    shown = scan_axes.shown_range([plane.limits for plane in planes])
    for place, ((label, result), plane) in enumerate(zip(results, planes, strict=True), 1):
        axes = figure.add_subplot(len(results), 1, place, title=label if len(results) > 1 else "")
        _draw_colours(figure, axes, plane, shown, labels.limit_axis([(label, result)]))

    handles = _floor_handles(planes)
    if any(plane.has_contour for plane in planes):
        contour = Line2D([], [], color=style.EXCLUDED, linewidth=1.8, label="$A = 1$; the hatched side is excluded")
        handles.insert(0, contour)
    if handles:
        style.legend_of(figure, handles)
    return figure


def draw(results: Labelled) -> Figure:
    """A figure of the limits as colour. Several scans of a model that they can exclude are overlaid as contours."""
    planes = [_Plane.of(result) for _, result in results]
    can_overlay = all(plane.can_exclude and min(plane.limits.shape) > 1 and not plane.y.is_bank for plane in planes)
    if len(planes) > 1 and can_overlay and any(plane.has_contour for plane in planes):
        return _overlaid_contours(results, planes)
    return _stacked_colours(results, planes)
