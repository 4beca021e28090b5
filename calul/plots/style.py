"""One look for all figures. Every series differs in dashes or markers as well as in colour."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def line(index: int) -> dict[str, Any]:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def marker(index: int) -> dict[str, Any]:
    return {"color": line(index)["color"], "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4}


def new_figure(width: float = 5.0, height: float = 3.3) -> Figure:
    return Figure((width, height), layout="constrained")


def legend_above(figure: Figure, axes: Axes, title: str | None = None) -> None:
    """Outside the axes, where it can hide nothing."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, title=title)


def symbol(result: Result) -> str:
    return quantity(result).symbol


def limit_name(*results: Result) -> str:
    """`90% upper limit`, without the level if they differ in it."""
    same = len({result.credible_level for result in results}) == 1
    return f"{percent(results[0].credible_level)} upper limit" if same else "upper limit"


def number(value: float) -> str:
    mantissa, exponent = f"{value:.3e}".split("e")
    return f"${value:#.4g}$" if -2 <= math.log10(value) < 3 else rf"${mantissa}\times10^{{{int(exponent)}}}$"
