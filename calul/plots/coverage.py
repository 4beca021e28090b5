"""The P-P plot: how often the limit at each credible level covers the truth."""

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binom, norm

from calul.plots import style
from calul.reports.figures import percent
from calul.results.coverage import Coverage

LEVELS = np.linspace(0, 1, 501)
BANDS = {1: "0.72", 2: "0.83", 3: "0.93"}
"""The shade of grey of each band, by its number of sigmas."""


def draw(coverage: Coverage) -> Figure:
    """The share of trials that are covered against the level, and below it the difference of the two.

    The bands are where a right method falls at any one level. Its whole curve leaves them more often.
    """
    trials = coverage.trials
    covered = np.searchsorted(np.sort(coverage.ranks), LEVELS, side="right") / trials
    covered[0] = 0  # Ranks that are too small for floating point are still above 0.
    level = coverage.observed.credible_level
    figure = style.new_figure(4.6, 6.0)
    whole, difference = figure.subplots(2, sharex=True, height_ratios=(2.2, 1))

    for axes, diagonal in ((whole, 0 * LEVELS), (difference, LEVELS)):
        for sigmas, shade in BANDS.items():
            low, high = (binom.ppf(norm.cdf(side * sigmas), trials, LEVELS) / trials - diagonal for side in (-1, 1))
            label = rf"$\pm{sigmas}\sigma$"
            axes.fill_between(LEVELS, low, high, color=shade, linewidth=0, zorder=-sigmas, label=label)
        axes.plot(LEVELS, LEVELS - diagonal, color="0.3", linewidth=0.6)
        axes.plot(LEVELS, covered - diagonal, **style.line(0), label=f"method {coverage.observed.method}")
        mark = coverage.coverage - np.interp(level, LEVELS, diagonal)
        label = f"{coverage.coverage:.1%} at {percent(level)}"
        axes.plot(level, mark, linestyle="none", **style.marker(1), label=label)

    whole.set(xlim=(0, 1), ylim=(0, 1), ylabel="share of trials whose limit covers the truth")
    difference.set(xlabel="credible level", ylabel="share minus level")
    style.legend_above(figure, whole, f"{trials:,} simulated trials")
    return figure
