"""Limits that are only the prior's lower bound are marked in every view of a scan or a map."""

import numpy as np
import pytest
from helpers import approx, solve
from spectra import limit, spectra

from calul.plots import map_views, scans, spectrum
from calul.plots.floor import LABEL as FLOOR_LABEL
from calul.results.result import Result

PRIOR = {"type": "log-uniform", "min": 1.0, "max": 1e6}
SIGMA = np.where(np.arange(24).reshape(2, 12) % 5 == 0, 0.2, 50.0)
SIGMA[:, 3] = 0.2


def marks(figure):
    (found,) = (artist for artist in figure.axes[0].get_children() if artist.get_label() == FLOOR_LABEL)
    assert FLOOR_LABEL in [entry.get_text() for entry in figure.legends[0].get_texts()]
    return found


def scanned(shape, **parameters):
    signal = {"shape": shape, "parameters": parameters}
    floor = float(np.median(limit(spectra(), signal).upper_limit))
    result = limit(spectra(), signal, prior={"type": "log-uniform", "min": floor, "max": 1e9 * floor})
    assert 0 < result["at_prior_min"].sum() < result.upper_limit.size
    return result


def mapped(sigma):
    result = solve({"H1L1": (np.zeros(sigma.shape), sigma)}, "none", prior=PRIOR)
    datasets = {**result.datasets, "frequencies": np.array([30.0, 20.0])}
    return [("map", Result(datasets, result.config, result.method, result.credible_level, ()))]


@pytest.mark.filterwarnings("ignore::calul.CalulWarning")
def test_a_scan_of_one_parameter():
    result = scanned("power-law", alpha={"scan": [8, -8, 0, 4, -4]})
    flagged = sorted(np.c_[result["scan/alpha"], result.upper_limit][result["at_prior_min"]].tolist())
    assert marks(scans.draw([("one", result)])).get_xydata() == approx(np.array(flagged))
    assert f"includes {len(flagged)} point" in spectrum.draw([("one", result)]).axes[0].get_title()


@pytest.mark.filterwarnings("ignore::calul.CalulWarning")
def test_a_scan_of_two():
    result = scanned("power-law", alpha={"scan": [8, 0, 4]}, fref={"scan": [10, 300]})
    is_covered = ~np.ma.getmaskarray(marks(scans.draw([("one", result)])).get_array())
    assert is_covered.tolist() == result["at_prior_min"][[1, 2, 0]].T.tolist()


def test_a_map_against_frequency():
    sigma = SIGMA.copy()
    sigma[1] = 50
    assert marks(map_views.draw(mapped(sigma), "spectrum")).get_xdata().tolist() == [30]


def test_a_map_counted():
    assert marks(map_views.draw(mapped(SIGMA), "histogram")).get_data().values.sum() == (SIGMA < 1).sum()


def test_the_sky_is_marked_where_its_largest_limit_is_the_floor():
    pytest.importorskip("astropy_healpix")
    is_covered = ~np.ma.getmaskarray(marks(map_views.draw(mapped(SIGMA), "sky")).get_array())
    area = np.cos(np.linspace(-np.pi / 2, np.pi / 2, len(is_covered)))
    assert np.average(is_covered.mean(axis=1), weights=area) == approx(1 / 12, 0.02)


@pytest.mark.parametrize("view", ["spectrum", "histogram"])
def test_nothing_is_marked_above_the_floor(view):
    figure = map_views.draw(mapped(np.full((2, 12), 50.0)), view)
    assert FLOOR_LABEL not in figure.axes[0].get_legend_handles_labels()[1]
