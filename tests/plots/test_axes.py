"""Axes show what matters, under labels that can be read."""

from itertools import pairwise

import numpy as np
import pytest
from spectra import limit, spectra, write_envelope

from calul.plots import envelopes, style, ticks


@pytest.mark.parametrize(
    ("scale", "low", "high"),
    [("log", 1e-10, 2.5e-9), ("log", 1.1e-9, 4e-9), ("log", 1000, 150_000), ("linear", -0.001232, -0.001208)],
)
def test_tick_labels_in_a_narrow_panel_do_not_collide(scale, low, high):
    figure = style.new_figure(2.0, 2.0)
    axes = figure.add_subplot(xscale=scale, xlim=(low, high))
    ticks.tidy(figure)
    figure.draw_without_rendering()
    labels = [label for label in axes.get_xticklabels(which="both") if low <= label.get_position()[0] <= high]
    edges = sorted(tuple(label.get_window_extent().intervalx) for label in labels if label.get_text())
    assert len(edges) >= 2 and all(right < left for (_, right), (left, _) in pairwise(edges))


def test_an_envelope_is_drawn_around_the_band_that_matters():
    write_envelope("H1.txt", f=(5.0, 8.0, 1000.0, 5000.0), s=np.array([0.4, 0.02, 0.02, 0.4]))
    deltas = {"H1": {"envelope": "H1.txt", "convention": "template"}, "L1": 0.05, "V1": 0.05}
    result = limit(spectra(), {"formula": "1"}, deltas=deltas)
    axes = envelopes.draw([("one", result)]).axes[0]
    low, high = result["envelope/H1/band"]
    assert axes.get_xlim() == pytest.approx((low / 2, high * 2))
    assert 2 < axes.get_ylim()[1] < 3
