"""The posterior of every pair of quantities as contours, with each quantity's own posterior on the diagonal."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from calul.core.arrays import Array
from calul.plots import labels, style
from calul.reports.figures import percent
from calul.results import parameters
from calul.results.parameters import Joint, Measured
from calul.results.result import Labelled

LEVELS = (0.95, 0.68)
"""The probability within each contour, from the outside in."""
OPACITIES = (0.15, 0.4)
"""The opacities between the two contours, and inside the inner one. Only the first result is filled."""
HIDDEN_TAIL = 5e-4
"""The probability that may lie beyond each end of an axis."""
FINE_STEPS = 5
"""The density is interpolated to this many steps in each stored cell."""
SCATTER_CELLS = 1.5
"""The width, in cells, over which the scatter of draws is evened out."""


@dataclass(frozen=True)
class _Axis:
    """How one quantity is shown, in every panel that has it."""

    name: str
    label: str
    is_logarithmic: bool
    limits: tuple[float, float]
    exponent: int
    """A linear axis is labelled in units of this power of ten."""

    @classmethod
    def of(cls, results: Labelled, name: str, posteriors: list[Measured]) -> "_Axis":
        low = min(posterior.marginal.quantile(HIDDEN_TAIL) for posterior in posteriors)
        high = max(posterior.marginal.quantile(1 - HIDDEN_TAIL) for posterior in posteriors)
        # A posterior within a factor of five reads better on a linear axis, whatever its prior.
        is_logarithmic = any(posterior.is_logarithmic for posterior in posteriors) and 0 < 5 * low < high
        if not is_logarithmic and 0 < low < 0.02 * high:
            low = 0.0
        exponent = 0 if is_logarithmic else labels.common_exponent(max(abs(low), abs(high)))
        return cls(name, labels.of_parameter(results, name, exponent), is_logarithmic, (low, high), exponent)

    def shown(self, values: Array) -> Array:
        """The values in the axis's unit."""
        return np.asarray(values / 10.0**self.exponent)

    def coordinate(self, values: Array) -> Array:
        """Something that rises evenly along the drawn axis. Densities are per unit of it."""
        return np.log(np.maximum(values, 1e-6 * self.limits[0])) if self.is_logarithmic else self.shown(values)

    def from_coordinate(self, coordinate: Array) -> Array:
        """The inverse of `coordinate`, in the axis's unit."""
        return np.exp(coordinate) if self.is_logarithmic else coordinate

    def apply(self, axes: Axes, which: Literal["x", "y"], is_labelled: bool) -> None:
        """Set the scale, the range and the ticks of the `x` or the `y` axis."""
        scale = "log" if self.is_logarithmic else "linear"
        axes.set(**{f"{which}scale": scale})
        axes.set(**{f"{which}lim": self.shown(np.array(self.limits))})
        axis = getattr(axes, f"{which}axis")
        if not self.is_logarithmic:
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
        if is_labelled:
            axis.set_label_text(self.label)
        else:
            axes.tick_params(which, which="both", labelbottom=False, labelleft=False)


def _finer(edges: Array) -> Array:
    """The edges of `FINE_STEPS` times as many cells."""
    count = len(edges) - 1
    return np.asarray(np.interp(np.linspace(0, count, FINE_STEPS * count + 1), np.arange(count + 1), edges))


def _centres(edges: Array) -> Array:
    return np.asarray((edges[1:] + edges[:-1]) / 2)


def smooth_density(x_edges: Array, y_edges: Array, probability: Array) -> tuple[Array, Array, Array, list[float]]:
    """From cells to a fine grid: its x and y, the density there (x, y), and the densities that enclose the `LEVELS`.

    The square root of the density is interpolated, which keeps it positive.
    """
    from scipy.interpolate import RectBivariateSpline  # The other views do not wait for this to load.

    density = probability / np.outer(np.diff(x_edges), np.diff(y_edges))
    box = [x_edges[0], x_edges[-1], y_edges[0], y_edges[-1]]
    root = RectBivariateSpline(_centres(x_edges), _centres(y_edges), np.sqrt(density.clip(0)), bbox=box)
    x = _finer(x_edges)
    y = _finer(y_edges)

    heights = (root(_centres(x), _centres(y)).clip(0) ** 2).ravel()
    masses = heights * np.outer(np.diff(x), np.diff(y)).ravel()
    highest_first = np.argsort(-heights)
    enclosed = masses[highest_first].cumsum() / masses.sum()
    thresholds = np.interp(LEVELS, enclosed, heights[highest_first])
    return x, y, root(x, y).clip(0) ** 2, list(thresholds)


