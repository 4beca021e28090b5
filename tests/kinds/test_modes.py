import h5py
import numpy as np
import oracles
import pytest
from helpers import DELTAS, ESTIMATES, ROOT, approx, every_method, run, solve
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import norm

import calul


def modes(data, sigma=1.0, *arguments, **settings):
    return solve(data, *arguments, signal={"type": "modes"}, prior={"type": "gaussian", "sigma": sigma}, **settings)


def mixture(data, calibration, weight, sigma):
    """Weights, means and covariances of the Gaussian posterior at each calibration."""
    dirty, fisher = (np.array([own[key] for own in data.values()]) for key in ("dirty_map", "fisher"))
    covariance = np.linalg.inv(np.einsum("kn,kpq->npq", calibration**2, fisher) + np.eye(dirty.shape[1]) / sigma**2)
    b = calibration.T @ dirty
    mean = np.einsum("npq,nq->np", covariance, b)
    logs = np.log(weight) + 0.5 * ((b * mean).sum(axis=1) + np.linalg.slogdet(covariance / sigma**2)[1])
    return np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum(), mean, covariance, np.logaddexp.reduce(logs)


def mixture_quantile(weight, mean, covariance, mode, level):
    sd = np.sqrt(covariance[:, mode, mode])
    return brentq(lambda x: weight @ ndtr((x - mean[:, mode]) / sd) - level, -1e4, 1e4, xtol=1e-12)


@pytest.mark.parametrize(
    ("method", "factors"), [("numerical", "log-normal"), ("numerical", "gaussian"), ("linearized", "linearized")]
)
def test_against_a_grid_of_calibrations(method, factors):
    data = oracles.observed_modes(np.random.default_rng(0), np.array([3, -2, 0.5, 0]), DELTAS, noise=1.5, rows=2)
    result = modes(data, 2.0, method, "gaussian" if factors == "gaussian" else "log-normal")
    calibration, prior = oracles.calibration_grid(data, DELTAS, factors, 33)
    weight, mean, covariance, evidence = mixture(data, calibration, prior, 2.0)
    expected = np.array(
        [[mixture_quantile(weight, mean, covariance, k, p) for p in (0.9, 0.05, 0.95)] for k in range(4)]
    )
    assert np.c_[result.upper_limit, result["interval"]] == pytest.approx(expected, abs=2e-6)
    assert result["mean"] == pytest.approx(weight @ mean, abs=1e-6)
    spread = np.cov(mean.T, aweights=weight, ddof=0) + np.tensordot(weight, covariance, 1)
    assert result["covariance"] == pytest.approx(spread, abs=1e-6)
    assert result.log_bayes_factor == pytest.approx(evidence, abs=1e-6)
    if factors == "log-normal":
        h1 = np.log(calibration[0] * calibration[1] / calibration[2]) / 2 / DELTAS["H1"]
        assert result["calibration/pull"][0] == pytest.approx(weight @ h1, abs=1e-5)


def test_loud_components_that_different_baselines_measure():
    """Each component has its own factor, so its marginal is that of a one-dimensional problem."""
    values, own = [300.0, -40.0, 0.5], dict(zip(ESTIMATES, (0.1, 0.15, 0.05), strict=True))
    data = {
        name: {"dirty_map": x * row, "fisher": np.diag(row)}
        for name, x, row in zip(own, values, np.eye(3), strict=True)
    }
    result = modes(data | {"names": ["a", "b", "c"]}, 200.0, deltas=None, own=own)
    z = np.linspace(-8, 8, 8001)
    for k, name in enumerate(own):
        alone = {name: {"dirty_map": [values[k]], "fisher": [[1.0]]}}
        expected = mixture_quantile(*mixture(alone, np.exp(own[name] * z)[None], norm.pdf(z), 200.0)[:3], 0, 0.9)
        assert result.upper_limit[k] == approx(expected)
    assert list(result["names"]) == ["a", "b", "c"] and not result.warnings


@every_method
def test_one_mode_has_the_main_jobs_likelihood(method, factors):
    data = {name: {"dirty_map": [x / sigma**2], "fisher": [[sigma**-2]]} for name, (x, sigma) in ESTIMATES.items()}
    likelihood = calul.Likelihood(data, calibration={"method": method, "prior": factors, "instruments": DELTAS})
    main = solve(ESTIMATES, method, factors, prior={"max": 50})
    for mu, density in zip(main["posterior/mu"][:3000:500], main["posterior/density"][:3000:500], strict=True):
        assert likelihood([mu]) == pytest.approx(np.log(density * 50) + main.log_bayes_factor, abs=1e-4)
    grid = np.linspace(-7, 8, 301)
    density = np.exp([likelihood([mu]) for mu in grid]) * norm.pdf(grid, 0, 2)
    assert modes(data, 2.0, method, factors).upper_limit[0] == approx(oracles.quantile(grid, density, 0.9), 1e-5)


