"""The scale of an axis, and its tick labels."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from calul.core.arrays import Array

LOGARITHMIC_RATIO = 30
"""Limits or frequencies that span more than this ratio get a logarithmic axis."""


def is_logarithmic(values: Array) -> bool:
    """Whether a grid is positive, and its steps are at least twice as even in the logarithm as in the value."""
    if len(values) < 3 or not values.min() > 0:
        return False
    steps = np.diff(np.sort(values))
    log_steps = np.diff(np.log(np.sort(values)))
    return bool(log_steps.std() * steps.mean() < 0.5 * steps.std() * log_steps.mean())


def _label_short_logarithmic(axis: Axis) -> None:
    """On an axis of one or two decades, label 1, 2 and 5 or 1 and 3. matplotlib's own labels run into each other."""
    low, high = sorted(axis.get_view_interval())
    if not 4 * low < high < 200 * low:
        return
    has_room = high < 30 * low or low >= 1
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if has_room else (1, 3)))
    axis.set_minor_formatter(NullFormatter())
    if low > 1e-3 and high < 1e4:
        axis.set_major_formatter("{x:g}")
    else:
        axis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(9, 9)))


def tidy(figure: Figure) -> None:
    """Make the tick labels of a finished figure legible."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                _label_short_logarithmic(axis)
