"""A map's loudest element, and the coordinates of pixels, against astropy and SciPy."""

import csv
import io
import json

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy_healpix import healpix_to_lonlat
from helpers import approx, cli, run, solve
from scipy.special import log_ndtr

import calul
from calul.core.maps import healpix, loudest
from calul.plots import map_views

FRAMES = {"C": "icrs", "G": "galactic", "E": "barycentricmeanecliptic"}


def by_astropy(pixels, nside, ordering="RING", frame="C"):
    return SkyCoord(*healpix_to_lonlat(pixels, nside, order=ordering.lower()), frame=FRAMES[frame]).icrs


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("ordering", ["RING", "NESTED"])
@pytest.mark.parametrize("nside", [1, 2, 16])
def test_the_centres_of_pixels(nside, ordering, frame):
    pixels = np.arange(12 * nside**2)
    centres = SkyCoord(*healpix.centres(pixels, len(pixels), ordering, frame), unit="deg")
    assert centres.separation(by_astropy(pixels, nside, ordering, frame)).arcsec.max() < 0.1


def test_the_ecliptic_latitude():
    expected = SkyCoord(244.98, -15.64, unit="deg").barycentricmeanecliptic.lat.deg
    assert healpix.ecliptic_latitude(244.98, -15.64) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("snr", [-40, -2, 0, 3, 9, 30, 100])
@pytest.mark.parametrize("trials", [1, 10**7])
def test_the_p_value(snr, trials):
    assert loudest.p_value(snr, trials) == approx(-np.expm1(trials * log_ndtr(snr)), 1e-9)


@pytest.fixture
def searched():
    """200 frequencies in 48 NESTED galactic pixels. The loudest is in the last block, and a lower one is negative."""
    x = np.random.default_rng(0).normal(size=(200, 48))
    x[190, 17] = 6
    x[3, 3] = -9
    x[:, 5] = np.nan
    pair = (x, np.full(x.shape, np.sqrt(2)))
    calul.write_input("in.h5", {"frequencies": 20 + np.arange(200) / 4, "H1L1": pair, "H1V1": pair})
    return run(input={"file": "in.h5", "ordering": "nested", "frame": "galactic"})


def test_where_and_how_loud(searched):
    shown = json.loads(cli("show", "config.result.h5", "--format", "json").stdout)
    place = by_astropy(17, 2, "NESTED", "G")
    assert (shown["loudest_index"], shown["loudest_frequency"]) == (190 * 48 + 17, 67.5)
    assert (shown["loudest_snr"], shown["loudest_p_value"]) == approx((6, 200 * 47 * np.exp(log_ndtr(-6))), 1e-4)
    assert (shown["loudest_right_ascension"], shown["loudest_declination"]) == approx((place.ra.deg, place.dec.deg))
    summary = cli("show", "config.result.h5").stdout
    assert f"SNR 6.00 at 67.5 Hz, right ascension {place.ra.hour:.3f} h" in summary
    assert "9.3e-06 after 9,400 trials" in summary and "correlated" in summary

    row = list(csv.DictReader(io.StringIO(cli("export", "config.result.h5", "-o", "-").stdout)))[190 * 48 + 17]
    assert (float(row["right_ascension"]), float(row["declination"])) == approx((place.ra.deg, place.dec.deg))


def test_the_views_ring_the_loudest_element(searched):
    curve, ring = map_views.draw([("map", searched)], "spectrum-snr").axes[0].lines
    assert curve.get_ydata() == approx(np.nanmax(searched["point_estimate"] / searched["sigma"], axis=1))
    assert ring.get_xydata()[0] == approx([67.5, 6])

    sky = map_views.draw([("map", searched)], "sky-snr").axes[0]
    x, y = sky.lines[0].get_xydata()[0]
    cells = sky.collections[0].get_array()
    assert cells[int((y / np.pi + 0.5) * 360), int((x / np.pi + 1) * 360)] == approx(6)


def test_a_map_without_axes_has_only_an_index():
    result = solve({"H1L1": ([-3.0, -1, -2], np.ones(3))})
    assert (result["map/loudest_index"], result["map/loudest_snr"]) == (1, -1)
    assert "map/loudest_frequency" not in result and "map/loudest_declination" not in result
