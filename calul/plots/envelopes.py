"""Each instrument's envelope, with the band that carries the signal's weight."""

import numpy as np
from matplotlib.figure import Figure

from calul.errors import InputError
from calul.plots import labels, style
from calul.results.result import Labelled, envelopes


def draw(results: Labelled) -> Figure:
    if len(results) > 1:
        raise InputError("--view envelopes draws one result. Plot each on its own.")
    tables, colour = envelopes(results[0][1]), style.line(0)["color"]
    figure = style.new_figure(7.0, 0.9 + 1.7 * len(tables))
    grid = figure.subplots(len(tables), 2, sharex=True, squeeze=False)
    for row, (name, own) in zip(grid, tables.items(), strict=True):
        panels = {"magnitude (%)": 100 * (own["magnitude"] - 1), "phase (degrees)": np.degrees(own["phase"])}
        for axes, (label, (median, low, high)) in zip(row, panels.items(), strict=True):
            axes.axhline(0, color="0.6", linewidth=0.6)
            axes.plot(own["frequencies"], median, color=colour, label="median")
            axes.fill_between(own["frequencies"], low, high, color=colour, alpha=0.25, lw=0, label=r"$\pm1\sigma$")
            style.shade_band(axes, own["band"])
            axes.set(xscale="log", ylabel=label)
            axes.margins(x=0)
        sizes = f"effective delta {own['effective_delta']:.2%}, median bias {own['median_bias']:+.2%}"
        row[0].set_title(f"{labels.literal(name)}: {sizes}", loc="left", fontsize=9)
        row[1].set_title(f"read with convention {own['convention']}", loc="right", fontsize=9)
    for axes in grid[-1]:
        axes.set_xlabel("frequency (Hz)")
    handles = grid[0, 0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, title="error of the data, against the true strain")
    return figure
