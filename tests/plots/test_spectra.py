from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, approx, cli, refusal_of
from spectra import limit, spectra

import calul
from calul.plots import scans, spectrum

STORED = ROOT / "tests/stored/configs"


@pytest.mark.parametrize(
    ("names", "view", "words"),
    [
        (["template"], None, "model (A = 1)"),
        (["template"], "posterior", "posterior density"),
        (["template", "scan", "broken_power_law"], None, "broken_power_law"),
        (["scan"], None, "excluded"),
        (["scan"], "spectrum", "largest over the scan"),
        (["broken_power_law", "free_alpha"], "parameters", "of foreground 1"),
        (["envelopes"], "envelopes", "L1: effective delta"),
    ],
)
def test_views(names, view, words):
    results = [STORED / f"{name}.result.h5" for name in names]
    assert cli("plot", *results, "-o", "plot.svg", *["--view", view] * bool(view)).exit_code == 0
    assert words in Path("plot.svg").read_text()


def test_a_view_that_a_result_lacks():
    assert "Use scan or spectrum" in refusal_of("plot", STORED / "scan.result.h5", "--view", "sky", "-o", "a.png")


def test_the_contour_lies_where_the_limit_is_1():
    result = calul.read_result(STORED / "scan.result.h5")
    fpeak, omega = scans.draw([("one", result)]).axes[0].collections[-1].get_paths()[0].vertices.T
    highest_allowed = result.upper_limit[:, 0] * result["scan/omega_peak"][0]
    assert omega == approx(np.exp(np.interp(np.log(fpeak), *np.log([result["scan/fpeak"], highest_allowed]))), 0.02)


def test_one_parameter_is_drawn_in_order_and_its_curve_whole():
    result = limit(spectra(), {"shape": "power-law", "parameters": {"alpha": {"scan": [8, -8, 0]}}})
    line = scans.draw([("one", result)]).axes[0].lines[0]
    assert line.get_xydata() == approx(np.c_[[-8, 0, 8], result.upper_limit[[1, 2, 0]]])
    assert spectrum.draw([("one", result)]).axes[0].get_ylim()[0] < result["spectrum/sigma"].min()
