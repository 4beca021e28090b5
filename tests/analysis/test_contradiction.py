import itertools

import numpy as np
import pytest
from helpers import solve
from scipy import optimize, stats

from calul.analysis.contradiction import IMPLAUSIBLE_P_VALUE, p_value


def network(instruments, delta):
    pairs = itertools.combinations(range(instruments), 2)
    return delta * np.array([[k in pair for k in range(instruments)] for pair in pairs], float)


def contradictions(*data, **settings):
    return [warning for warning in solve(*data, **settings).warnings if "contradict" in warning]


def test_the_baselines_furthest_apart_are_named():
    (warning,) = contradictions({"H1L1": (0.2, 1), "H1V1": (9, 1.5), "L1V1": (-7, 2)})
    assert "H1V1 gives 9 ± 1.5 and L1V1 gives -7 ± 2" in warning and "H1L1" not in warning


def test_the_threshold():
    gap = np.sqrt(2) * stats.norm.isf(IMPLAUSIBLE_P_VALUE / 2)
    assert not contradictions({"H1L1": (0, 1), "H1V1": (0.99 * gap, 1)}, "none")
    assert contradictions({"H1L1": (0, 1), "H1V1": (1.01 * gap, 1)}, "none")


def test_calibration_can_reconcile_loud_baselines():
    data = {"H1L1": (100, 1), "H1V1": (115, 1)}
    assert contradictions(data, "none") and not contradictions(data)
    assert contradictions(data | {"H1V1": (200, 1)})


@pytest.mark.parametrize("is_log_normal", [True, False])
def test_the_fit_against_a_general_minimizer(is_log_normal):
    spread, x, sigma = network(3, 0.1), np.array([40.0, 55, 31]), np.array([1.0, 2, 0.5])

    def residuals(values):
        gain = np.exp(spread @ values[1:]) if is_log_normal else (1 + spread * values[1:]).prod(axis=1)
        return np.r_[(x - values[0] * gain) / sigma, values[1:]]

    expected = stats.chi2.sf(2 * optimize.least_squares(residuals, [40, 0, 0, 0]).cost, 2)
    assert p_value(x, sigma, spread, is_log_normal)[0] == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize(("instruments", "mu", "trials"), [(3, 0, 3000), (3, 30, 100), (5, 1e5, 30), (67, 100, 2)])
def test_honest_baselines_raise_no_alarm(instruments, mu, trials):
    random, spread = np.random.default_rng(0), network(instruments, 0.1)
    for _ in range(trials):
        sigma = random.lognormal(0, 1, len(spread))
        x = random.normal(mu * np.exp(spread @ random.normal(size=instruments)), sigma)
        assert p_value(x, sigma, spread, True)[0] > IMPLAUSIBLE_P_VALUE


def test_a_signal_of_another_slope_is_no_contradiction_where_the_slope_is_free():
    random, f = np.random.default_rng(0), np.linspace(20, 200, 300)
    sigmas = {"H1L1": 1e-7 * (f / 25) ** 4, "H1V1": np.full(300, 1e-5)}
    data = {name: (random.normal(1e-6 * (f / 25) ** 3, sigma), sigma) for name, sigma in sigmas.items()}
    free = {"type": "power-law", "alpha": {"type": "uniform", "min": -4, "max": 4}}
    assert "shape" in contradictions({"frequencies": f, **data}, "none", signal=free | {"alpha": 0})[0]
    assert not contradictions({"frequencies": f, **data}, "none", signal=free)
    data["H1V1"] = -data["H1V1"][0], data["H1V1"][1]
    assert contradictions({"frequencies": f, **data}, "none", signal=free)
