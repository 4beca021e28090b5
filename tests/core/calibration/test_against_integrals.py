"""Limits against brute-force integrals. The error that calul states must cover the true one."""

import itertools

import numpy as np
import oracles
import pytest
from helpers import approx, refusal, solve
from scipy.special import logsumexp
from scipy.stats import norm, qmc, truncnorm


def network(random, names, signal):
    sigmas = {a + b: random.uniform(1, 3) for a, b in itertools.combinations(names, 2)}
    return {name: (random.normal(signal, sigma), sigma) for name, sigma in sigmas.items()}


def assert_within_stated_error(result, exact, slack=1e-9):
    assert abs(result.upper_limit / exact - 1) <= result.numerical_error + slack
    assert result.numerical_error <= 1e-6


@pytest.mark.parametrize("factors", ["log-normal", "gaussian"])
@pytest.mark.parametrize(("seed", "signal"), list(enumerate([0, 0, -8, 3, 8, 12])))
def test_numerical_on_random_networks(factors, seed, signal):
    random = np.random.default_rng(seed)
    deltas = {name: random.uniform(0.02, 0.2 if factors == "log-normal" else 0.11) for name in ("H1", "L1", "V1")}
    data, level = network(random, deltas, signal), random.choice([0.5, 0.9, 0.99])
    result = solve(data, factors=factors, deltas=deltas, prior={"max": 100}, credible_level=level)
    limit, evidence = oracles.flat_prior_limit(data, *oracles.calibration_grid(data, deltas, factors, 61), level, 100)
    assert_within_stated_error(result, limit)
    assert result.log_bayes_factor == pytest.approx(evidence, abs=1e-6)


def test_where_two_neighbouring_rules_agree_by_chance():
    data = {"H1L1": (7.229034, 1.378843), "H1V1": (6.3364, 1.112295), "L1V1": (8.915567, 1.144397)}
    deltas = {"H1": 0.084814, "L1": 0.175144, "V1": 0.102049}
    limit, _ = oracles.flat_prior_limit(data, *oracles.calibration_grid(data, deltas, points=61), 0.95, 100)
    assert_within_stated_error(solve(data, deltas=deltas, prior={"max": 100}, credible_level=0.95), limit)


@pytest.mark.parametrize("x", [-40, 0, 20, 1000])
def test_one_log_normal_factor_at_any_strength(x):
    z, data = np.linspace(-12, 12, 40_001), {"H1L1": (x, 1)}
    limit, _ = oracles.flat_prior_limit(data, np.exp(0.2 * z)[None], norm.pdf(z), 0.9, 1e5)
    assert_within_stated_error(solve(data, deltas=None, own={"H1L1": 0.2}, prior={"max": 1e5}), limit)


def test_wide_gaussian_factors_are_cut_at_zero():
    nodes, weights = np.polynomial.legendre.leggauss(400)
    factor, data = 2 * (nodes + 1), {"H1L1": (2, 1)}
    weight = np.outer(*(weights * truncnorm.pdf(factor, -1 / delta, np.inf, 1, delta) for delta in (0.3, 0.25)))
    keep = weight > 0
    limit, _ = oracles.flat_prior_limit(data, np.outer(factor, factor)[keep][None], weight[keep], 0.9, 30)
    assert_within_stated_error(
        solve(data, factors="gaussian", deltas={"H1": 0.3, "L1": 0.25}, prior={"max": 30}), limit
    )


@pytest.mark.parametrize("method", ["per-baseline", "linearized"])
@pytest.mark.parametrize("signal", [0, 10])
def test_closed_forms_equal_the_papers_matrix(method, signal):
    deltas = {"H1": 0.1, "H2": 0.12, "L1": 0.13, "V1": 0.06}
    data = network(np.random.default_rng(1), deltas, signal)
    del data["H1H2"]
    mu = np.linspace(0, 40, 8001)
    density = oracles.paper_likelihood(data, oracles.covariance(data, deltas, method), mu)
    assert_within_stated_error(
        solve(data, method, deltas=deltas, prior={"max": 40}), oracles.quantile(mu, density, 0.9)
    )


def test_per_baseline_on_a_wide_network_with_factors_of_its_own():
    deltas = {f"{letter}1": 0.05 + 0.01 * k for k, letter in enumerate("ABCDEFGHIJKL")}
    data = network(np.random.default_rng(3), deltas, 2)
    shared = oracles.covariance(data, deltas, "per-baseline")
    shared[0, 0] = (1 + shared[0, 0]) * (1 + 0.2**2) - 1
    mu = np.linspace(0, 5, 801)
    exact = oracles.quantile(mu, oracles.paper_likelihood(data, shared, mu), 0.9)
    assert_within_stated_error(solve(data, "per-baseline", deltas=deltas, own={"A1B1": 0.2}, prior={"max": 5}), exact)


