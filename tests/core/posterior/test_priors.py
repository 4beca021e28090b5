from pathlib import Path

import numpy as np
import oracles
import pytest
import yaml
from helpers import ESTIMATES, approx, refusal, run, solve
from scipy.stats import norm

import calul

TAILED = {"data": {"H1L1": (0, 1)}, "method": "per-baseline", "deltas": None, "own": {"H1L1": 0.3}}


def test_a_log_uniform_prior():
    t = np.linspace(np.log(1e-3), np.log(50), 8001)
    ratio = norm.pdf(2, np.exp(t)) / norm.pdf(2)
    result = solve({"H1L1": (2, 1)}, "none", prior={"type": "log-uniform", "min": 1e-3, "max": 50})
    assert result.upper_limit == approx(np.exp(oracles.quantile(t, ratio, 0.9)))
    assert result.log_bayes_factor == approx(np.log(np.trapezoid(ratio, t) / np.ptp(t)))
    lower = solve({"H1L1": (2, 1)}, "none", prior={"type": "log-uniform", "min": 1e-4, "max": 50})
    assert result["prior_min_effect"] == approx(lower.upper_limit / result.upper_limit - 1, 0.02)


def test_a_chosen_bound_is_recorded_and_gives_no_bayes_factor():
    result = solve(**TAILED)
    bound = yaml.safe_load(result.config)["prior"]["max"]
    assert result.log_bayes_factor is None
    assert result.upper_limit == approx(solve(**TAILED, prior={"max": bound}).upper_limit, 1e-13)
    assert "Set prior.max" in result.warnings[0]


@pytest.mark.parametrize("epsilon", [0.1, 0.2, 0.22, 0.25, 0.3])
def test_a_warning_comes_exactly_when_a_tenfold_bound_matters(epsilon):
    near, far = (solve(**TAILED | {"own": {"H1L1": epsilon}}, prior={"max": bound}) for bound in (100, 1000))
    assert bool(near.warnings) == (far.upper_limit / near.upper_limit > 1.001)


@pytest.mark.parametrize(("prior", "key"), [({"max": 0.5}, "prior.max"), ({"min": 30}, "prior.min")])
def test_a_posterior_against_the_users_bound_warns(prior, key):
    with pytest.warns(calul.CalulWarning, match=key):
        calul.upper_limit(ESTIMATES, calibration={"method": "none"}, prior=prior)


def test_a_missed_tolerance_warns():
    result = solve({"H1L1": (1e5, 1)}, tolerance=1e-12)
    assert result.numerical_error > 1e-12 and "not the tolerance 1e-12" in result.warnings[0]


@pytest.mark.parametrize("prior", [{"max": 100}, {"type": "log-uniform", "min": 1e-4, "max": 100}])
@pytest.mark.parametrize("x", [0.5, 15])
def test_an_earlier_posterior_as_prior_equals_the_joint_analysis(prior, x):
    first, second = {"H1L1@O2": {"point_estimate": x, "sigma": 2}}, {"H1L1@O3": {"point_estimate": x + 1, "sigma": 1}}
    settings = {"calibration": {"instruments": {"H1@O2": 0.1, "L1@O2": 0.05, "H1@O3": 0.07, "L1@O3": 0.06}}}
    earlier = run(input=first, prior=prior, output="earlier.h5", **settings)
    later = run(input=second, prior={"type": "posterior", "file": "earlier.h5"}, **settings)
    joint = run(input=first | second, prior=prior, **settings)
    assert later.upper_limit == approx(joint.upper_limit) and not later.warnings
    assert earlier.log_bayes_factor + later.log_bayes_factor == pytest.approx(joint.log_bayes_factor, abs=1e-5)


@pytest.mark.parametrize(
    ("signal", "forgotten"),
    [
        ({"type": "power-law", "alpha": {"type": "uniform", "min": 0, "max": 3}}, "alpha"),
        ({"type": "periodic", "inclination": "isotropic"}, "inclination"),
    ],
)
def test_an_earlier_posterior_that_forgot_a_parameter_warns(signal, forgotten):
    spectrum = {"frequencies": [20, 40], "point_estimate_spectrum": [0, 0], "sigma_spectrum": [1, 1]}
    calul.write_input("data.h5", {"H1L1": spectrum | {"point_estimate": 0, "sigma": 1}})
    settings = {"input": "data.h5", "signal": signal, "calibration": {"method": "none"}}
    assert not run(output="earlier.h5", prior={"max": 100}, **settings).warnings
    assert forgotten in run(prior={"type": "posterior", "file": "earlier.h5"}, **settings).warnings[0]


def test_an_earlier_posterior_must_fit():
    prior = {"type": "posterior", "file": "earlier.h5"}
    run(output="earlier.h5")
    before = Path("earlier.h5").read_bytes()
    assert "limit is on h0" in refusal(prior=prior, signal={"type": "periodic", "inclination": "circular"})
    assert "overwrite the input" in refusal(prior=prior, output="earlier.h5")
    assert "disagree" in run(prior=prior, input={"H1L1": {"point_estimate": 60, "sigma": 0.1}}).warnings[0]
    assert Path("earlier.h5").read_bytes() == before
