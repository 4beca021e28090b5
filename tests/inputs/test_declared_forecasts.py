import numpy as np
import pytest
from helpers import FLAT, approx, refusal_of, run_file, solve, write_config
from scipy import stats

BINS = np.arange(10, 300.1, 0.5)


@pytest.mark.parametrize("file", ["bare.txt", "headed.csv", "with_estimates.txt", "arrays.npz"])
def test_sigmas_alone_as_a_forecast(file):
    sigma = 1e-7 * (BINS / 25) ** 2
    np.savetxt("bare.txt", np.c_[BINS, sigma])
    np.savetxt("headed.csv", np.c_[sigma, BINS], delimiter=",", header="sigma,frequency", comments="")
    np.savetxt("with_estimates.txt", np.c_[BINS, np.random.default_rng(0).normal(0, sigma), sigma])
    np.savez("arrays.npz", frequencies=BINS, sigma_spectrum=sigma)
    declared = {name: {"file": file, "forecast": True} for name in ("H1L1", "H1V1")}
    result = run_file(write_config(input=declared, signal=FLAT))
    expected = solve(dict.fromkeys(declared, (0, (sigma**-2).sum() ** -0.5))).upper_limit
    assert result.upper_limit == approx(expected) and result["simulated"] and result.warnings == ()


def test_sigmas_alone_are_refused_with_the_remedy():
    np.savetxt("bare.txt", np.c_[BINS, 1e-7 * BINS])
    np.savetxt("headed.csv", np.c_[BINS, 1e-7 * BINS], delimiter=",", header="f,sigma", comments="")
    for file in ("bare.txt", "headed.csv"):
        assert "forecast: true" in refusal_of("upper-limit", write_config(input={"H1L1": file}, signal=FLAT))


def test_a_typed_sigma_as_a_forecast():
    result = run_file(write_config(input={"H1L1": {"sigma": 2.0, "forecast": True}}, calibration={"method": "none"}))
    assert result.upper_limit == approx(2 * stats.norm.ppf(0.95)) and result["simulated"]
