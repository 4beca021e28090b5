"""Seeded maps of the kinds that searches have, against single runs and against brute-force integrals."""

import itertools

import numpy as np
import oracles
import pytest
from helpers import DELTAS, solve

from calul.core.maps.solver import Solver

THREE = {"H1L1": 1, "H1V1": 3, "L1V1": 2}
RUNS = {"H1L1@O1": 4, "H1L1@O2": 2, "H1L1@O3": 1, "H1V1@O3": 3, "L1V1@O3": 2}
RUN_DELTAS = {"H1@O1": 0.048, "L1@O1": 0.054, "H1@O2": 0.03, "L1@O2": 0.039} | DELTAS
FIVE_DELTAS = DELTAS | {"K1": 0.1, "I1": 0.08}
FIVE = {a + b: 1 + k / 4 for k, (a, b) in enumerate(itertools.combinations(FIVE_DELTAS, 2))}
ISOTROPIC = {"type": "periodic", "inclination": "isotropic"}


def random_map(typical, snr=0, scatter=0.5, count=600):
    """A signal of `snr` combined sigmas, with a sigma that varies by element. So many get a pilot sample."""
    random = np.random.default_rng(0)
    sigmas = {name: sigma * random.lognormal(0, scatter, count) for name, sigma in typical.items()}
    combined = sum(sigma**-2 for sigma in sigmas.values()) ** -0.5
    return {name: (random.normal(snr * combined, sigma), sigma) for name, sigma in sigmas.items()}


def element(data, k):
    return {name: (x[k], sigma[k]) for name, (x, sigma) in data.items()}


def extreme_elements(result):
    """The elements with the lowest and the highest signal-to-noise ratio, and with the largest error."""
    snr = result["point_estimate"] / result["sigma"]
    return snr.argmin(), snr.argmax(), result.numerical_error.argmax()


KINDS = {
    "noise": (random_map(THREE), {}),
    "three runs": (random_map(RUNS), {"deltas": RUN_DELTAS}),
    "three runs, loosely": (random_map(RUNS), {"deltas": RUN_DELTAS, "tolerance": 1e-3}),
    "three runs, isotropic": (random_map(RUNS), {"deltas": RUN_DELTAS, "signal": ISOTROPIC}),
    "five detectors": (random_map(FIVE), {"deltas": FIVE_DELTAS}),
    "loud": (random_map(THREE, 8), {"prior": {"max": 1e3}}),
    "tight prior": (random_map(THREE), {"prior": {"max": 1e-3}}),
    "wild weights": (random_map(RUNS, 1, 5), {"deltas": RUN_DELTAS}),
    "gaussian factors": (random_map(RUNS, 2), {"deltas": RUN_DELTAS, "factors": "gaussian"}),
    "an exact baseline": (random_map(THREE, 2), {"deltas": None, "own": {"H1L1": 0.1, "H1V1": 0, "L1V1": 0.2}}),
}


@pytest.fixture
def series_only(monkeypatch):
    """Otherwise a map could be right by being slow, and the single run's code would be checked against itself."""
    monkeypatch.setattr(
        Solver, "_as_single_runs", lambda *_: pytest.fail("an element was left to the single run's code")
    )


@pytest.mark.usefixtures("series_only")
@pytest.mark.parametrize("kind", KINDS)
def test_elements_agree_with_single_runs(kind):
    data, settings = KINDS[kind]
    result = solve(data, **settings)
    assert result.numerical_error.max() <= settings.get("tolerance", 1e-6)
    for k in extreme_elements(result):
        single = solve(element(data, k), **settings | {"tolerance": 1e-7})
        allowed = result.numerical_error[k] + single.numerical_error
        assert abs(result.upper_limit[k] / single.upper_limit - 1) <= allowed
        if single.log_bayes_factor is not None:
            assert abs(result.log_bayes_factor[k] - single.log_bayes_factor) <= allowed


@pytest.mark.usefixtures("series_only")
@pytest.mark.parametrize(("snr", "upper"), [(0, 1e3), (8, 1e3), (0, 1e-3), (2, 1)])
def test_elements_agree_with_a_grid_over_all_factors(snr, upper):
    data = random_map(THREE, snr)
    result, grid = solve(data, prior={"max": upper}), oracles.calibration_grid(data, DELTAS)
    for k in extreme_elements(result):
        limit, evidence = oracles.flat_prior_limit(element(data, k), *grid, 0.9, upper)
        errors = abs(result.upper_limit[k] / limit - 1), abs(result.log_bayes_factor[k] - evidence)
        assert max(errors) <= result.numerical_error[k] + 1e-9


def test_the_stated_error_covers_every_loud_isotropic_element():
    """There the error of the sum over inclinations changes sign from one element to the next."""
    data = {"H1L1": (np.linspace(6, 14, 500), np.ones(500))}
    usual, fine = (solve(data, "none", signal=ISOTROPIC, credible_level=0.5, tolerance=t) for t in (1e-6, 1e-8))
    assert (abs(usual.upper_limit / fine.upper_limit - 1) <= usual.numerical_error + fine.numerical_error).all()


@pytest.mark.parametrize("seed", range(12))
def test_mixtures_cover_their_errors_in_a_random_population(seed, monkeypatch):
    """A large isotropic map is solved as mixtures, and a small one by series."""
    random = np.random.default_rng(seed)
    names = ["H1L1", "H1V1", "L1V1"][: random.choice([1, 3, 3])]
    sigma = random.lognormal(0, 0.6, (len(names), 150))
    x = random.normal(random.choice([0, 3, 15]) * random.random(150) * (sigma**-2).sum(axis=0) ** -0.5, sigma)
    data = dict(zip(names, zip(x, sigma, strict=True), strict=True))
    method = str(random.choice(["numerical", "linearized"]))
    settings = {
        "deltas": {name: random.uniform(0.02, 0.12 if method == "numerical" else 0.05) for name in ("H1", "L1", "V1")},
        "signal": {"type": "periodic", "inclination": "isotropic"},
        "prior": [{"max": 50}, {"type": "log-uniform", "min": 1e-3, "max": 50}][seed % 2],
    }
    by_series = solve(data, method, tolerance=1e-7, **settings)
    monkeypatch.setattr("calul.analysis.elements.SMALLEST_TABULATED", 1)
    by_mixtures = solve(data, method, tolerance=1e-4, **settings)
    error = abs(by_mixtures.upper_limit / by_series.upper_limit - 1)
    assert (error <= by_mixtures.numerical_error + by_series.numerical_error).all()


def test_every_element_gets_a_limit_under_a_bound_far_below_its_estimate():
    random = np.random.default_rng(0)
    baselines = ["H1L1@O1", "H1L1@O2", "H1L1@O3", "H1V1@O3", "L1V1@O3"]
    sigma = random.lognormal(0.5, 0.5, (len(baselines), 8))
    x = random.normal(np.linspace(15, 50, 8), sigma)
    deltas = {name: random.uniform(0.1, 0.2) for name in ("H1@O1", "L1@O1", "H1@O2", "L1@O2", "H1", "L1", "V1")}
    result = solve(dict(zip(baselines, zip(x, sigma, strict=True), strict=True)), deltas=deltas, prior={"max": 5})
    assert ((result.upper_limit > 4.5) & (result.upper_limit < 5)).all() and result.numerical_error.max() <= 1e-6
