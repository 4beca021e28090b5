"""One look for all figures. Every series differs in dashes or markers as well as in colour."""

import math
import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from calul.core.arrays import Array
from calul.kinds.registry import quantity
from calul.reports.figures import percent
from calul.results.result import Result

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.4,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "calul",
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's.
_DASHES = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.5)), (0, (9, 2)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv"
UNCALIBRATED: dict[str, Any] = {"color": "0.45", "linestyle": (0, (5, 2)), "linewidth": 1.1}
FLOOR_LABEL = "only the floor of the prior"
FLOOR_COLOUR = "#cc79a7"
FLOOR_MARKER: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 5,
    "markerfacecolor": "white",
    "markeredgecolor": FLOOR_COLOUR,
    "zorder": 3,
}


def line(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def marker(index: int) -> dict[str, Any]:
    return {"color": line(index)["color"], "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def new_figure(width: float = 5.0, height: float = 3.3) -> Figure:
    return Figure((width, height), layout="constrained")


def legend_above(figure: Figure, axes: Axes, title: str | None = None) -> None:
    """Outside the axes, where it can hide nothing."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, title=title)


def thin_ticks(figure: Figure) -> None:
    """On a short logarithmic axis, matplotlib's own labels run into each other."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
        low, high = sorted(axis.get_view_interval())
        if 4 * low < high < 200 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low or low >= 1 else (1, 3)))
            is_plain = low > 1e-3 and high < 1e4
            axis.set_major_formatter("{x:g}" if is_plain else LogFormatterSciNotation(minor_thresholds=(9, 9)))
            axis.set_minor_formatter(NullFormatter())


def shade(axes: Axes, band: Array) -> None:
    axes.axvspan(band[0], band[1], color="0.92", zorder=0, linewidth=0, label="99% of the weight")


def mark_floor(axes: Axes, places: Array, limits: Array) -> None:
    """Open circles on limits that are only the prior's lower bound. The legend names them once."""
    if len(places):
        is_named = FLOOR_LABEL in axes.get_legend_handles_labels()[1]
        label = None if is_named else FLOOR_LABEL
        axes.plot(places, limits, label=label, rasterized=len(places) > 5000, **FLOOR_MARKER)


def cover_floor(axes: Axes, x_edges: Array, y_edges: Array, at_floor: Array) -> None:
    """Paints over the cells, (y, x), whose limits are only the prior's lower bound."""
    cells = np.where(at_floor, 1.0, np.nan)
    axes.pcolormesh(x_edges, y_edges, cells, cmap=ListedColormap([FLOOR_COLOUR]), rasterized=True, label=FLOOR_LABEL)


def floor_patch() -> Patch:
    """What stands in a legend for `cover_floor`."""
    return Patch(color=FLOOR_COLOUR, label=FLOOR_LABEL)


def floor_count(result: Result) -> int:
    """How many limits of a scan or a map are only the prior's lower bound."""
    if "map/at_prior_min" in result:
        return int(result["map/at_prior_min"])
    return int(np.count_nonzero(result.datasets.get("at_prior_min", False)))


def symbol(result: Result) -> str:
    return quantity(result).symbol


def limit_name(*results: Result) -> str:
    """`90% upper limit`, without the level if they differ in it."""
    same = len({result.credible_level for result in results}) == 1
    return f"{percent(results[0].credible_level)} upper limit" if same else "upper limit"


def number(value: float) -> str:
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"${value:#.4g}$" if -2 <= math.log10(value) < 3 else rf"${mantissa}\times10^{{{int(exponent)}}}$"


def parameter(name: str) -> str:
    """The named shapes' parameters as symbols. Any other name stays as it is."""
    if match := re.fullmatch(r"(alpha|delta)(_\d)?", name):
        return rf"$\{match[0]}$"
    if match := re.fullmatch(r"f(break|peak|ref)(?:_(\d))?", name):
        return rf"$f_\mathrm{{{','.join(filter(None, match.groups()))}}}$ (Hz)"
    return name


def literal(text: str) -> str:
    """A user's text, which a pair of dollars would turn into mathematics."""
    return text.replace("$", r"\$")


def is_logarithmic(values: Array) -> bool:
    """Whether values are positive, and spread more evenly in their logarithm."""
    if len(values) < 3 or not values.min() > 0:
        return False
    steps, ratios = np.diff(np.sort(values)), np.diff(np.log(np.sort(values)))
    return bool(ratios.std() * steps.mean() < 0.5 * steps.std() * ratios.mean())
