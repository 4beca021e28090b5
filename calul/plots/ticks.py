"""The scale of an axis, and its tick labels."""

from itertools import pairwise

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter

from calul.core.arrays import Array

LOGARITHMIC_RATIO = 30
"""Limits or frequencies that span more than this ratio get a logarithmic axis."""
SMALLEST_GAP = 0.04
"""Between two tick labels, in inches."""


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


def _drawn_labels(axis: Axis) -> list[Text]:
    """The labels of the major and minor ticks within the axis's range, in the order of their values."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-10 * (abs(low) if axis.get_scale() == "log" else high - low)  # A tick on an end is drawn.
    ticks = sorted([*axis.get_major_ticks(), *axis.get_minor_ticks()], key=lambda tick: tick.get_loc())
    labels = [tick.label1 for tick in ticks if low - slack <= tick.get_loc() <= high + slack]
    return [label for label in labels if label.get_visible() and label.get_text()]


def _hide_colliding(axis: Axis, gap: float) -> None:
    """Keep only every second label, or every third and so on, until all are `gap` pixels apart."""
    labels = _drawn_labels(axis)
    boxes = [label.get_window_extent().padded(gap / 2) for label in labels]
    step = 1
    while any(left.overlaps(right) for left, right in pairwise(boxes[::step])):
        step += 1
    for place, label in enumerate(labels):
        label.set_visible(place % step == 0)


def tidy(figure: Figure) -> None:
    """Make the tick labels of a finished figure legible. This fixes the figure's layout."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                _label_short_logarithmic(axis)
    figure.draw_without_rendering()  # Only a figure that is laid out knows where its labels lie.
    figure.set_layout_engine("none")
    for axes in figure.axes:
        if axes.name == "rectilinear":
            _hide_colliding(axes.xaxis, SMALLEST_GAP * figure.dpi)