@pytest.mark.parametrize(("upper", "limit"), [(10, 2.330256), (100, 2.596203), (1000, 2.927147), (10_000, 3.443406)])
def test_one_baseline_gives_the_papers_closed_form(upper, limit):
    result = solve({"H1L1": (0, 1)}, "per-baseline", deltas=None, own={"H1L1": 0.3}, prior={"max": upper})
    t = np.linspace(0, np.arcsinh(upper), 4001)
    variance = 1 + (0.3 * np.sinh(t)) ** 2
    density = norm.pdf(0, np.sinh(t), np.sqrt(variance)) * np.cosh(t)
    assert_within_stated_error(result, np.sinh(oracles.quantile(t, density, 0.9)))
    assert result.upper_limit == approx(limit)


@pytest.mark.parametrize(("leaves", "signal"), [(7, 0), (7, 6), (11, 3)])
def test_many_instruments_around_a_hub(leaves, signal):
    """Given the hub's factor the baselines are independent, so nested one-dimensional sums are exact."""
    random = np.random.default_rng(leaves)
    deltas = {"A0": 0.1} | {f"B{k}": random.uniform(0.04, 0.1) for k in range(leaves)}
    data = {"A0" + name: (random.normal(signal, 1.5), 1.5) for name in list(deltas)[1:]}
    mu, z = np.linspace(0, 16, 801), np.linspace(-7, 7, 57)
    logs = norm.logpdf(z)
    for name, (x, sigma) in data.items():
        expected = mu[:, None, None] * np.exp(0.1 * z[:, None] + deltas[name[2:]] * z)
        logs = logs + logsumexp(-0.5 * ((x - expected) / sigma) ** 2 - 0.5 * z**2, axis=2)
    result = solve(data, deltas=deltas, prior={"max": 16}, tolerance=1e-4)
    exact = oracles.quantile(mu, np.exp(logs).sum(axis=1), 0.9)
    assert abs(result.upper_limit / exact - 1) <= result.numerical_error + 1e-7
    assert result.numerical_error <= 1e-4


def test_eight_instruments_against_quasi_monte_carlo():
    deltas = {f"D{k}": 0.05 + 0.005 * k for k in range(8)}
    data = network(np.random.default_rng(2), deltas, 1)
    shifts = dict(zip(deltas, (norm.ppf(qmc.Sobol(8, seed=0).random(1 << 16)) * list(deltas.values())).T, strict=True))
    calibration = np.exp([shifts[name[:2]] + shifts[name[2:]] for name in data])
    limit, _ = oracles.flat_prior_limit(data, calibration, 1, 0.9, 20)
    assert solve(data, deltas=deltas, prior={"max": 20}).upper_limit == approx(limit, 2e-5)


def test_beyond_twelve_factors_only_the_closed_forms_run():
    deltas = {f"{letter}1": 0.05 for letter in "ABCDEFGHIJKLM"}
    data = network(np.random.default_rng(0), deltas, 0)
    typed = {name: {"point_estimate": x, "sigma": sigma} for name, (x, sigma) in data.items()}
    assert "Use `linearized` or `per-baseline`" in refusal(input=typed, calibration={"instruments": deltas})
    mu = np.linspace(0, 3, 601)
    density = oracles.paper_likelihood(data, oracles.covariance(data, deltas, "linearized"), mu)
    assert solve(data, "linearized", deltas=deltas).upper_limit == approx(oracles.quantile(mu, density, 0.9))


def test_runs_that_share_factors_act_as_one_baseline():
    runs = {"H1L1@O2": (2.0, 2.0), "H1L1@O3": (1.0, 2.0)}
    together = solve({"H1L1": (1.5, np.sqrt(2))})
    assert solve(runs).upper_limit == approx(together.upper_limit)
    own = solve(runs, deltas={"H1@O2": 0.07, "L1@O2": 0.06, "H1": 0.07, "L1": 0.06})
    apart = solve({"A1B1": (2.0, 2.0), "C1D1": (1.0, 2.0)}, deltas={"A1": 0.07, "B1": 0.06, "C1": 0.07, "D1": 0.06})
    assert own.upper_limit == approx(apart.upper_limit) != together.upper_limit


@pytest.mark.parametrize("shape", [(), (2,)], ids=["single", "map"])
def test_loud_data_fit_far_out_in_the_calibrations_tail(shape):
    """Only a lambda 24 sigma high lets so small a mu explain the data, and that still outweighs not explaining them."""
    mu, c = np.linspace(5e-4, 1e-3, 2001), np.linspace(20, 30, 2001)
    logs = logsumexp(-0.5 * (30 - mu[:, None] * np.exp(0.42 * c)) ** 2 - 0.5 * c**2, axis=1)
    data = {"H1L1": (np.full(shape, 30.0), np.ones(shape))}
    result = solve(data, deltas=None, own={"H1L1": 0.42}, prior={"max": 1e-3})
    assert result.upper_limit == approx(oracles.quantile(mu, np.exp(logs - logs.max()), 0.9))
