"""The posterior of one signal strength, with its limit marked."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.plots import labels, parameters, style, ticks
from calul.results.curves import Density, slope_posterior, strength_posterior, uncalibrated_posterior
from calul.results.parameters import limited_name, measured
from calul.results.result import Labelled


def _is_logarithmic(results: Labelled) -> bool:
    """Whether the strength gets a logarithmic axis: under a prior in its logarithm, or if the limits lie far apart."""
    limits = [result.upper_limit for _, result in results]
    if any(strength_posterior(result).values[0] < 0 for _, result in results):  # A parameter may be negative.
        return False
    if max(limits) > ticks.LOGARITHMIC_RATIO * min(limits):
        return True
    return any(measured(result)[limited_name(result)].is_logarithmic for _, result in results)


def _shown_range(results: Labelled, is_logarithmic: bool) -> tuple[float, float]:
    """The ends of the strength's axis, which holds every limit and the bulk of every posterior."""
    posteriors = [strength_posterior(result) for _, result in results]
    largest_limit = max(result.upper_limit for _, result in results)
    low = min(posterior.quantile(1e-3) for posterior in posteriors)
    high = max(largest_limit, *(posterior.quantile(0.997) for posterior in posteriors))
    if is_logarithmic:
        return low, 2 * high

    # A long tail would squeeze the peak out of sight. A limit at a high level lies past the peak, so cut soon after it.
    if all(result.credible_level > 0.6 for _, result in results):
        high = min(high, low + 2.2 * (largest_limit - low))
    margin = 0.05 * (high - low)
    is_near_zero = 0 <= low <= 3 * margin
    return 0 if is_near_zero else low - margin, high + margin


def _draw_curve(axes: Axes, posterior: Density, limit: float, label: str, look: style.Look) -> None:
    """Draw a posterior, and a vertical line at its limit. On a logarithmic axis, its height is per decade."""
    height = posterior.per_decade() if axes.get_xscale() == "log" else posterior.density
    axes.plot(posterior.values, height, label=f"{label}: {labels.number(limit)}", **look)
    axes.axvline(limit, **(look | {"linewidth": 0.8}))


def _shade_below(axes: Axes, posterior: Density, limit: float) -> None:
    """Shade the area under a posterior, up to its limit."""
    height = posterior.per_decade() if axes.get_xscale() == "log" else posterior.density
    below = np.append(posterior.values[posterior.values < limit], limit)
    height_below = np.interp(below, posterior.values, height)
    axes.fill_between(below, height_below, color=style.colour(0), alpha=0.15, linewidth=0)


def draw(results: Labelled) -> Figure:
    """A figure of the results' posteriors, overlaid. A power law's free alpha gets a second panel."""
    has_slope = any(slope_posterior(result) is not None for _, result in results)
    figure = style.new_figure(7.0 if has_slope else 5.0, 3.3 + style.legend_height(len(results)))
    axes = figure.add_subplot(1, 2 if has_slope else 1, 1)
    is_logarithmic = _is_logarithmic(results)
    axes.set_xscale("log" if is_logarithmic else "linear")

    _, first = results[0]
    if len(results) == 1:
        _shade_below(axes, strength_posterior(first), first.upper_limit)
    for index, (_, result) in enumerate(results):
        label = labels.series_with_level(results, index)
        _draw_curve(axes, strength_posterior(result), result.upper_limit, label, style.line(index))
    if labels.shows_uncalibrated(results):
        limit = first.upper_limit_no_calibration
        _draw_curve(axes, uncalibrated_posterior(first), limit, labels.NO_CALIBRATION, style.UNCALIBRATED)

    axes.set(xlabel=labels.symbol(results), ylim=(0, None), xlim=_shown_range(results, is_logarithmic))
    axes.set_ylabel("posterior probability per decade" if is_logarithmic else "posterior density")
    if has_slope:
        parameters.draw_panel(figure.add_subplot(1, 2, 2), results, "alpha")
    style.legend_above(figure, axes, f"{labels.limit_name(results)} (vertical line)")
    return figure
