import pickle

import h5py
import numpy as np
import oracles
import pytest
from helpers import DELTAS, ESTIMATES, ROOT, approx, run, solve

import calul

CALIBRATION = {"instruments": DELTAS}


def test_the_public_names():
    names = "CalulError CalulWarning ComputationError InputError Likelihood Result __version__ coverage"
    names += " read_result simulate upper_limit write_input"
    assert calul.__all__ == names.split() and all(hasattr(calul, name) for name in calul.__all__)


def test_the_api_and_the_command_line_agree():
    calul.write_input("data.h5", ESTIMATES)
    stored = run(input="data.h5", prior={"max": 30})
    direct = solve(prior={"max": 30})
    files = {"files/name", "files/sha256", "files/size"}
    assert stored.datasets.keys() == direct.datasets.keys() | files
    for name, value in direct.datasets.items():
        np.testing.assert_array_equal(stored[name], value, err_msg=name)


@pytest.mark.parametrize(
    "data", [{}, [1, 2], {"H1L1": 1.0}, {"H1L1": ("a", "b")}, {"H1L1": {"sigma": 1}}, {"H1L1": (1, [1, [2]])}]
)
def test_bad_data_are_an_input_error(data):
    with pytest.raises(calul.InputError):
        calul.upper_limit(data, calibration=CALIBRATION)
    with pytest.raises(calul.InputError):
        calul.write_input("data.h5", data)


def test_the_likelihood_of_any_spectrum():
    f = np.arange(20.0, 30)
    x = np.random.default_rng(0).normal(1, 1, (3, 10))
    sigma = np.where(f == 25, np.inf, 1.5)
    data = {
        name: {"point_estimate_spectrum": row, "sigma_spectrum": sigma} for name, row in zip(ESTIMATES, x, strict=True)
    }
    likelihood = calul.Likelihood(data | {"frequencies": f}, calibration=CALIBRATION)
    model = 2 * np.exp(-abs(f - 24) / 3)
    calibration, weight = oracles.calibration_grid(ESTIMATES, DELTAS)
    logs = (x @ (model / sigma**2)) @ calibration - 0.5 * np.sum((model / sigma) ** 2) * (calibration**2).sum(axis=0)
    assert likelihood(model) == pytest.approx(np.log(weight @ np.exp(logs)), abs=1e-6)
    assert likelihood(lambda f: 2 * np.exp(-abs(f - 24) / 3)) == pickle.loads(pickle.dumps(likelihood))(model)
    for bad in (model[1:], model * np.nan, model + 1j):
        with pytest.raises(calul.InputError, match="prediction"):
            likelihood(bad)


def test_a_prediction_of_either_sign_for_each_baseline():
    f = np.arange(20.0, 30)
    models = np.array([np.sin(f), -np.ones(10), np.zeros(10)])
    x = np.random.default_rng(0).normal(models, 0.5)
    data = {name: {"point_estimate_spectrum": x[k], "sigma_spectrum": f * 0 + 0.5} for k, name in enumerate(ESTIMATES)}
    likelihood = calul.Likelihood(data | {"frequencies": f}, calibration=CALIBRATION)
    calibration, weight = oracles.calibration_grid(ESTIMATES, DELTAS)
    logs = 4 * (x * models).sum(axis=1) @ calibration - 2 * (models**2).sum(axis=1) @ calibration**2
    prediction = {"L1V1": 0, "HL": np.sin, "V1-H1": models[1]}
    assert likelihood(prediction) == pytest.approx(np.log(weight @ np.exp(logs)), abs=1e-6)
    assert pickle.loads(pickle.dumps(likelihood))(prediction) == likelihood(prediction)
    for bad in ({}, {"H1L1": 1}, prediction | {"H1L1": 1}, {"H1L1": 1, "H1V1": 1, "H1K1": 1}):
        with pytest.raises(calul.InputError, match="Give one for each baseline"):
            likelihood(bad)


def test_the_likelihood_of_complex_modes_equals_that_of_real_ones():
    def likelihood(kind, **modes):
        with h5py.File(ROOT / f"tests/reference/sky_{kind}.h5") as root:
            data = {name: {key: root[name][key][()] for key in root[name]} for name in ESTIMATES}
            vector = [
                modes.get("up" if m > 0 else "down", 0) * (l == 1 and m != 0)
                for l, m in zip(root["l"], root["m"], strict=True)
            ]
        return calul.Likelihood(data, calibration=CALIBRATION)(vector)

    a = 1 + 2j
    assert likelihood("complex", up=a, down=-a.conjugate()) == approx(
        likelihood("real", up=-np.sqrt(2), down=2 * np.sqrt(2))
    )
