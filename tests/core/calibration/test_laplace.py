import numpy as np
import pytest

from calul.core.calibration import laplace
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Baseline, Network

BASELINES = [Baseline("HL", ("H", "L")), Baseline("HV", ("H", "V")), Baseline("LV", ("L", "V")), Baseline("X", ("X",))]


def largest_error(factors, scale):
    """With deltas and noise that are both so many times as large, from faint signals to loud ones."""
    random = np.random.default_rng(0)
    deltas = {"H": 0.07 * scale, "L": 0.06 * scale, "V": 0.05 * scale, "X": 0}
    model = CalibrationModel(Network.of(BASELINES, deltas), "numerical", factors)
    expected_snr = random.uniform(0.3, 1, (4, 100)) * np.geomspace(0.1, 300, 100) / scale
    snr = random.normal(expected_snr * model.backend().latent.calibration(random.normal(size=(3, 100))))
    a = expected_snr**2
    b = expected_snr * snr
    exact, _ = model.backend().log_likelihood(a, b, 3)
    return abs(laplace.backend(model).log_likelihood(a, b, 0)[0] - exact).max()


@pytest.mark.parametrize("factors", ["log-normal", "gaussian"])
def test_it_errs_at_order_delta_squared(factors):
    """On a Gaussian factor's prior alone, the next term of Laplace's series is 11/12 delta². The data add to that."""
    for scale in (1, 0.3):
        assert largest_error(factors, scale) < 2 * scale**2 * (0.07**2 + 0.06**2 + 0.05**2)
