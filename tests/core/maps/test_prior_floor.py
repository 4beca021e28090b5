"""A limit that is only the prior's lower bound is flagged wherever a single run warns of it."""

import json

import numpy as np
import pytest
from helpers import FIELD_DATA, cli, needs_field_data, run, run_file, solve, write_config

import calul

PERIODIC = [{"type": "periodic", "inclination": name} for name in ("circular", "isotropic")]
LOG_UNIFORM = {"type": "log-uniform", "min": 1.0, "max": 1e6}


def piles_up(result):
    return [warning for warning in result.warnings if "piles up" in warning]


@pytest.mark.parametrize("signal", [None, *PERIODIC])
@pytest.mark.parametrize(
    ("prior", "method", "level"), [(LOG_UNIFORM, "numerical", 0.9), ({"min": 1.0}, "linearized", 0.5)]
)
def test_a_map_flags_the_elements_of_which_a_single_run_warns(signal, prior, method, level):
    sigma = np.repeat([0.04, 0.15, 0.4, 1.0, 3.0, 1e3], 3)
    x = sigma * np.tile([-3.0, 0.0, 4.0], 6)
    settings = {"method": method, "signal": signal, "prior": prior, "credible_level": level, "tolerance": 1e-4}
    result = solve({"H1L1": (x, sigma), "H1V1": (x, 2 * sigma)}, **settings)
    singles = (solve({"H1L1": (a, b), "H1V1": (a, 2 * b)}, **settings) for a, b in zip(x, sigma, strict=True))
    expected = [bool(piles_up(single)) for single in singles]
    assert 0 < sum(expected) < len(expected)
    assert result["at_prior_min"].tolist() == expected
    assert result["map/at_prior_min"] == sum(expected)
    assert f"the limit of {sum(expected)} elements" in piles_up(result)[0]


def test_a_stored_map_has_the_flags_and_fails_strict():
    sigma = np.array([[0.2, np.nan], [50.0, 0.2]])
    calul.write_input("map.h5", {"H1L1": (np.zeros((2, 2)), sigma)})
    config = write_config(input="map.h5", prior=LOG_UNIFORM, calibration={"instruments": {"H1": 0.05, "L1": 0.05}})
    flags = run_file(config)["at_prior_min"]
    assert flags.dtype == bool and flags.tolist() == [[True, False], [False, True]]
    assert json.loads(cli("upper-limit", config, "--format", "json").stdout)["elements_at_prior_min"] == 2
    assert cli("upper-limit", config, "--strict").exit_code == 3


def test_a_map_far_above_the_floor_gets_no_warning():
    data = {"H1L1": (np.array([-3.0, 0, 3]), np.ones(3))}
    result = solve(data, prior=LOG_UNIFORM | {"min": 1e-4})
    assert (result.warnings, result["map/at_prior_min"]) == ((), 0)
    assert "at_prior_min" not in solve(data) and "map/at_prior_min" not in solve(data)


@needs_field_data
def test_a_scan_of_alpha_on_o3():
    files = {f"{a}1{b}1": str(FIELD_DATA / f"o3/C_O3_{a}{b}.dat") for a, b in ("HL", "HV", "LV")}
    settings = {"input": files, "prior": {"type": "log-uniform", "min": 1e-13, "max": 1e-5}}
    config = write_config(signal={"type": "power-law", "alpha": {"scan": [0, 4, 7, 8]}}, **settings)
    assert cli("upper-limit", config, "--strict").exit_code == 3
    flags = run_file(config)["at_prior_min"].tolist()
    singles = [run(signal={"type": "power-law", "alpha": alpha}, **settings) for alpha in (0, 4, 7, 8)]
    assert flags == [bool(piles_up(single)) for single in singles]
    assert flags[-1] and not flags[0]
