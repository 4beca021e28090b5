import numpy as np
import pytest
from helpers import approx
from scipy.special import log_ndtr

from calul.core.calibration.gaussian_factors import FEW_VALUES, _log_ndtr


@pytest.mark.parametrize(("lowest", "count"), [(-29.9, FEW_VALUES), (-1000, FEW_VALUES), (-29.9, 2 * FEW_VALUES)])
def test_few_values_and_many_agree_with_scipy(lowest, count):
    x = np.linspace(lowest, 9, count)
    assert _log_ndtr(x) == approx(log_ndtr(x), 1e-13)