def _without_scatter(joint: Joint) -> Joint:
    """For A in x: the same cells, with A's posterior at each y averaged over neighbouring y.

    Those posteriors come from draws of the other parameters, whose scatter would make the contours ragged. Filtering
    the residual a second time takes out most of the filter's own blur. The marginal of y is kept.
    """
    from scipy.ndimage import gaussian_filter1d  # The other views do not wait for this to load.

    marginal = joint.probability.sum(axis=0)
    conditional = joint.probability / np.maximum(marginal, 1e-300)
    blurred = gaussian_filter1d(conditional, SCATTER_CELLS, axis=1)
    blurred += gaussian_filter1d(conditional - blurred, SCATTER_CELLS, axis=1)
    return joint._replace(probability=blurred.clip(0) * marginal)


def _draw_contours(axes: Axes, joint: Joint, x_axis: _Axis, y_axis: _Axis, index: int) -> None:
    x_edges = x_axis.coordinate(joint.x_edges)
    y_edges = y_axis.coordinate(joint.y_edges)
    x, y, density, thresholds = smooth_density(x_edges, y_edges, joint.probability)
    thresholds[1] = max(thresholds[1], thresholds[0] * (1 + 1e-9))  # On a flat posterior the two could coincide.
    grid = (x_axis.from_coordinate(x), y_axis.from_coordinate(y), density.T)
    look = style.line(index)
    if index == 0:
        fills = [to_rgba(look["color"], opacity) for opacity in OPACITIES]
        axes.contourf(*grid, [*thresholds, np.inf], colors=fills)
    axes.contour(*grid, thresholds, colors=look["color"], linestyles=[look["linestyle"]], linewidths=[0.8, 1.2])


def _draw_marginal(axes: Axes, posterior: Measured, axis: _Axis, index: int, is_alone: bool) -> None:
    """A result that is drawn alone also gets its interval shaded, and its median and error bars as a title."""
    marginal = posterior.marginal
    values = axis.shown(marginal.values)
    height = marginal.per_decade() if axis.is_logarithmic else marginal.density
    axes.plot(values, height, **style.line(index))
    if not is_alone:
        return
    low, median, high = axis.shown(np.array(posterior.interval))
    inside = np.r_[low, values[(values > low) & (values < high)], high]
    axes.fill_between(inside, np.interp(inside, values, height), color=style.colour(index), alpha=0.15, linewidth=0)
    axes.vlines(median, 0, np.interp(median, values, height), color=style.colour(index), linewidth=0.8)
    axes.set_title(labels.measurement(posterior.interval), fontsize=9)


def draw(results: Labelled) -> Figure:
    """A triangle of panels for all that is free in any of the results, which are overlaid."""
    measured = [parameters.measured(result) for _, result in results]
    names = dict.fromkeys(name for posteriors in measured for name in posteriors)
    shown = [_Axis.of(results, name, [each[name] for each in measured if name in each]) for name in names]
    side = min(1.0 + 1.6 * len(shown), 4.0 + 1.0 * len(shown))
    figure = style.new_figure(side, side)
    grid = figure.add_gridspec(len(shown), len(shown))

    for row, y_axis in enumerate(shown):
        for column, x_axis in enumerate(shown[: row + 1]):
            axes = figure.add_subplot(grid[row, column])
            x_axis.apply(axes, "x", is_labelled=row == len(shown) - 1)
            if row == column:
                for index, posteriors in enumerate(measured):
                    if x_axis.name in posteriors:
                        _draw_marginal(axes, posteriors[x_axis.name], x_axis, index, len(results) == 1)
                axes.set(ylim=(0, 1.07 * axes.dataLim.y1), yticks=[])
                continue
            y_axis.apply(axes, "y", is_labelled=column == 0)
            for index, (_, result) in enumerate(results):
                joint = parameters.joint(result, x_axis.name, y_axis.name)
                if joint and x_axis.name == parameters.AMPLITUDE and len(measured[index]) > 2:
                    joint = _without_scatter(joint)
                if joint:
                    _draw_contours(axes, joint, x_axis, y_axis, index)
    figure.align_labels()
    _legend(figure.add_subplot(grid[: len(shown) // 2, -1]), results)
    return figure


def _legend(axes: Axes, results: Labelled) -> None:
    """Say in an empty panel what the contours and the titles are, and name the results if there are several."""
    axes.set_axis_off()
    title = f"contours: {' and '.join(map(percent, reversed(LEVELS)))}"
    if len(results) == 1:
        title += f"\nerror bars: {percent(results[0][1].credible_level)}"
        axes.text(1, 1, title, fontsize=8, ha="right", va="top", linespacing=1.6, transform=axes.transAxes)
        return
    handles = [Line2D([], [], **style.line(index)) for index in range(len(results))]
    legend = axes.legend(handles, [""] * len(handles), title=title, title_fontsize=8, loc="upper right")
    legend.set_in_layout(False)
    for entry, (label, _) in zip(legend.get_texts(), results, strict=True):
        entry.set_text(label)  # Given at once, a label that starts with an underscore would be dropped.
