"""Marks on the limits that the prior's lower bound sets, and not the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from calul.core.arrays import Array
from calul.plots import style
from calul.results.layouts import Layout
from calul.results.result import Result

LABEL = "only the floor of the prior"
COLOUR = "#cc79a7"
_CIRCLES: style.Look = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 5,
    "markerfacecolor": "white",
    "markeredgecolor": COLOUR,
    "zorder": 3,
}


def count(result: Result) -> int:
    """How many limits of a scan or a map are flagged as lying at the floor. A result before 0.3.0 flags none."""
    if Layout.of(result) is Layout.MAP:  # Its flags may not fit in memory.
        return int(result.datasets.get("map/at_prior_min", 0))
    return int(np.count_nonzero(result.datasets.get("at_prior_min", False)))


def flags(result: Result) -> Any:
    """True for each limit at the floor, in the shape of `upper_limit`. Ask only if `count` is above 0."""
    return result["at_prior_min"]


def circle(axes: Axes, x: Array, y: Array) -> None:
    """Draw open circles on those points. However often this is called, the legend names them once."""
    if len(x) == 0:
        return
    is_named = any(line.get_label() == LABEL for line in axes.lines)
    axes.plot(x, y, label=None if is_named else LABEL, rasterized=len(x) > style.MOST_VECTOR_POINTS, **_CIRCLES)


def cover(axes: Axes, x_edges: Array, y_edges: Array, at_floor: Array) -> None:
    """Paint over the cells where `at_floor`, of shape (y, x), is true."""
    cells = np.where(at_floor, 1.0, np.nan)
    axes.pcolormesh(x_edges, y_edges, cells, cmap=ListedColormap([COLOUR]), rasterized=True, label=LABEL)


def legend_patch() -> Patch:
    """What stands in a legend for the cells that `cover` paints."""
    return Patch(color=COLOUR, label=LABEL)
