"""The corner plot, the data with their model, and the labels of parameters."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, approx, cli, refusal_of, run
from scipy.stats import chi2, norm
from spectra import baselines, limit, peaked, spectra, uniform

from calul.plots import corner, data, drawing, labels, views
from calul.results.curves import binned_spectrum
from calul.results.parameters import Interval

STORED = ROOT / "tests/stored/configs"
PEAK = spectra(bins=2000, signal=lambda f: 1e-7 * np.exp(-0.5 * (np.log(f / 45) / 0.3) ** 2))
FREE = peaked(fpeak=uniform(25, 90) | {"label": "$f_*$"}, width=uniform(0.1, 1) | {"unit": "e-folds"})


@pytest.fixture(scope="module")
def measured():
    return limit(PEAK, FREE, method="none", prior={"max": 1e-6}, tolerance=1e-3)


def test_the_contours_of_a_gaussian_enclose_what_they_should():
    edges = 4.5 * np.sinh(np.linspace(-1, 1, 49)) / np.sinh(1)
    cells = np.diff(norm.cdf(edges))
    *_, thresholds = corner.smooth_density(edges, edges, np.outer(cells, cells))
    radii = np.sqrt(-2 * np.log(2 * np.pi * np.array(thresholds)))
    assert radii == approx(np.sqrt(chi2.ppf([0.95, 0.68], 2)), 5e-3)


def test_the_drawn_contours_hold_their_share_of_the_samples(measured):
    panel = corner.draw([("one", measured)]).axes[4]
    assert panel.get_xlabel() == "$f_*$ (Hz)"
    points = np.column_stack([measured["samples/fpeak"], measured["samples/width"]])
    fills = panel.collections[0].get_paths()  # Unlike a line, a fill is closed where it meets a prior's bound.
    shares = [fill.contains_points(points).mean() for fill in fills]
    assert shares == pytest.approx([0.95, 0.68], abs=0.02)


def test_results_with_different_parameters_are_overlaid(measured):
    other = limit(PEAK, peaked(fpeak=uniform(25, 90)), method="none", prior={"max": 1e-6}, tolerance=1e-3)
    figure = corner.draw([("_both", measured), ("place only", other)])
    assert [len(axes.collections) for axes in figure.axes[:6]] == [0, 3, 0, 2, 2, 0]
    assert [entry.get_text() for entry in figure.axes[-1].get_legend().get_texts()] == ["_both", "place only"]
    assert figure.axes[5].get_xlabel() == "width (e-folds)"


def test_the_binned_data_keep_the_estimate_and_the_band_follows_the_interval():
    result = limit(PEAK, {"shape": "power-law", "parameters": {"alpha": 0}})
    weights = sum(sigma**-2 for _, _, sigma in baselines(PEAK))
    estimate = sum((x / sigma**2).sum() for _, x, sigma in baselines(PEAK)) / weights.sum()
    stored = binned_spectrum(result)
    assert (stored.sigma**-2).sum() == approx(weights.sum())
    assert np.average(stored.point_estimate, weights=stored.sigma**-2) == approx(estimate)
    assert stored.model_interval == approx(np.tile(result.interval, (len(stored.sigma), 1)))


def test_the_band_with_free_parameters_is_that_of_the_samples(measured):
    stored = binned_spectrum(measured)
    amplitude, fpeak, width = (measured[f"samples/{name}"][:, None] for name in ("amplitude", "fpeak", "width"))
    omega = amplitude * np.exp(-0.5 * (np.log(stored.frequencies / fpeak) / width) ** 2)
    expected = np.quantile(omega, [0.05, 0.95], axis=0).T
    in_band = (stored.frequencies > 25) & (stored.frequencies < 80)
    assert (abs(stored.model_interval - expected) < 0.1 * np.diff(expected))[in_band].all()


def test_the_drawn_points_scatter_about_the_model_as_their_bars_say(measured):
    stored = binned_spectrum(measured)
    points = data.rebinned(stored)
    pulls = (
        points.point_estimate - np.interp(points.frequencies, stored.frequencies, stored.model_median)
    ) / points.sigma
    assert 15 <= len(pulls) <= data.POINTS
    assert 0.01 < chi2.cdf(pulls @ pulls, len(pulls)) < 0.99


def test_the_band_is_what_the_search_would_measure_with_foregrounds_and_other_polarizations():
    foreground = {"shape": "power-law", "parameters": {"alpha": 0}, "amplitude": 2e-8}
    result = limit(PEAK, peaked(fpeak=45) | {"polarization": "scalar", "plus": [foreground]}, method="none")
    tensor = limit(PEAK, peaked(fpeak=45) | {"plus": [foreground]}, method="none")
    f = tensor["binned/frequencies"]
    shape = np.exp(-0.5 * (np.log(f / 45) / 0.3) ** 2)
    assert tensor["binned/model_median"] == approx(2e-8 + tensor.median * shape, 1e-3)
    assert not np.allclose(result["binned/model_median"][:50] - 2e-8, result.median * shape[:50], rtol=0.2, atol=0)


@pytest.mark.parametrize(("view", "words"), [("corner", "contours: 68% and 95%"), ("data", "median and 90% band")])
def test_the_views_of_the_example(view, words):
    assert cli("plot", STORED / "detection.result.h5", "--view", view, "-o", "plot.svg").exit_code == 0
    assert words in Path("plot.svg").read_text()


@pytest.mark.parametrize("view", ["corner", "data"])
def test_single_estimates_have_neither_view(view):
    run()
    assert "Use posterior" in refusal_of("plot", "config.result.h5", "--view", view, "-o", "plot.png")


def test_a_limited_parameter_may_be_negative_and_names_the_axes():
    parameters = {"tilt": uniform(-12, -5) | {"label": r"$\log_{10}\Omega$"}}
    signal = {"formula": "10^tilt * (f / 25)^slope", "limit_on": "tilt"}
    single = limit(spectra(), signal | {"parameters": parameters | {"slope": 0}}, method="none")
    axes = views.figure_of([("one", single)], None).axes[0]
    assert axes.get_xlabel() == r"$\log_{10}\Omega$"
    assert axes.get_xlim()[0] < -11.9 < single.upper_limit < axes.get_xlim()[1]

    scan = limit(
        spectra(), signal | {"parameters": parameters | {"slope": {"scan": [0, 1, 2], "unit": "u"}}}, method="none"
    )
    axes = views.figure_of([("one", scan)], None).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("slope (u)", r"90% upper limit on $\log_{10}\Omega$")
    assert axes.get_ylim()[0] < scan.upper_limit.min() < scan.upper_limit.max() < axes.get_ylim()[1] < -5
    assert drawing.draw([("one", scan)], Path("scan.png")) == []


@pytest.mark.parametrize(
    ("interval", "expected"),
    [
        (Interval(2.79e-8, 3.874e-8, 5.113e-8), r"$3.9^{+1.2}_{-1.1}\times10^{-8}$"),
        (Interval(40.55, 42.326, 44.53), "$42.3^{+2.2}_{-1.8}$"),
        (Interval(-0.553, 0.0833, 0.65), "$0.08^{+0.57}_{-0.64}$"),
        (Interval(1.3e-13, 1.7e-11, 9.8e-9), r"$1.3\times10^{-13}$ to $9.8\times10^{-9}$"),
    ],
)
def test_titles(interval, expected):
    assert labels.measurement(interval) == expected


def test_diff_passes_over_labels():
    signal = {"type": "power-law", "alpha": {"scan": [0, 1]}}
    run(input=str(ROOT / "example_data/made_up_spectra.h5"), signal=signal, output="plain.h5")
    signal["alpha"]["label"] = "$n$"
    run(input=str(ROOT / "example_data/made_up_spectra.h5"), signal=signal, output="labelled.h5")
    assert cli("diff", "plain.h5", "labelled.h5").exit_code == 0
