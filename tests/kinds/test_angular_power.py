import numpy as np
import oracles
import pytest
from helpers import DELTAS, approx, solve
from scipy.stats import multivariate_normal, norm

from calul import InputError

SIGNAL = {"type": "angular-power"}


@pytest.mark.parametrize(
    ("method", "epsilon"), [("numerical", 0.2), ("linearized", 0.1), ("linearized", 0.2), ("none", 0.1)]
)
@pytest.mark.parametrize("amplitude", [0, 30])
def test_one_baseline_against_the_datas_own_covariance(method, epsilon, amplitude):
    """The dirty map of one l is N(0, F + (lambda c)² F²)."""
    random = np.random.default_rng(0)
    response = random.normal(size=(12, 9))
    fisher, dirty = response.T @ response, response.T @ random.normal(response @ random.normal(0, amplitude, 9))
    data = {"H1L1": {"dirty_map": dirty, "fisher": fisher}} | oracles.degrees(2)
    result = solve(data, method, deltas=None, own={"H1L1": epsilon}, signal=SIGNAL, prior={"max": 100})
    z, t = np.linspace(-8, 8, 3201), np.linspace(0, np.arcsinh(1000), 1001)
    calibration = {"numerical": np.exp(epsilon * z), "linearized": 1 + epsilon * z, "none": 1 + 0 * z}[method]
    for l in range(3):
        own = slice(l * l, (l + 1) ** 2)
        values, vectors = np.linalg.eigh(fisher[own, own])
        gain = np.outer(np.sinh(t) / 10, calibration)
        terms = (
            norm.pdf(x, 0, np.sqrt(w + (gain * w) ** 2)) for x, w in zip(dirty[own] @ vectors, values, strict=True)
        )
        density = np.prod(list(terms), axis=0) @ norm.pdf(z) * np.cosh(t)
        expected = np.sinh(oracles.quantile(t, density, 0.9)) / 10
        assert abs(result.upper_limit[l] / expected - 1) <= result.numerical_error[l] + 1e-7
        assert result.numerical_error[l] <= (1e-6 if epsilon < 0.2 or method == "numerical" else 1e-3)


def test_the_bayes_factor_without_calibration():
    fisher, dirty = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 1]]), np.array([1.0, -3, 2])
    data = {"H1L1": {"dirty_map": dirty, "fisher": fisher}, "l": [1, 1, 1], "m": [-1, 0, 1]}
    scale = np.linspace(0, 5, 501)
    density = np.array([multivariate_normal.pdf(dirty, cov=fisher + c**2 * fisher @ fisher) for c in scale])
    result = solve(data, "none", signal=SIGNAL, prior={"max": 5})
    assert result.log_bayes_factor[0] == approx(np.log(np.trapezoid(density / density[0], scale) / 5), 1e-5)


def test_the_limit_covers_at_its_level():
    random, labels, trials = np.random.default_rng(3), {"l": [2] * 5, "m": list(range(-2, 3))}, 120
    covered = 0
    for truth in random.uniform(0, 3, trials):
        data = oracles.observed_modes(random, random.normal(0, truth, 5), DELTAS, noise=1, rows=2)
        covered += truth <= solve(data | labels, signal=SIGNAL, prior={"max": 3}, tolerance=1e-2).upper_limit[0]
    assert covered / trials == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / trials))


def test_the_monopole_needs_a_bound_and_an_unseen_l_has_no_limit():
    seen = np.r_[np.ones(4), np.zeros(5)]
    result = solve({"H1L1": {"dirty_map": seen, "fisher": np.diag(seen)}} | oracles.degrees(2), signal=SIGNAL)
    assert "for l = 0 depends" in result.warnings[0] and "prior.max" in result.warnings[0]
    assert "sensitive to l = 2" in result.warnings[1]
    assert list(np.isnan(result.upper_limit)) == [False, False, True]


def test_l_and_m_are_required():
    with pytest.raises(InputError, match="needs each mode's l and m"):
        solve({"H1L1": {"dirty_map": [1.0], "fisher": [[1.0]]}}, signal=SIGNAL)
