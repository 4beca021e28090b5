import numpy as np
import oracles
import pytest
from helpers import DELTAS, approx, solve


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
