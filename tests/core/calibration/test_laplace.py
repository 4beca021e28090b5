import numpy as np
import pytest

from calul.core.calibration import laplace
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Baseline, Network

BASELINES = [Baseline("HL", ("H", "L")), Baseline("HV", ("H", "V")), Baseline("LV", ("L", "V")), Baseline("X", ("X",))]


@pytest.mark.parametrize("factors", ["log-normal", "gaussian"])
def test_it_errs_at_order_delta_squared(factors):
    random = np.random.default_rng(0)
    model = CalibrationModel(Network.of(BASELINES, {"H": 0.07, "L": 0.06, "V": 0.05, "X": 0}), "numerical", factors)
    expected_snr = random.uniform(0.3, 1, (4, 200)) * np.geomspace(0.1, 300, 200)
    snr = random.normal(expected_snr * model.backend().latent.calibration(random.normal(size=(3, 200))))
    a = expected_snr**2
    b = expected_snr * snr
    exact, _ = model.backend().log_likelihood(a, b, 3)
    assert laplace.backend(model).log_likelihood(a, b, 0)[0] == pytest.approx(exact, abs=2 * 0.07**2)
