import numpy as np
import oracles
import pytest
from helpers import DELTAS, approx, solve
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq


@pytest.mark.parametrize("inclination", ["circular", "isotropic"])
@pytest.mark.parametrize("x", [-3, 1, 12])
def test_against_a_grid(inclination, x):
    data = {"H1L1": (x, 1), "H1V1": (x + 1, 2)}
    cosine, weight = np.polynomial.legendre.leggauss(120) if inclination == "isotropic" else (np.ones(1), np.ones(1))
    h0 = np.linspace(0, 14, 1401)
    mu = np.outer(h0**2, (((1 + cosine**2) / 2) ** 2 + cosine**2) / 2)
    likelihood = oracles.paper_likelihood(data, oracles.covariance(data, DELTAS, "linearized"), mu.ravel())
    tiny = {name: (value * 1e-50, sigma * 1e-50) for name, (value, sigma) in data.items()}
    result = solve(tiny, "linearized", signal={"type": "periodic", "inclination": inclination}, prior={"max": 14e-25})
    assert result.upper_limit == approx(1e-25 * oracles.quantile(h0, likelihood.reshape(mu.shape) @ weight, 0.9))


@pytest.mark.parametrize("x", [-5, 2, 25])
def test_isotropic_with_a_log_normal_factor(x):
    """The flat prior on h0 gives a source at inclination c the face-on posterior, stretched by 1 / r(c)."""
    z, v = np.linspace(-9, 9, 401), np.linspace(0, 12, 4001)
    face_on = np.exp(-0.5 * (x - np.outer(v**2, np.exp(0.15 * z))) ** 2 - 0.5 * z**2).sum(axis=1)
    below = CubicSpline(v, face_on).antiderivative()
    cosine, weight = np.polynomial.legendre.leggauss(200)
    r = np.sqrt((((1 + cosine**2) / 2) ** 2 + cosine**2) / 2)
    exact = brentq(lambda h0: (weight / r) @ (below(np.minimum(r * h0, 12)) - 0.9 * below(12)), 0, 40)
    signal = {"type": "periodic", "inclination": "isotropic"}
    result = solve({"H1L1": (x, 1)}, deltas=None, own={"H1L1": 0.15}, signal=signal)
    assert abs(result.upper_limit / exact - 1) <= result.numerical_error <= 1e-6
