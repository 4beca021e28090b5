"""Each instrument's calibration envelope, around the band that carries the signal's weight."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.core.arrays import Array
from calul.errors import InputError
from calul.plots import labels, style
from calul.results.curves import Bounded, EnvelopeCurves, envelope_curves
from calul.results.result import Labelled

MARGIN = 2.0
"""The factor in frequency by which the plot reaches beyond the band. Further out, errors soar and would flatten it."""


def _shown_range(envelopes: list[EnvelopeCurves]) -> tuple[float, float]:
    """The ends of the frequency axis, in Hz. It holds every instrument's band, and what margin the tables cover."""
    bands = np.concatenate([envelope.band for envelope in envelopes])
    tabulated = np.concatenate([envelope.frequencies for envelope in envelopes])
    low = np.clip(tabulated.min(), bands.min() / MARGIN, bands.min())
    high = np.clip(tabulated.max(), bands.max(), bands.max() * MARGIN)
    return low, high


def _draw_panel(axes: Axes, frequencies: Array, error: Bounded, shown: tuple[float, float]) -> None:
    """Draw an error's median and 1-sigma band. Only its part within `shown` is drawn, so only that sets the y axis."""
    f = np.unique(np.clip(frequencies, *shown))
    median, lower, upper = (np.interp(np.log(f), np.log(frequencies), curve) for curve in error)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.plot(f, median, color=style.colour(0), label="median")
    axes.fill_between(f, lower, upper, color=style.colour(0), alpha=0.25, linewidth=0, label=r"$\pm1\sigma$")
    axes.set(xscale="log", xlim=shown)


def draw(results: Labelled) -> Figure:
    """A figure with a row for each instrument: its error in magnitude on the left, and in phase on the right."""
    if len(results) > 1:
        raise InputError("--view envelopes draws one result. Plot each on its own.")
    _, result = results[0]
    envelopes = envelope_curves(result)
    shown = _shown_range(list(envelopes.values()))
    figure = style.new_figure(7.0, 0.9 + 1.7 * len(envelopes))
    rows = figure.subplots(len(envelopes), 2, sharex=True, squeeze=False)

    for (left, right), (instrument, envelope) in zip(rows, envelopes.items(), strict=True):
        in_percent = Bounded(*(100 * (curve - 1) for curve in envelope.magnitude))
        _draw_panel(left, envelope.frequencies, in_percent, shown)
        style.shade_band(left, envelope.band)
        left.set_ylabel("magnitude (%)")
        sizes = f"effective delta {envelope.effective_delta:.2%}, median bias {envelope.median_bias:+.2%}"
        left.set_title(f"{labels.literal(instrument)}: {sizes}", loc="left", fontsize=9)

        in_degrees = Bounded(*np.degrees(envelope.phase))
        _draw_panel(right, envelope.frequencies, in_degrees, shown)
        style.shade_band(right, envelope.band)
        right.set_ylabel("phase (degrees)")
        right.set_title(f"read with convention {envelope.convention}", loc="right", fontsize=9)

    for axes in rows[-1]:
        axes.set_xlabel(labels.FREQUENCY)
    style.legend_above(figure, figure.axes[0], "error of the data, against the true strain", columns=3)
    return figure
