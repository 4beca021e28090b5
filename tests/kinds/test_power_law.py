import numpy as np
import oracles
import pytest
from helpers import FIELD_DATA, approx, estimates_of, needs_field_data, run, solve
from scipy.integrate import simpson
from scipy.stats import norm

from calul import InputError


def spectrum(frequencies, omega=0.0, alpha=0.0, seed=0):
    sigma = 3 * (1 + (frequencies / 40) ** 3)
    estimate = np.random.default_rng(seed).normal(omega * (frequencies / 25) ** alpha, sigma)
    return {"frequencies": frequencies, "point_estimate_spectrum": estimate, "sigma_spectrum": sigma}


def least_squares(data, alpha, fref=25, used=slice(None)):
    f, x, sigma = (values[used] for values in data.values())
    shape = (f / fref) ** alpha / sigma
    return shape @ (x / sigma) / (shape @ shape), (shape @ shape) ** -0.5


def test_each_baseline_combines_its_own_bins():
    data = {"H1L1": spectrum(np.arange(0.0, 80)), "H1V1": spectrum(np.geomspace(15, 300, 50), seed=1)}
    data["H1L1"]["sigma_spectrum"][[30, 31, 32]] = 0, np.inf, np.nan
    data["H1L1"]["point_estimate_spectrum"][33] = np.nan
    result = solve(data, signal={"type": "power-law", "alpha": "2/3", "fref": 40, "band": [20, 60]})
    f = data["H1V1"]["frequencies"]
    used = {"H1L1": np.r_[20:30, 34:61], "H1V1": (f >= 20) & (f <= 60)}
    expected = {name: least_squares(data[name], 2 / 3, 40, used[name]) for name in data}
    for name, estimate in estimates_of(result).items():
        assert estimate == approx(expected[name], 1e-12)
    assert result["input/H1L1/bins_left_out"] == 80 - 37
    assert result.upper_limit == approx(solve(expected).upper_limit)


def test_the_sensitive_band_holds_99_percent():
    flat = {
        "frequencies": np.arange(1.0, 251),
        "point_estimate_spectrum": np.zeros(250),
        "sigma_spectrum": np.ones(250),
    }
    result = solve({"H1L1": flat}, signal={"type": "power-law", "alpha": 0})
    assert list(result["sensitive_band"]) == [1, 248]
    assert list(result["quoted_band"]) == [1, 246]  # sqrt(245 / 250) is just below 0.99.


@needs_field_data
def test_the_o3_estimates():
    sources = {name: str(FIELD_DATA / f"o3/C_O3_{name}.dat") for name in ("HL", "HV", "LV")}
    estimates = estimates_of(run(input=sources, signal={"type": "power-law", "alpha": 3}))
    assert np.ravel(list(estimates.values())) * 1e9 == approx(
        [-1.30840, 0.936133, 9.13413, 4.13570, -4.84502, 3.13884], 1e-5
    )


@pytest.mark.parametrize(
    ("omega", "prior"),
    [
        (0, {"type": "uniform", "min": -3, "max": 4}),
        (0, {"type": "gaussian", "mean": 1, "sigma": 1}),
        (8, {"type": "uniform", "min": -3, "max": 4}),
        (20, {"type": "gaussian", "mean": 0, "sigma": 0.1}),  # The data outweigh this prior, over 8 sigma out.
    ],
)
def test_a_free_alpha_against_a_grid(omega, prior):
    data = spectrum(np.arange(20.0, 70), omega, alpha=2)
    alpha, mu = np.linspace(prior.get("min", -7), prior.get("max", 8), 1501), np.linspace(0, 150**0.25, 3001) ** 4
    x, sigma = np.array([least_squares(data, slope) for slope in alpha]).T[:, :, None]
    joint = (
        norm.pdf(x, mu, np.hypot(sigma, 0.1 * mu)) * sigma * np.exp(0.5 * ((x / sigma) ** 2 - (x / sigma).max() ** 2))
    )
    joint *= norm.pdf(alpha, prior["mean"], prior["sigma"])[:, None] if "sigma" in prior else 1
    settings = {"deltas": None, "own": {"H1L1": 0.1}, "prior": {"max": 150}}
    result = solve({"H1L1": data}, "linearized", signal={"type": "power-law", "alpha": prior}, **settings)
    assert result.upper_limit == approx(oracles.quantile(mu, simpson(joint, x=alpha, axis=0), 0.9), 2e-6)
    median = np.interp(0.5, result["alpha_posterior/cdf"], result["alpha_posterior/alpha"])
    assert median == pytest.approx(oracles.quantile(alpha, simpson(joint, x=mu), 0.5), abs=1e-4)
    assert np.trapezoid(result["posterior/density"], result["posterior/mu"]) == approx(1, 1e-4)
    assert np.trapezoid(result["alpha_posterior/density"], result["alpha_posterior/alpha"]) == approx(1, 1e-4)


def test_a_narrow_prior_on_alpha_equals_a_fixed_alpha():
    data = {"H1L1": spectrum(np.arange(20.0, 70), 2), "H1V1": spectrum(np.arange(20.0, 50), 2, seed=1)}
    narrow = {"type": "gaussian", "mean": 1, "sigma": 1e-4}
    free, fixed = (
        solve(data, signal={"type": "power-law", "alpha": alpha}, prior={"max": 50}) for alpha in (narrow, 1)
    )
    assert (free.upper_limit, free.log_bayes_factor) == approx((fixed.upper_limit, fixed.log_bayes_factor))


def test_a_band_without_data_and_data_without_a_spectrum():
    with pytest.raises(InputError, match="none of its 50 bins between 20 and 69 Hz"):
        solve({"H1L1": spectrum(np.arange(20.0, 70))}, signal={"type": "power-law", "alpha": 0, "band": [100, 200]})
    with pytest.raises(InputError, match="no input holds a spectrum"):
        solve(signal={"type": "power-law", "alpha": 0})
    with pytest.raises(InputError, match="counts as one for alpha = 0, not 3"):
        solve({"H1L1": spectrum(np.arange(20.0, 70)), "H1V1": (0, 1)}, signal={"type": "power-law", "alpha": 3})
