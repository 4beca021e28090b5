"""A message speaks of units only where the numbers give evidence for it."""

import numpy as np
import pytest
from helpers import FLAT, solve

import calul
from calul.analysis import limit_warnings

F = np.arange(20.0, 420)
NOISE = np.random.default_rng(0).normal(size=len(F))
LOG_UNIFORM = {"type": "log-uniform", "min": 1e-3, "max": 1e3}


def spectrum(scatter=1.0):
    return {"H1L1": {"frequencies": F, "point_estimate_spectrum": scatter * NOISE, "sigma_spectrum": np.ones(len(F))}}


def failure(*arguments, **settings):
    with pytest.raises(calul.ComputationError) as caught:
        solve(*arguments, **settings)
    return str(caught.value)


@pytest.mark.parametrize("shape", [(), (3,)])
def test_a_prior_far_above_sigma_is_evidence(shape):
    data = {"H1L1": (np.zeros(shape), np.full(shape, 1e-9)) if shape else (0.0, 1e-9)}
    message = failure(data, "none", prior={"min": 1e6})
    assert "prior.min (1e+06) lies 15 decades above the data's sigma (1e-09)" in message and "units" in message
    assert "units" in failure({"H1L1": (0.0, 1e-200)}, prior={"max": 1e200})


@pytest.mark.parametrize("alpha", [40, {"scan": [40, 50]}])
def test_a_steep_shape_is_named_in_place_of_units(alpha):
    message = failure(spectrum(), "none", signal=FLAT | {"alpha": alpha}, prior=LOG_UNIFORM)
    assert "the signal's shape" in message and "units" not in message and "0 points" not in message


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"signal": FLAT | {"alpha": {"type": "uniform", "min": 0, "max": 1}}}, "the integral over alpha"),
        ({"signal": FLAT}, "the integral over the calibration"),
        ({"signal": FLAT, "method": "none"}, "floating point"),
    ],
)
def test_an_integral_that_fails_on_sound_numbers_is_named(monkeypatch, settings, cause):
    monkeypatch.setattr(limit_warnings, "WORTHLESS", 0.0)  # No integral is good enough.
    message = failure(spectrum(), prior=LOG_UNIFORM, **settings)
    assert cause in message and "units" not in message


@pytest.mark.parametrize(
    ("estimate", "prior", "cause"),
    [
        ((1e200, 1e200), {"type": "log-uniform", "min": 1e100, "max": 1.0000000000000005e100}, "too close"),
        ((0.0, 1e307), {}, "Set prior.max"),
    ],
)
def test_a_range_that_floating_point_cannot_hold(estimate, prior, cause):
    message = failure({"H1L1": estimate}, "none", prior=prior)
    assert cause in message and "units" not in message


@pytest.mark.parametrize(("other", "is_evidence"), [((-20.0, 2.0), False), ((-2e7, 2e6), True)])
def test_baselines_that_contradict_each_other(other, is_evidence):
    (warning,) = solve({"H1L1": (20.0, 1.0), "H1V1": other}, "none").warnings
    assert "contradict" in warning and ("units" in warning) == is_evidence


@pytest.mark.parametrize(("scatter", "is_evidence"), [(0.5, False), (2, False), (0.1, True), (100, True)])
def test_a_spectrum_with_the_wrong_scatter(scatter, is_evidence):
    (warning,) = solve(spectrum(scatter), "none", signal=FLAT).warnings
    assert "scatter" in warning and ("units" in warning) == is_evidence
