import json
from pathlib import Path

import numpy as np
import pytest
from helpers import DELTAS, ESTIMATES, FLAT, approx, cli, refusal_of, run, solve, write_config, write_noise_map
from scipy import stats
from spectra import spectra, summed, uniform, write_envelope

import calul

pytestmark = pytest.mark.filterwarnings("ignore::calul.CalulWarning")
ONE = {"H1L1": (0.0, 1.0)}
TEN_PERCENT = {"H1": 0.1, "L1": 0.1}


def coverage(data=ESTIMATES, trials=4000, method="numerical", factors="log-normal", deltas=DELTAS, **settings):
    calibration = {"method": method, "prior": factors, "instruments": deltas}
    return calul.coverage(data, calibration=calibration, trials=trials, **{"prior": {"max": 30}} | settings)


def assert_right(found):
    assert abs(found.coverage - found.observed.credible_level) < 3 * found.coverage_error
    assert stats.kstest(found.ranks, "uniform").pvalue > 1e-3


def coverage_on_a_grid(log_likelihood):
    """For one baseline with sigma 1, two log-normal factors of 10% and a flat prior to 30. It draws nothing."""
    mu = (np.arange(1500) + 0.5) / 50
    x = np.arange(-6, 70, 0.1)
    log_l = log_likelihood(x[:, None], mu)
    posterior = np.exp(log_l - log_l.max(axis=1, keepdims=True)).cumsum(axis=1)
    limits = np.array([np.interp(0.9 * row[-1], row, mu + 0.01) for row in posterior])
    least_x = np.interp(mu, limits, x, left=-np.inf, right=np.inf)  # The limit rises with x.
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    return (stats.norm.sf(least_x[:, None] - mu[:, None] * np.exp(0.02**0.5 * z)) @ weights).mean() / weights.sum()


@pytest.mark.parametrize(("method", "variance"), [("none", 0), ("linearized", 0.02), ("per-baseline", 0.0201)])
def test_the_closed_forms_cover_as_a_grid_says(method, variance):
    expected = coverage_on_a_grid(lambda x, mu: stats.norm.logpdf(x, mu, np.sqrt(1 + variance * mu**2)))
    found = coverage(ONE, 100_000, method, deltas=TEN_PERCENT)
    assert abs(found.coverage - expected) < 3 * found.coverage_error
    assert found.coverage_error == approx(np.sqrt(expected * (1 - expected) / 1e5), 0.03)
    assert method != "none" or round(100 * found.coverage) == 74


@pytest.mark.parametrize("factors", ["log-normal", "gaussian"])
@pytest.mark.parametrize("largest", [5, 300])
def test_the_method_numerical_is_right(factors, largest):
    assert_right(coverage(trials=20_000, factors=factors, prior={"max": largest}))


@pytest.mark.parametrize(
    "settings",
    [
        {"prior": {"type": "log-uniform", "min": 1e-4, "max": 100}, "credible_level": 0.95},
        {"prior": {"type": "log-normal", "median": 3, "sigma": 1}},
        {"prior": {"min": 10, "max": 12}},
        {"prior": {"type": "posterior", "file": "config.result.h5"}},
        {"prior": {"max": 6}, "signal": {"type": "periodic", "inclination": "circular"}},
        {"prior": {"max": 6}, "signal": {"type": "periodic", "inclination": "isotropic"}, "trials": 60},
        {"method": "none", "deltas": None},
    ],
    ids=str,
)
def test_other_priors_and_signals(settings):
    run()
    assert_right(coverage(**settings))


def test_spectra_give_the_trials_of_their_summed_estimates():
    data = spectra()
    settings = {"trials": 500, "prior": {"max": 1e-7}}
    of_spectra = coverage(data, signal={"type": "power-law", "alpha": 3}, **settings)
    of_estimates = coverage(summed(data, (data["frequencies"] / 25) ** 3), **settings)
    assert of_spectra.ranks == pytest.approx(of_estimates.ranks, abs=1e-6)


