"""A scan's plot shows the limits that matter, however far the others run."""

import numpy as np
import pytest
from helpers import approx
from spectra import limit, spectra

from calul.plots import scans, spectrum
from calul.plots.scan_axes import shown_range

SLOPES = {"scan": {"min": -10, "max": 10, "points": 11}}
DATA = spectra()


def power_laws(data=DATA, low=1e-4, high=1e2):
    """A plane of Omega (f / 2 Hz)^alpha. So far below the band, the limit falls by a decade for each unit of alpha."""
    omega = {"scan": {"min": low, "max": high, "points": 4, "spacing": "log"}}
    return limit(data, {"formula": "omega * (f/2)^alpha", "parameters": {"alpha": SLOPES, "omega": omega}})


def bank(tops, names, **signal):
    f = np.geomspace(10, 1000, 200)
    curves = [np.where(f < top, 1.0, 0.0) for top in tops]
    np.savetxt("bank.csv", np.c_[f, *curves], delimiter=",", header=",".join(["f", *names]), comments="")
    return limit(DATA, {"template": "bank.csv"} | signal)


def texts(figure):
    return [entry.get_text() for entry in figure.legends[0].get_texts()]


@pytest.mark.parametrize("runaway", [[1e-40, 1e-30], [1e10, 1e20, np.inf, np.nan]])
def test_the_range_holds_the_bulk_whichever_way_the_rest_runs(runaway):
    assert shown_range([np.array([*runaway, 1e-9, 3e-8, 1e-6])]) == (1e-9, 1e-6)


def test_a_line_marks_every_limit_that_it_cannot_show_and_reaches_1():
    result = limit(DATA, {"formula": "1e-19 * (f/2)^alpha", "parameters": {"alpha": SLOPES}})
    axes = scans.draw([("one", result)]).axes[0]
    low, high = axes.get_ylim()
    is_hidden = (result.upper_limit < low) | (result.upper_limit > high)
    marked = [x for line in axes.lines if line.get_marker() in ("^", "v") for x in line.get_xdata()]
    assert 0 < is_hidden.sum() < 6 and sorted(marked) == result["scan/alpha"][is_hidden].tolist()
    assert result.upper_limit.min() < 1 and low < 1 < high


def test_the_contour_is_drawn_outside_the_range_of_colours():
    result = power_laws()
    assert result.upper_limit.min() < 1e-12
    alpha, omega = scans.draw([("one", result)]).axes[0].collections[-1].get_paths()[0].vertices.T
    highest_allowed = result.upper_limit[:, 0] * result["scan/omega"][0]
    assert np.log(omega) == pytest.approx(np.interp(alpha, result["scan/alpha"], np.log(highest_allowed)), abs=0.01)


def test_scans_are_overlaid_as_contours():
    results = {"quiet": power_laws(), "noisy": power_laws(spectra(noise={"H1L1": 100.0}))}
    results["faint"] = power_laws(low=1e-45, high=1e-40)
    figure = scans.draw(list(results.items()))
    (axes,) = figure.axes
    assert texts(figure) == ["quiet", "noisy", "faint: nothing excluded"]
    contours = [contour for contour in axes.collections if not contour.filled]
    for contour, result in zip(contours, [results["quiet"], results["noisy"]], strict=True):
        alpha, omega = contour.get_paths()[0].vertices.T
        highest_allowed = np.log(result.upper_limit[:, 0] * result["scan/omega"][0])
        assert np.log(omega) == pytest.approx(np.interp(alpha, result["scan/alpha"], highest_allowed), abs=0.01)


def test_scans_without_a_contour_share_a_colour_scale():
    signal = {"shape": "power-law", "parameters": {"alpha": {"scan": [0, 1]}, "fref": {"scan": [20, 30]}}}
    quiet = limit(DATA, signal)
    noisy = limit(spectra(noise={"H1L1": 100.0}), signal)
    panels = [axes for axes in scans.draw([("quiet", quiet), ("noisy", noisy)]).axes if axes.get_title()]
    expected = (quiet.upper_limit.min(), noisy.upper_limit.max())
    assert [axes.collections[0].get_clim() for axes in panels] == [expected, expected]


def test_a_banks_long_names_leave_room_for_its_limits():
    names = [f"cosmic_strings_with_large_loops_and_many_kinks_number_{k}" for k in range(8)]
    result = bank(np.linspace(100, 900, 8), names)
    figure = scans.draw([("one", result)])
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert [label.get_text().replace("\n", "") for label in axes.get_yticklabels()] == names
    assert axes.lines[0].get_xdata() == approx(result.upper_limit)
    assert axes.get_position().width > 0.6 and axes.get_position().height > 0.6


def test_a_banks_curves_do_not_drop_where_one_of_them_ends():
    result = bank([35, 900], ["short", "long"])
    assert result["spectrum/sigma"][-1] < 0.9 * result["spectrum/sigma"][0]
    for results in ([("one", result)], [("one", result), ("two", result)]):
        for line in spectrum.draw(results).axes[0].lines:  # Every template is flat, apart from its end.
            assert np.nanmin(line.get_ydata()) == approx(np.nanmax(line.get_ydata()))
    short, long, sensitivity, *_ = spectrum.draw([("one", result)]).axes[0].lines
    assert [short.get_ydata()[0], long.get_ydata()[-1]] == approx(result.upper_limit)
    assert np.isfinite(sensitivity.get_ydata()).tolist() == np.isfinite(short.get_ydata()).tolist()


def test_a_template_is_excluded_across_its_whole_row():
    foreground = {"shape": "power-law", "parameters": {"alpha": 0}, "amplitude": {"scan": [1e-10, 1e-9]}}
    result = bank([15, 900], ["below_the_band", "loud"], plus=[foreground])
    _, rows = scans.draw([("one", result)]).axes[0].collections[-1].get_paths()[0].vertices.T
    assert rows == pytest.approx(0.5, abs=0.01)


def test_a_bank_that_covers_the_band_keeps_one_curve():
    assert "90% upper limit, largest over the scan" in texts(spectrum.draw([("one", bank([900, 950], "ab"))]))
