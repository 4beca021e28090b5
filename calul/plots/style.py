"""One look for all figures. Every series differs in dashes or markers as well as in colour."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.core.arrays import Array

Look = dict[str, Any]
"""Keywords for matplotlib's `plot`."""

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
"""matplotlib's settings while a figure is drawn. The fixed salt makes an SVG's bytes repeatable."""

UNCALIBRATED: Look = {"color": "0.45", "linestyle": (0, (5, 2)), "linewidth": 1.1}
"""The grey dashes of a curve without calibration."""
COLOUR_MAP = "cividis"
MOST_VECTOR_POINTS = 5000
"""A series with more points is rasterized, to keep a PDF or an SVG small."""

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's palette.
_DASHES = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.5)), (0, (9, 2)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv"


def colour(index: int) -> str:
    """The colour of a figure's series, counted from 0."""
    return _COLOURS[index % len(_COLOURS)]


def line(index: int) -> Look:
    """The colour and the dashes of that series."""
    return {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)]}


def marker(index: int) -> Look:
    """The colour and the marker of that series."""
    return {"color": colour(index), "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def new_figure(width: float = 5.0, height: float = 3.3) -> Figure:
    """An empty figure of that size in inches."""
    return Figure((width, height), layout="constrained")


def legend_height(entries: int) -> float:
    """The inches to add to a figure's height for a legend of two columns. A very long legend gets no more room."""
    return 0.18 * min(entries // 2, 30)


def legend_above(figure: Figure, axes: Axes, title: str | None = None) -> None:
    """Name the labelled series of `axes` in a legend above the plot, where it can hide nothing."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, title=title)


def shade_band(axes: Axes, band: Array) -> None:
    """Shade the frequencies, given by their two ends in Hz, that carry 99% of the signal's weight."""
    low, high = band
    axes.axvspan(low, high, color="0.92", zorder=0, linewidth=0, label="99% of the weight")