def test_injected_skies_are_recovered_and_covered():
    random, covered, pulls, misses = np.random.default_rng(1), [], [], []
    for _ in range(120):
        sky = random.normal(size=9)
        result = modes(oracles.observed_modes(random, sky, DELTAS, noise=0.3, rows=5), tolerance=1e-2)
        covered.append(
            [sky <= result.upper_limit, (result["interval"][:, 0] <= sky) & (sky <= result["interval"][:, 1])]
        )
        pulls.append((result["mean"] - sky) / np.sqrt(np.diag(result["covariance"])))
        misses.append(result["mean"] - sky)
    assert np.mean(covered, axis=(0, 2)) == pytest.approx(0.9, abs=0.035)
    assert np.std(misses) < 0.25
    assert np.std(pulls) == pytest.approx(1, abs=0.08)


def test_a_wide_priors_volume_pulls_the_calibration_down():
    data = {"H1L1": {"dirty_map": np.zeros(25), "fisher": np.eye(25)}}
    result = modes(data, 1e4, deltas=None, own={"H1L1": 0.1})
    assert result["calibration/pull"] == approx([-25 * 0.1], 1e-5)
    assert "H1L1 by -2.50" in result.warnings[0]


def test_a_mode_that_nothing_sees_keeps_its_prior():
    result = modes({"H1L1": {"dirty_map": [1.0, 0], "fisher": np.diag([1.0, 0])}}, 3.0)
    assert result.upper_limit[1] == approx(3 * norm.ppf(0.9))


def test_complex_harmonics_of_another_phase_convention_are_refused():
    data = {"l": [1, 1, 1], "m": [-1, 0, 1], "H1L1": {"dirty_map": [5 - 5j, 1, 5 + 5j], "fisher": np.eye(3)}}
    with pytest.raises(calul.InputError, match="without the factor"):
        solve(data, signal={"type": "angular-power"})


def test_complex_harmonics_in_any_order_are_reported_as_real_ones():
    settings = {"signal": {"type": "modes"}, "prior": {"type": "gaussian", "sigma": 5}}
    real, from_complex = (
        run(input=str(ROOT / f"tests/reference/sky_{kind}.h5"), **settings) for kind in ("real", "complex")
    )
    for name in ("upper_limit", "mean", "l", "m"):
        assert from_complex[name] == approx(real[name])
    with h5py.File(ROOT / "tests/reference/sky_complex.h5") as source, h5py.File("sky.mat", "w") as matlab:
        for name in ["l", "m", *(f"{baseline}/{key}" for baseline in ESTIMATES for key in ("dirty_map", "fisher"))]:
            matlab[name] = np.atleast_2d(source[name][()].T)
            matlab[name].attrs["MATLAB_class"] = "double"
    assert run(input="sky.mat", **settings).upper_limit == approx(real.upper_limit)


def test_single_precision_singular_matrices_need_no_regularization():
    data = oracles.observed_modes(np.random.default_rng(2), np.ones(16), DELTAS, noise=1, rows=3)
    single = {name: {key: values.astype("f4") for key, values in own.items()} for name, own in data.items()}
    assert modes(single).upper_limit == pytest.approx(modes(data).upper_limit, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fisher": np.triu(np.ones((4, 4)))}, "not Hermitian"),
        ({"fisher": np.eye(4) * (1 + 1j)}, "not Hermitian"),
        ({"fisher": np.diag([1, 1, 1, -0.01])}, "negative eigenvalue"),
        ({"fisher": np.eye(3)}, r"shape \(4,\) and fisher \(3, 3\)"),
        ({"fisher": np.diag([1.0, 1, 1, 0])}, "does not match fisher"),
        ({"dirty_map": np.ones((5, 4))}, "summed over frequency"),
        ({"dirty_map": [1, 1, 1, np.nan]}, "NaN or inf"),
        ({"dirty_map": np.ones(4, complex)}, "store them as real numbers"),
        ({"l": [0, 1, 1, 2], "m": [0, 0, 1, 0]}, "l = 1 lacks m = -1"),
        ({"l": [0, 0, 0, 0], "m": [0, 0, 0, 0]}, "repeats an m"),
        ({"l": [0, -1, 0, 1], "m": [0, 1, 1, 1]}, "not swapped"),
    ],
)
def test_bad_arrays(change, message):
    with pytest.raises(calul.InputError, match=message):
        modes({"H1L1": {"dirty_map": np.ones(4), "fisher": np.eye(4)} | oracles.degrees(1) | change})
