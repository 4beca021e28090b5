"""One look for all figures. Every series differs in dashes or markers as well as in colour."""

import re
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from calul.core.arrays import Array

Look = dict[str, Any]
"""Keywords for matplotlib's `plot`."""

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.4,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "calul",
}
"""matplotlib's settings while a figure is drawn. The fixed salt makes an SVG's bytes repeatable."""

UNCALIBRATED: Look = {"color": "0.45", "linestyle": (0, (5, 2)), "linewidth": 1.1}
"""The grey dashes of a curve without calibration."""
LOUDEST: Look = {"linestyle": "none", "marker": "o", "markersize": 11, "markerfacecolor": "none", "color": "black"}
"""The ring around a map's loudest element."""
EXCLUDED = "#d55e00"
"""The colour that marks the models whose limit is below A = 1."""
COLOUR_MAP = "cividis"
MOST_VECTOR_POINTS = 5000
"""A series with more points is rasterized, to keep a PDF or an SVG small."""

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's palette.
_DASHES = ("-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.5)), (0, (9, 2)), (0, (3, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv"
_NO_LABEL = re.compile(r"|_child\d+|_nolegend_")
"""The labels that matplotlib gives to an artist that was given none."""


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


def legend_of(figure: Figure, handles: Sequence[Artist], title: str | None = None, columns: int = 2) -> None:
    """Name those artists by their labels, in a legend above the plot, where it can hide nothing."""
    # matplotlib drops an entry whose label starts with an underscore, so the labels go in afterwards.
    legend = figure.legend(handles, [""] * len(handles), loc="outside upper center", ncols=columns, title=title)
    for entry, handle in zip(legend.get_texts(), handles, strict=True):
        entry.set_text(handle.get_label())


def legend_above(figure: Figure, axes: Axes, title: str | None = None, columns: int = 2) -> None:
    """Do as `legend_of` for all the series of `axes` that have a label."""
    series = [artist for artist in axes.get_children() if isinstance(artist, Line2D | Patch | Collection)]
    labelled = [artist for artist in series if not _NO_LABEL.fullmatch(str(artist.get_label()))]
    legend_of(figure, labelled, title, columns)


def shade_band(axes: Axes, band: Array) -> None:
    """Shade the frequencies, given by their two ends in Hz, that carry 99% of the signal's weight."""
    low, high = band
    axes.axvspan(low, high, color="0.92", zorder=0, linewidth=0, label="99% of the weight")
