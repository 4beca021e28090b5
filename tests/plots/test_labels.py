"""Users' labels reach the figure as they are, and matplotlib's complaints reach the user as calul's warnings."""

from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli, shell, write_config
from spectra import limit, spectra

import calul
from calul.plots import views

STORED = ROOT / "tests/stored/configs"


def legend(results, view):
    return [entry.get_text() for entry in views.figure_of(results, view).legends[0].get_texts()]


@pytest.mark.parametrize(
    ("name", "view"),
    [
        ("o3", "posterior"),
        ("free_alpha", "parameters"),
        ("template", "spectrum"),
        ("modes", None),
        ("angular_power", None),
        ("narrowband", "spectrum"),
        ("sky_map", "histogram"),
    ],
)
def test_a_label_that_starts_with_an_underscore_stays_in_the_legend(name, view):
    result = calul.read_result(STORED / f"{name}.result.h5")
    usual = legend([("old", result), ("new", result)], view)
    assert usual[0].startswith("old") and all(usual)
    assert legend([("_old", result), ("new", result)], view) == ["_" + usual[0], *usual[1:]]


def test_so_does_the_name_of_a_template():
    np.savetxt("bank.csv", [[10, 1, 2], [1000, 1, 3]], delimiter=",", header="f,_strings,walls", comments="")
    assert "_strings" in legend([("bank", limit(spectra(), {"template": "bank.csv"}))], "spectrum")


@pytest.mark.parametrize(("label", "suffix"), [("重力", "png"), ("重力", "pdf"), ("$x$ 重力", "png"), ("重力", "svg")])
def test_characters_that_the_font_lacks_give_one_warning(label, suffix):
    result = STORED / "o3.result.h5"
    ran = shell(f"calul plot {result} {result} --label '{label}' --label other -o plot.{suffix}")
    (warning,) = ran.stderr.splitlines()
    assert warning.startswith(f"warning: plot.{suffix}: the font lacks '重' and '力'")
    assert ran.returncode == 0 and Path(f"plot.{suffix}").stat().st_size > 1000


def test_a_run_warns_of_its_plot_too():
    Path("重.yaml").write_text(Path(write_config()).read_text())
    ran = cli("upper-limit", "重.yaml", "config.yaml", "--jobs", "1", "--plot", "plot.png")
    assert ran.exit_code == 0 and "warning: plot.png: the font lacks '重'" in ran.stderr


def test_a_label_that_is_not_valid_text_is_drawn():
    result = STORED / "o3.result.h5"
    ran = cli("plot", result, result, "--label", "caf\udce9", "--label", "other", "-o", "plot.svg")
    assert (ran.exit_code, ran.stderr) == (0, "") and "caf?" in Path("plot.svg").read_text()
