import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, approx, cli, refusal_of, solve, write_config

import calul
from calul.plots import map_views as maps
from calul.plots import posterior

STORED = ROOT / "tests/stored/configs"


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("SVG", b"<?xml")])
def test_formats_are_repeatable(suffix, start):
    assert cli("upper-limit", write_config(), "--plot", f"a.{suffix}").exit_code == 0
    assert cli("plot", "config.result.h5", "-o", f"b.{suffix}").exit_code == 0
    assert Path(f"a.{suffix}").read_bytes().startswith(start)
    assert Path(f"a.{suffix}").read_bytes() == Path(f"b.{suffix}").read_bytes()


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["o3"], "no calibration"),
        (["x3_gaussian", "x3_log_normal"], "x3_log_normal"),
        (["free_alpha", "o3"], "per decade"),
        (["narrowband"], "frequency (Hz)"),
        (["sky_map"], "12h"),
        (["modes"], "equal-tailed"),
        (["angular_power"], "with calibration"),
    ],
)
def test_every_kind_of_result(names, words):
    assert cli("plot", *(STORED / f"{name}.result.h5" for name in names), "-o", "plot.svg").exit_code == 0
    assert words in Path("plot.svg").read_text()


def test_the_limits_are_marked_and_curves_differ_in_grey():
    result = solve()
    lines = posterior.draw([("one", result)]).axes[0].lines
    assert [line.get_xdata()[0] for line in lines[1::2]] == [result.upper_limit, result.upper_limit_no_calibration]
    assert lines[0].get_linestyle() != lines[2].get_linestyle()


def test_a_map_of_pixels_and_frequencies():
    x = np.zeros((48, 3))
    x[5, 2] = 6  # With nside 2, RING pixel 5 is centred on right ascension 67.5 and declination 41.8 degrees.
    result = solve({"H1L1": (x, np.ones(x.shape)), "frequencies": [20, 30, 40]})
    assert maps.draw([("one", result)], None).axes[0].lines[0].get_ydata() == approx(result.upper_limit.max(axis=0))
    image = maps.draw([("one", result)], "sky").axes[0].collections[0].get_array()
    rows, columns = np.nonzero(image == image.max())
    assert (360 - columns.mean() / 2, rows.mean() / 2 - 90) == pytest.approx((67.5, 41.8), abs=4)
    assert maps.draw([("one", result)], "histogram").axes[0].patches[0].get_data().values.sum() == x.size


@pytest.mark.parametrize(
    ("stated", "pixel", "longitude"),
    [({"ordering": "nested"}, 1, 67.5), ({"ordering": "ring", "frame": "galactic"}, 5, 67.5 + 180)],
)
def test_a_sky_in_its_own_order_and_frame(stated, pixel, longitude):
    x = 6.0 * (np.arange(48) == pixel)  # With nside 2, NESTED pixel 1 is RING pixel 5.
    image = maps.draw([("one", solve({"H1L1": (x, np.ones(48))} | stated))], None).axes[0].collections[0].get_array()
    rows, columns = np.nonzero(image == image.max())
    assert (360 - columns.mean() / 2, rows.mean() / 2 - 90) == pytest.approx((longitude, 41.8), abs=4)


def test_compare_overlays_all_methods():
    assert cli("compare", write_config(), "--plot", "all.svg").exit_code == 0
    assert all(method in Path("all.svg").read_text() for method in ("numerical", "per-baseline", "linearized", "none"))


def test_refusals_come_before_any_work(monkeypatch):
    config = write_config()
    assert ".png, .pdf or .svg" in refusal_of("upper-limit", config, "--plot", "plot.doc")
    assert "both the result and the plot" in refusal_of("upper-limit", config, "--plot", "a.png", "-o", "a.png")
    assert "different kinds" in refusal_of("plot", STORED / "o3.result.h5", STORED / "modes.result.h5", "-o", "a.png")
    calul.write_input("data.png", {"H1L1": (0, 1)})
    assert "overwrite the input" in refusal_of("upper-limit", config, "-i", "data.png", "--plot", "data.png")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "calul[plot]" in refusal_of("upper-limit", config, "--plot", "plot.png")
    assert sorted(path.name for path in Path().iterdir()) == ["config.yaml", "data.png"]
