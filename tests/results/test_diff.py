import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ESTIMATES, ROOT, cli, refusal_of, run

import calul

STORED = ROOT / "tests/stored/configs"


def edited(source, name, change):
    shutil.copyfile(source, "edited.h5")
    with h5py.File("edited.h5", "r+") as root:
        value = change(root[name][()]) if change else None
        del root[name]
        if change:
            root[name] = value
    return cli("diff", source, "edited.h5")


def test_tiny_limits_differ_and_the_change_comes_first():
    for sigma in (1e-50, 2e-50):
        run(input={"H1L1": {"point_estimate": 0, "sigma": sigma}}, output=f"{sigma}.h5")
    difference = cli("diff", "1e-50.h5", "2e-50.h5")
    assert difference.exit_code == 1
    assert difference.stdout.startswith("upper_limit: 1.6") and "+1.00e+00" in difference.stdout.splitlines()[0]
    assert "input/H1L1/sigma: expected 1e-50, actual 2e-50" in difference.stdout
    assert cli("diff", "1e-50.h5", "2e-50.h5", "--rtol", "nan").exit_code == 2


@pytest.mark.parametrize(
    ("config", "name", "change"),
    [
        ("o3", "upper_limit", lambda value: value * (1 + 5e-6)),
        ("o3", "numerical_error", lambda value: value * 3),
        ("o3", "posterior/density", lambda values: np.where(values < 1e-8 * values.max(), 2 * values, values)),
        ("o3", "config", lambda text: text.replace(b"o3.h5", b"elsewhere.h5")),
        ("narrowband", "upper_limit", lambda values: values),
        ("modes", "calibration/pull", lambda values: values + 1e-7),
    ],
)
def test_no_false_alarm(config, name, change):
    assert edited(STORED / f"{config}.result.h5", name, change).exit_code == 0


@pytest.mark.parametrize(
    ("config", "name", "change", "message"),
    [
        ("o3", "upper_limit", lambda value: value * (1 + 2e-5), "upper_limit: expected"),
        ("o3", "upper_limit", lambda value: np.nan, "actual nan"),
        ("o3", "upper_limit", lambda value: np.inf, "actual inf"),
        ("o3", "upper_limit", lambda value: [value], "actual shape (1,)"),
        ("o3", "upper_limit", None, "actual missing"),
        ("o3", "numerical_error", None, "actual missing"),
        ("o3", "posterior/mu", None, "actual missing"),
        ("o3", "config", None, "config.tolerance"),
        ("o3", "posterior/density", lambda values: values * 1.001, "posterior/density: at mu"),
        ("o3", "posterior/mu", lambda values: values * 1.001, "posterior/cdf"),
        ("o3", "posterior/cdf", lambda values: values[1:], "shape (4000,)"),
        ("o3", "log_bayes_factor", lambda value: value + 1e-3, "log_bayes_factor"),
        (
            "o3",
            "config",
            lambda text: text.replace(b"0.0696", b"0.0696001"),
            "instruments.H1: expected 0.0696, actual 0.0696001",
        ),
        (
            "narrowband",
            "upper_limit",
            lambda values: np.where(np.arange(400) == 7, 1, values),
            "1 of 400 differ, most at [7]",
        ),
        ("modes", "covariance", lambda values: values * 1.001, "covariance"),
        ("angular_power", "posterior/density", lambda values: values[::-1], "posterior/density"),
    ],
)
def test_a_difference_is_found(config, name, change, message):
    difference = edited(STORED / f"{config}.result.h5", name, change)
    assert difference.exit_code == 1 and message in difference.stdout, difference.output


def test_a_bayes_factor_near_zero_and_the_version_raise_no_alarm():
    edited(STORED / "o3.result.h5", "log_bayes_factor", lambda value: 1e-9)
    Path("edited.h5").rename("first.h5")
    edited("first.h5", "log_bayes_factor", lambda value: -1e-9)
    with h5py.File("edited.h5", "r+") as root:
        root.attrs["calul_version"] = "99"
    assert cli("diff", "first.h5", "edited.h5").exit_code == 0


@pytest.mark.parametrize("prior", [{}, {"type": "log-uniform", "min": 1e-6, "max": 1e4}])
@pytest.mark.parametrize("x", [0, 1000])
def test_another_grid_for_the_same_posterior_is_no_difference(prior, x):
    """A tighter tolerance stands in for another version, which would place its nodes elsewhere."""
    calul.write_input("data.h5", {name: (x + value, sigma) for name, (value, sigma) in ESTIMATES.items()})
    for tolerance in (1e-6, 1e-8):
        run(input="data.h5", prior=prior, tolerance=tolerance, output=f"{tolerance}.h5")
    lines = cli("diff", "1e-06.h5", "1e-08.h5").stdout.splitlines()
    assert lines[1:-1] == ["  config.tolerance: expected 1e-06, actual 1e-08"]


def test_a_file_that_is_no_result_is_an_error_not_a_difference():
    assert "not a calul result" in refusal_of("diff", STORED / "o3.result.h5", ROOT / "example_data/o3.h5")
    assert "no such file" in refusal_of("diff", "absent.h5", STORED / "o3.result.h5")
