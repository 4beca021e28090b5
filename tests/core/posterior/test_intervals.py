"""The median and the interval of one posterior, against closed forms and direct sums."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import DELTAS, ESTIMATES, cli, run, solve
from oracles import calibration_grid, degrees, flat_prior_limit, observed_modes, quantile
from scipy.stats import truncnorm

from calul.results.diff import differences


def levels(credible_level):
    return (1 - credible_level) / 2, 0.5, (1 + credible_level) / 2


def miss(result, expected, group="posterior"):
    """The largest error, in units of the interval's width."""
    low, high = result[f"{group}/interval"]
    return abs(np.array([low, result[f"{group}/median"], high]) - expected).max() / (expected[2] - expected[0])


@pytest.mark.parametrize("snr", [-20, -1, 0, 2, 6, 300, 1e4])
@pytest.mark.parametrize("level", [0.1, 0.68, 0.999])
def test_without_calibration_it_is_a_truncated_normal(snr, level):
    result = solve({"H1L1": (snr * 1e-9, 1e-9)}, credible_level=level)
    expected = 1e-9 * truncnorm.ppf(levels(level), -snr, np.inf, loc=snr)
    assert miss(result, expected, "posterior_no_calibration") < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_random_networks_against_a_grid_of_calibrations(seed):
    random = np.random.default_rng(seed)
    deltas = dict(zip(DELTAS, random.uniform(0.01, 0.08, 3), strict=True))
    strength = random.choice([0, 4, 12, 30])
    sigmas = [1, *random.uniform(1, 5, 2)]
    data = {name: (random.normal(strength, sigma), sigma) for name, sigma in zip(ESTIMATES, sigmas, strict=True)}
    level = random.choice([0.68, 0.9, 0.99])
    factors = ["log-normal", "gaussian"][seed % 2]
    grid = calibration_grid(data, deltas, factors, points=41 if strength < 10 else 61)

    result = solve(data, factors=factors, deltas=deltas, prior={"max": 200}, credible_level=level)
    assert miss(result, [flat_prior_limit(data, *grid, share, 200)[0] for share in levels(level)]) < 1e-6
    assert not any("tolerance" in warning for warning in result.warnings)


@pytest.mark.parametrize("snr", [0, 3.2, 3.6, 8])
def test_a_log_uniform_prior_whose_plateau_rivals_the_peak(snr):
    log_mu = np.linspace(np.log(1e-12), np.log(30), 100_001)
    density = np.exp(-0.5 * (np.exp(log_mu) - snr) ** 2)
    result = solve({"H1L1": (snr, 1)}, "none", prior={"type": "log-uniform", "min": 1e-12, "max": 30})
    assert miss(result, np.exp([quantile(log_mu, density, share) for share in levels(0.9)])) < 1e-6


def test_each_multipole_has_the_quantiles_of_its_own_posterior():
    modes = observed_modes(np.random.default_rng(0), np.full(9, 2.0), DELTAS, noise=1.0, rows=20)
    results = [solve(modes | degrees(2), signal={"type": "angular-power"}, credible_level=c) for c in (0.9, 0.5, 0.95)]
    assert results[0].median == pytest.approx(results[1].upper_limit, rel=1e-5)
    assert results[0].interval[:, 1] == pytest.approx(results[2].upper_limit, rel=1e-5)


def test_json_and_the_api_have_them():
    result = run()
    printed = json.loads(cli("show", "config.result.h5", "--format", "json").stdout)
    assert printed["posterior"] == {"median": result.median, "interval": list(result.interval)}
    assert printed["posterior_no_calibration"]["median"] == result["posterior_no_calibration/median"]


def test_diff_judges_them_against_the_width():
    result = run()

    def with_lower_end_moved(share):
        interval = result.interval + np.array([share * np.ptp(result.interval), 0])
        return differences(result, replace(result, datasets={**result.datasets, "posterior/interval": interval}), 1e-5)

    assert with_lower_end_moved(5e-6)[0] == []
    assert with_lower_end_moved(2e-5)[0][0].startswith("posterior/interval: 1 of 2 differ")
