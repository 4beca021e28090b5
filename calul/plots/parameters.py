"""The posterior of each free parameter."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.plots import labels, style, ticks
from calul.results.curves import parameter_posteriors
from calul.results.result import Labelled

HIDDEN_TAIL = 1e-4
"""The probability that may lie beyond each end of a panel."""


def draw_panel(axes: Axes, results: Labelled, name: str) -> None:
    """Draw one parameter's marginal posterior, for each result in which that parameter is free."""
    posteriors = [parameter_posteriors(result).get(name) for _, result in results]
    marginals = [marginal for marginal in posteriors if marginal is not None]
    is_logarithmic = all(ticks.is_logarithmic(marginal.values) for marginal in marginals)
    for index, ((label, _), marginal) in enumerate(zip(results, posteriors, strict=True)):
        if marginal is not None:
            height = marginal.per_decade() if is_logarithmic else marginal.density
            axes.plot(marginal.values, height, label=label, **style.line(index))

    low = min(marginal.quantile(HIDDEN_TAIL) for marginal in marginals)
    high = max(marginal.quantile(1 - HIDDEN_TAIL) for marginal in marginals)
    axes.set(xlabel=labels.of_parameter(results, name), xscale="log" if is_logarithmic else "linear", xlim=(low, high))
    axes.set_ylabel("probability per decade" if is_logarithmic else "posterior density")
    axes.set_ylim(0, 1.05 * axes.dataLim.y1)


def draw(results: Labelled) -> Figure:
    """A figure with a panel for each parameter that is free in any of the results."""
    names = list(dict.fromkeys(name for _, result in results for name in parameter_posteriors(result)))
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure = style.new_figure(1.6 + 2.2 * columns, 0.5 + 2.2 * rows)
    for place, name in enumerate(names, 1):
        draw_panel(figure.add_subplot(rows, columns, place), results, name)
    if len(results) > 1:
        fullest = max(figure.axes, key=lambda axes: len(axes.lines))
        style.legend_above(figure, fullest)
    return figure
