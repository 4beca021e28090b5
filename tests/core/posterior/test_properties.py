import numpy as np
import pytest
from helpers import DELTAS, ESTIMATES, METHODS, approx, every_method, solve
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

estimates = st.tuples(st.floats(-6, 8), st.floats(0.5, 4)).map(lambda pair: (pair[0] * pair[1], pair[1]))
networks = st.fixed_dictionaries(dict.fromkeys(ESTIMATES, estimates))
methods = st.sampled_from(METHODS)


@given(networks, methods, st.sampled_from([1e-150, 1e-50, 1e-9, 1e30]))
def test_changing_units_scales_the_limit(data, method, unit):
    scaled = {name: (x * unit, sigma * unit) for name, (x, sigma) in data.items()}
    assert solve(scaled, *method).upper_limit == approx(solve(data, *method).upper_limit * unit)


@given(networks, methods, st.permutations(list(ESTIMATES)))
def test_order_and_spelling_change_nothing(data, method, order):
    respelled = {f"{name[2:]}-{name[:2]}".lower(): data[name] for name in order}
    assert solve(respelled, *method, dict(reversed(DELTAS.items()))).upper_limit == solve(data, *method).upper_limit


@given(networks, methods, st.floats(0.01, 0.98), st.floats(0.001, 0.019))
def test_the_limit_rises_with_the_level(data, method, level, step):
    lower, higher = (solve(data, *method, credible_level=value).upper_limit for value in (level, level + step))
    assert lower < higher


@given(networks, methods, st.sampled_from([0, 1e-12, 1e-5]))
def test_all_methods_meet_as_delta_vanishes(data, method, delta):
    x, sigma = np.array(list(data.values())).T
    mean, width = np.average(x, weights=sigma**-2), np.sum(sigma**-2) ** -0.5
    exact = mean + width * norm.isf(0.1 * norm.cdf(mean / width))
    assert solve(data, *method, dict.fromkeys(DELTAS, delta)).upper_limit == approx(exact)


@given(networks, methods, st.sampled_from([{}, {"min": 1, "max": 3}, {"type": "log-uniform", "min": 1e-9, "max": 1e4}]))
def test_the_stored_posterior_is_normalized_and_holds_the_limit(data, method, prior):
    result = solve(data, *method, prior=prior)
    mu, density, cdf = (result[f"posterior/{name}"] for name in ("mu", "density", "cdf"))
    assert len(mu) == 4001
    assert np.trapezoid(density, mu) == approx(1, 1e-4)
    assert np.interp(result.upper_limit, mu, cdf) == approx(0.9, 1e-4)


def test_the_limit_covers_the_truth_at_its_level():
    """With calibration this poor, ignoring it would cover visibly less often."""
    random, trials, deltas = np.random.default_rng(0), 600, dict.fromkeys(DELTAS, 0.15)
    covered = np.zeros(2)
    for truth in random.uniform(0, 20, trials):
        factor = {name: np.exp(random.normal(0, delta)) for name, delta in deltas.items()}
        data = {name: (random.normal(truth * factor[name[:2]] * factor[name[2:]]), 1) for name in ESTIMATES}
        result = solve(data, deltas=deltas, prior={"max": 20}, tolerance=1e-3)
        covered += truth <= np.array([result.upper_limit, result.upper_limit_no_calibration])
    assert covered[0] / trials == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / trials))
    assert covered[1] / trials < 0.8


@every_method
def test_a_tighter_tolerance_is_met(method, factors):
    result = solve(ESTIMATES, method, factors, tolerance=1e-10)
    assert result.numerical_error <= 1e-10 and not result.warnings
