"""Intervals, joint posteriors and samples, as `export` writes them."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, approx, cli, refusal_of, run

import calul

DETECTION = ROOT / "tests/stored/configs/detection.result.h5"


def table(path, name):
    assert cli("export", path, "--table", name, "-o", "table.csv").exit_code == 0
    return np.genfromtxt("table.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")


def test_intervals():
    result = calul.read_result(DETECTION)
    limits = table(DETECTION, "limits")
    assert limits[["median", "interval_low", "interval_high"]].item() == (result.median, *result.interval)
    groups = {
        "amplitude": "posterior",
        "amplitude without calibration": "posterior_no_calibration",
        "alpha": "parameter_posterior/alpha",
    }
    expected = [(name, result[f"{group}/median"], *result[f"{group}/interval"]) for name, group in groups.items()]
    assert table(DETECTION, "intervals").tolist() == expected


@pytest.mark.parametrize("name", ["joint/amplitude/alpha", "joint/alpha/amplitude"])
def test_each_cell_of_a_joint_posterior_has_its_own_edges(name):
    cells = table(DETECTION, name)
    samples = table(DETECTION, "samples")
    amplitude = np.median(cells["amplitude_high"])
    alpha = np.quantile(cells["alpha_high"], 0.4, method="lower")
    share = cells["probability"][(cells["amplitude_low"] < amplitude) & (cells["alpha_low"] < alpha)].sum()
    assert share == pytest.approx(np.mean((samples["amplitude"] < amplitude) & (samples["alpha"] < alpha)), abs=0.02)
    assert cells["probability"].sum() == approx(1, 2e-3)


def test_a_posterior_without_free_parameters_has_samples_too():
    result = run()
    samples = table("config.result.h5", "samples")["amplitude"]
    assert np.quantile(samples, [0.5, 0.9]) == approx([result.median, result.upper_limit], 2e-3)
    assert abs(np.corrcoef(samples[1:], samples[:-1])[0, 1]) < 0.05


def test_the_file_for_bilby_holds_a_data_frame():
    assert cli("export", DETECTION, "-o", "samples.json").exit_code == 0
    content = json.loads(Path("samples.json").read_text())
    assert content["search_parameter_keys"] == ["amplitude", "alpha"] and content["posterior"]["__dataframe__"]
    assert content["posterior"]["content"]["alpha"] == list(calul.read_result(DETECTION)["samples/alpha"])


def test_the_file_for_arviz_holds_one_chain():
    assert cli("export", DETECTION, "-o", "samples.nc").exit_code == 0
    with h5py.File("samples.nc") as root:
        alpha = root["posterior/alpha"]
        assert [dimension[0].name for dimension in alpha.dims] == ["/posterior/chain", "/posterior/draw"]
        assert alpha[()].tolist() == [list(calul.read_result(DETECTION)["samples/alpha"])]


@pytest.mark.parametrize(
    ("result", "options", "words"),
    [
        ("configs/scan", ["-o", "a.nc"], "has many limits, and no samples"),
        ("0.2.0/configs/free_alpha", ["-o", "a.json"], "calul 0.2.0 stored no samples. Run the config again"),
        ("configs/detection", ["-o", "a.json", "--table", "limits"], "--table is for CSV"),
        ("configs/detection", ["-o", "a.csv", "--table", "joint/alpha"], "joint/amplitude/alpha or samples"),
    ],
)
def test_what_a_result_lacks(result, options, words):
    assert words in refusal_of("export", ROOT / f"tests/stored/{result}.result.h5", *options)
    assert not list(Path().iterdir())
