import json
from pathlib import Path

import numpy as np
import pytest
from draws import like_envelope, write_draws
from helpers import FIELD_DATA, approx, needs_field_data, run

import calul

HERE = Path(__file__).parent
CASES = [
    pytest.param(case, id=case["name"], marks=[needs_field_data] * ("data/" in json.dumps(case)))
    for path in sorted(HERE.glob("reference/*.json"))
    for case in json.loads(path.read_text())
]


def located(source):
    if isinstance(source, dict):
        return {key: located(value) for key, value in source.items()}
    if isinstance(source, str) and source.startswith(("data/", "reference/")):
        return str((FIELD_DATA.parent if source.startswith("data/") else HERE) / source)
    return source


def with_peaks(files, peaks):
    """Copies of the spectra with log-normal peaks added."""
    copies = {baseline: f"{baseline}.npy" for baseline in files}
    for baseline, file in files.items():
        table = np.loadtxt(file)
        for peak in peaks:
            distance = np.log(table[:, 0] / peak["at"]) / peak["width"]
            table[:, 1] += peak["gains"][baseline] * peak["amplitude"] * np.exp(-(distance**2) / 2)
        np.save(copies[baseline], table)
    return copies


@pytest.mark.parametrize("case", CASES)
def test_reference_value(case):
    config = located(case["config"])
    if "inject" in case:
        config["input"] = with_peaks(config["input"], case["inject"])
    for name, (envelope, octaves, compound) in case.get("draws", {}).items():
        write_draws(name, *like_envelope(located(envelope), octaves), compound=compound)
    if "data" in case:
        calul.write_input("input.h5", case["data"])
        config["input"] = "input.h5"
    result = run(**{"input": None} | config)
    assert result.upper_limit == approx(np.array(case["upper_limit"]), case["tolerance"])
    # The references are given to eight digits or more.
    assert np.all(abs(result.upper_limit / case["upper_limit"] - 1) <= result.numerical_error + 1e-7)
    if "log_bayes_factor" in case:
        assert result.log_bayes_factor == pytest.approx(np.array(case["log_bayes_factor"]), abs=100 * case["tolerance"])
