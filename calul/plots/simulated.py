"""The mark that every figure of simulated data bears."""

from collections.abc import Callable

from matplotlib.figure import Figure

from calul.plots import style
from calul.results.releases import is_simulated
from calul.results.result import Labelled


def marked(results: Labelled, draw: Callable[[Labelled], Figure]) -> Figure:
    """The figure that `draw` makes, with a note below it if any result is simulated.

    Where real results stand beside them, the simulated ones say so in their labels too.
    """
    are_simulated = [is_simulated(result) for _, result in results]
    if not any(are_simulated):
        return draw(results)
    note = "simulated data"
    if not all(are_simulated):
        note = "includes simulated data"
        results = [(f"{label} (simulated)" if is_simulated(result) else label, result) for label, result in results]
    figure = draw(results)
    figure.supxlabel(note, x=0.99, horizontalalignment="right", fontsize=8, color=style.EXCLUDED)
    return figure