def test_a_fixed_foreground_is_in_the_trials():
    signal = {"type": "spectrum", "formula": "(f / 25)^2", "plus": {"formula": "1", "amplitude": 3e-7}}
    data = spectra(signal=lambda f: 3e-7)
    assert_right(coverage(data, signal=signal, prior={"max": 1e-7}))
    assert coverage(data, 1000, "none", signal=signal, prior={"max": 1e-7}).coverage < 0.8


def test_envelopes_are_in_the_trials():
    """This one has a bias, which only the method `none` does not know."""
    envelope = {"envelope": write_envelope("H1.txt", m=np.array([0.15, 0.05]), s=np.array([0.08, 0.02]))}
    settings = {"deltas": {"H1": envelope, "L1": 0.02}, "signal": FLAT, "prior": {"max": 3e-7}}
    data = spectra(noise={"H1L1": 1})
    assert_right(coverage(data, 1000, **settings))
    assert coverage(data, 1000, "linearized", **settings).coverage == pytest.approx(0.9, abs=0.035)
    assert coverage(data, 1000, "none", **settings).coverage < 0.6


def test_expected_limits_of_one_baseline_are_those_at_so_many_sigma():
    expected = [solve({"H1L1": (x, 1.0)}, prior={"max": 30}).upper_limit for x in range(-2, 3)]
    found = coverage({"H1L1": (0.7, 1.0)}, 10)
    assert found.expected_limits == approx(expected, 1e-3)
    assert found.observed_limit == solve({"H1L1": (0.7, 1.0)}, prior={"max": 30}).upper_limit


def test_expected_limits_are_the_quantiles_of_a_map_of_noise():
    random = np.random.default_rng(0)
    noise = {name: (random.normal(0, sigma, 40_000), np.full(40_000, sigma)) for name, (_, sigma) in ESTIMATES.items()}
    limits = solve(noise, prior={"max": 30}, tolerance=1e-3).upper_limit
    assert coverage(trials=10).expected_limits == approx(np.quantile(limits, stats.norm.cdf(range(-2, 3))), 0.015)


def test_the_command():
    config = write_config(prior={"max": 30})
    expected = coverage(trials=2000, seed=5)
    printed = json.loads(cli("coverage", config, "--trials", 2000, "--seed", 5, "--format", "json").stdout)
    for name in ("coverage", "coverage_error", "observed_limit", "expected_limits"):
        assert np.array_equal(printed[name], getattr(expected, name))
    header, row = cli("coverage", config, "--trials", 2000, "--format", "tsv").stdout.splitlines()
    assert header.split("\t") == list(printed) and float(row.split("\t")[0]) != printed["coverage"]

    ignoring = cli("coverage", config, "--set", "calibration.method=none", "--plot", "pp.svg")
    assert ignoring.stderr == "" and "too low" in ignoring.stdout and "H1 7%" in ignoring.stdout
    assert "10,000 simulated trials" in Path("pp.svg").read_text() and not list(Path().glob("*.h5"))


def test_what_it_refuses():
    calul.write_input("spectra.h5", spectra())
    calul.write_input("modes.h5", {"H1L1": {"dirty_map": [1.0, 2], "fisher": np.eye(2)}})
    proper = {"prior": {"max": 30}}
    free = {"input": "spectra.h5", "signal": {"type": "power-law", "alpha": uniform(0, 3)}}
    modes = {"input": "modes.h5", "signal": {"type": "modes"}, "prior": {"type": "gaussian", "sigma": 1}}
    for settings, words in (
        ({}, "needs a proper prior"),
        (proper | free, "varies alpha"),
        (proper | {"input": write_noise_map("map.h5", 10)}, "this is a map"),
        (modes, "has several"),
    ):
        assert words in refusal_of("coverage", write_config(**settings))
    assert "1,000,000 trials" in refusal_of("coverage", write_config(**proper), "--trials", 0)
    assert "seed" in refusal_of("coverage", write_config(**proper), "--seed", -1)
