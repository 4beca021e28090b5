"""The limit against one scanned parameter, or as colour over two."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calul.core.arrays import Array
from calul.errors import InputError
from calul.kinds.registry import can_exclude
from calul.plots import floor, labels, style, ticks
from calul.results.result import Labelled, Result

MOST_TICKS, MOST_MARKERS = 25, 30
FINE_ROWS = 200
WIDEST_RANGE = 1e8
"""Where a shape leaves the band its limit soars, and would flatten the rest."""
EXCLUDED = "#d55e00"


def _along(axis: Axis, result: Result, name: str) -> tuple[Array, Array]:
    """Labels the axis. Returns the places along it, and which of the scan's values lie there."""
    values = result[f"scan/{name}"]
    axis.set_label_text(labels.parameter(name))
    if values.dtype.kind == "f":
        if ticks.is_logarithmic(values):
            (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
        places, order = np.unique(values, return_index=True)
        return places, order
    places = np.arange(len(values))
    named = places[:: -(-len(values) // MOST_TICKS)]
    turn = 90 if axis is axis.axes.xaxis and sum(map(len, values[named])) > 45 else 0
    axis.set_ticks(named, [labels.literal(label) for label in values[named]], rotation=turn)
    return places, places


def _range(limits: Array) -> tuple[float, float]:
    finite = limits[np.isfinite(limits)]
    return finite.min(), min(finite.max(), WIDEST_RANGE * finite.min())


def _label(results: Labelled) -> str:
    symbols = {labels.symbol([("", result)]) for _, result in results}
    return f"{labels.limit_name(results)} on {symbols.pop() if len(symbols) == 1 else '$A$'}"


def _lines(results: Labelled, name: str) -> Figure:
    figure = style.new_figure(height=3.4 + 0.18 * (len(results) // 2))
    axes, first = figure.add_subplot(), results[0][1]
    is_bank = first[f"scan/{name}"].dtype.kind != "f"
    if is_bank and any(list(result[f"scan/{name}"]) != list(first[f"scan/{name}"]) for _, result in results):
        raise InputError("these results have different templates. Plot each on its own.")
    for index, (label, result) in enumerate(results):
        places, order = _along(axes.xaxis, result, name)
        look = style.line(index) | (style.marker(index) if is_bank or len(places) <= MOST_MARKERS else {})
        label = label if len(results) > 1 else "no calibration" if result.method == "none" else "with calibration"
        look |= {"linestyle": "none"} if is_bank else {}
        axes.plot(places, result.upper_limit[order], label=label, **look)
        if len(results) == 1 and result.method != "none":
            look = style.UNCALIBRATED | ({"linestyle": "none", "marker": "x"} if is_bank else {})
            axes.plot(places, result.upper_limit_no_calibration[order], label="no calibration", **look)
        if floor.count(result):
            at_floor = result["at_prior_min"][order]
            floor.circle(axes, places[at_floor], result.upper_limit[order][at_floor])
    low, high = _range(np.concatenate([result.upper_limit for _, result in results]))
    axes.set(ylabel=_label(results), yscale="log", ylim=(low / 1.3, high * 1.3))
    if all(can_exclude(result) for _, result in results) and low < 1 < high:
        axes.axhspan(low / 1.3, 1, color=EXCLUDED, alpha=0.12, linewidth=0, label="excluded ($A < 1$)")
    if len(results) == 1 and (beyond := first.upper_limit[order] > 1.3 * high).any():
        axes.plot(places[beyond], np.full(beyond.sum(), 1.2 * high), "k^", markersize=4, label="higher, or no limit")
    style.legend_above(figure, axes)
    return figure


def _edges(places: Array, is_logarithmic: bool) -> Array:
    """Of the cells around the places."""
    if is_logarithmic:
        return np.asarray(np.exp(_edges(np.log(places), False)))
    steps = np.diff(places) if len(places) > 1 else np.array([abs(places[0]) or 1.0])
    return np.asarray(np.r_[places[0] - steps[0] / 2, (places[1:] + places[:-1]) / 2, places[-1] + steps[-1] / 2])


def _finer(values: Array, is_logarithmic: bool) -> Array:
    """With steps between the rows. matplotlib would place a contour linearly, even along a logarithmic axis."""
    if is_logarithmic:
        return np.asarray(np.exp(_finer(np.log(values), False)))
    rows = np.arange(len(values))
    places = np.linspace(0, rows[-1], rows[-1] * -(-FINE_ROWS // len(rows)) + 1)
    return np.apply_along_axis(lambda column: np.interp(places, rows, column), 0, values)


def _colours(figure: Figure, axes: Axes, result: Result, label: str) -> bool:
    """Whether it drew the contour of A = 1."""
    first, second = result["scanned"]
    (x, columns), (y, rows) = _along(axes.xaxis, result, first), _along(axes.yaxis, result, second)
    limits, (low, high) = result.upper_limit[np.ix_(columns, rows)].T, _range(result.upper_limit)
    edges = _edges(x, axes.get_xscale() == "log"), _edges(y, axes.get_yscale() == "log")
    clipped, norm = np.minimum(limits, high), LogNorm(low, max(high, 1.01 * low))
    mesh = axes.pcolormesh(*edges, clipped, cmap="cividis", norm=norm, rasterized=True)
    figure.colorbar(mesh, ax=axes, label=label, extend="max" if (limits > high).any() else "neither")
    if floor.count(result):
        floor.cover(axes, *edges, result["at_prior_min"][np.ix_(columns, rows)].T)
    has_contour = can_exclude(result) and low < 1 < high and min(limits.shape) > 1
    if has_contour:
        fine = _finer(x, axes.get_xscale() == "log"), _finer(y, axes.get_yscale() == "log")
        smooth = _finer(_finer(np.log(clipped), False).T, False).T
        hatched = axes.contourf(*fine, smooth, [np.log(low) - 1, 0], colors="none", hatches=["//"])
        hatched.set(edgecolor=(1, 1, 1, 0.45), linewidth=0)
        axes.contour(*fine, smooth, [0], colors=EXCLUDED, linewidths=1.8)
        axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    return has_contour


def draw(results: Labelled) -> Figure:
    names = list(results[0][1]["scanned"])
    if any(list(result["scanned"]) != names for _, result in results):
        raise InputError("these results scan different parameters. Plot each on its own, or use --view spectrum.")
    if len(names) == 1:
        return _lines(results, names[0])
    figure, contours = style.new_figure(5.2, 3.8 * len(results)), []
    for index, (label, result) in enumerate(results, 1):
        axes = figure.add_subplot(len(results), 1, index, title=label if len(results) > 1 else "")
        contours.append(_colours(figure, axes, result, _label([(label, result)])))
    handles: list[Artist] = []
    if any(contours):
        handles.append(Line2D([], [], color=EXCLUDED, linewidth=1.8, label="$A = 1$; the hatched side is excluded"))
    if any(floor.count(result) for _, result in results):
        handles.append(floor.legend_patch())
    if handles:
        figure.legend(handles=handles, loc="outside upper center", ncols=2)
    return figure
