"""A result names what its limit is on, and serves as a prior only for the same thing."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, approx, cli, refusal, run, run_file, write_config, write_hdf5

import calul

SPECTRA = str(ROOT / "example_data/made_up_spectra.h5")
VECTOR_SEARCH = {"file": SPECTRA, "polarization": "vector"}
RELEASED_VECTOR_SEARCH = ROOT / "tests/stored/0.2.0/cases/vector_search.result.h5"
EARLIER = {"type": "posterior", "file": "earlier.h5"}
LOG_UNIFORM = {"type": "log-uniform", "min": 1e-13, "max": 1e-5}


def power_law(alpha=2 / 3, **more):
    return {"type": "power-law", "alpha": alpha, **more}


def shape(polarization):
    return {"type": "spectrum", "shape": "power-law", "parameters": {"alpha": 2 / 3}, "polarization": polarization}


def estimate(**stated):
    """An input of one estimate, of which the config states these things."""
    return {"H1L1": {"file": write_hdf5("estimate.h5", {"point_estimate": 1e-9, "sigma": 1e-8}), **stated}}


def as_stored_by_0_2_0(path):
    with h5py.File(path, "r+") as root:
        for name in ("polarization", "reading/power_law", "prior_max_chosen"):
            del root[name]
        root.attrs["calul_version"] = "0.2.0"


@pytest.mark.parametrize(
    ("data", "signal", "polarization"),
    [
        (SPECTRA, power_law(), "tensor"),
        (VECTOR_SEARCH, power_law(), "vector"),
        (VECTOR_SEARCH, power_law({"scan": [0, 3]}), "vector"),
        (VECTOR_SEARCH, shape("tensor"), "tensor"),
        (SPECTRA, shape("scalar"), "scalar"),
        ({"file": str(ROOT / "example_data/o3.h5"), "polarization": "scalar"}, {}, "scalar"),
        ({"file": str(ROOT / "example_data/made_up_sky_map.h5"), "polarization": "vector"}, {}, "vector"),
    ],
)
def test_every_form_of_a_result_names_its_polarization(data, signal, polarization):
    assert run(input=data, signal=signal)["polarization"] == polarization
    summary, line, table = (cli("show", "config.result.h5", "--format", f).stdout for f in ("text", "json", "tsv"))
    (headline,) = (line for line in summary.splitlines() if line.startswith("90% upper limit"))
    assert (f"({polarization} polarization)" in headline) == (polarization != "tensor")
    assert json.loads(line)["polarization"] == polarization
    assert [row.split("\t")[14] for row in table.splitlines()] == ["polarization", polarization]


def test_a_polarization_that_only_some_baselines_state_is_warned_of():
    data = estimate(polarization="vector") | {"H1V1": {"point_estimate": 0, "sigma": 1e-8}}
    (warning,) = run(input=data).warnings
    assert "no polarization is stated for H1V1" in warning


def test_a_released_result_is_known_to_be_for_its_polarization():
    assert "(vector polarization)" in cli("show", RELEASED_VECTOR_SEARCH).stdout
    shutil.copyfile(RELEASED_VECTOR_SEARCH, "earlier.h5")
    assert "is for the vector polarization" in refusal(input=SPECTRA, signal=power_law(), prior=EARLIER)
    run(input=SPECTRA, signal=power_law())
    assert "polarization: expected vector, actual tensor" in cli("diff", "earlier.h5", "config.result.h5").stdout


def test_a_posterior_serves_its_own_polarization_only_whichever_kind_made_it():
    first = run(input=VECTOR_SEARCH, signal=power_law(), output="earlier.h5")
    again = run(input=VECTOR_SEARCH, signal=power_law(), prior=EARLIER)
    assert again.upper_limit < first.upper_limit
    assert run(input=VECTOR_SEARCH, signal=shape("vector"), prior=EARLIER).upper_limit == approx(again.upper_limit)
    assert "but this limit is for tensor" in refusal(input=VECTOR_SEARCH, signal=shape("tensor"), prior=EARLIER)
    assert "but this limit is for tensor" in refusal(input=estimate(), prior=EARLIER)


@pytest.mark.parametrize("is_released", [False, True])
@pytest.mark.parametrize(
    ("stated", "signal", "fits"),
    [
        ({}, power_law(3), True),
        ({"alpha": 0.667, "fref": 25}, power_law(), True),
        ({"alpha": 0, "fref": 50}, power_law(0), True),
        ({"alpha": 3}, power_law(3), True),
        ({"alpha": 3}, power_law(0), False),
        ({"alpha": 3, "fref": 50}, power_law(3), False),
        ({"alpha": 0}, power_law({"scan": [0, 3]}), False),
    ],
)
def test_an_amplitude_serves_the_power_law_that_its_data_were_stored_for(stated, signal, fits, is_released):
    run(input=estimate(**stated), output="earlier.h5")
    if is_released:
        as_stored_by_0_2_0("earlier.h5")
    ran = cli("upper-limit", write_config(input=SPECTRA, signal=signal, prior=EARLIER))
    assert (ran.exit_code, "its posterior is on Omega" in ran.stderr) == ((0, False) if fits else (2, True))


def test_a_released_amplitude_is_known_by_its_note_on_a_pygwb_parameter_file():
    np.savez("point_estimate_sigma_1-2.npz", point_estimate=1e-9, sigma=1e-8)
    Path("parameters_1-2_final.ini").write_text("[postprocessing]\npolarization = tensor\nalpha = 3\nfref = 50\n")
    run(input={"H1L1": "point_estimate_sigma_1-2.npz"}, output="earlier.h5")
    as_stored_by_0_2_0("earlier.h5")
    assert "is on Omega at 50 Hz with alpha 3," in refusal(input=estimate(alpha=3, fref=25), prior=EARLIER)
    assert run(input=estimate(alpha=3, fref=50), prior=EARLIER).warnings == ()


def test_a_scan_of_alpha_has_its_summary_and_takes_no_posterior_for_one_alpha():
    scan = power_law({"scan": [0, 3]})
    summary = cli("upper-limit", write_config(input=SPECTRA, signal=scan)).stdout
    assert summary.startswith("90% upper limits on Omega at 25 Hz, for a scan of alpha (2)")
    assert "power law, alpha scanned" in summary
    run(input=SPECTRA, signal=power_law(0), output="earlier.h5")
    assert "with alpha scanned" in refusal(input=SPECTRA, signal=scan, prior=EARLIER)


@pytest.mark.parametrize("is_map", [False, True])
def test_the_last_column_of_csv_flags_limits_at_the_priors_floor(is_map):
    calul.write_input("map.h5", {"H1L1": (np.zeros(2), np.array([1e-8, 1e-14]))})
    settings = {"input": "map.h5"} if is_map else {"input": SPECTRA, "signal": power_law({"scan": [0, 12]})}
    run_file(write_config(prior=LOG_UNIFORM, **settings))
    rows = csv.reader(cli("export", "config.result.h5", "-o", "-").stdout.splitlines())
    assert [row[-1] for row in rows] == ["at_prior_min", "0", "1"]
