"""Log-normal priors on the signal strength, on a shape's parameter and on a foreground, against direct sums."""

import numpy as np
import pytest
from helpers import approx, refusal, run, solve
from oracles import quantile
from scipy.integrate import simpson
from scipy.stats import norm
from spectra import baselines, limit, peaked, spectra

F = spectra()["frequencies"]
DATA = spectra(signal=lambda f: 4e-8 * np.exp(-0.5 * (np.log(f / 45) / 0.3) ** 2))


def log_normal(median, sigma):
    return {"type": "log-normal", "median": median, "sigma": sigma}


def log_likelihood(omega):
    """Without calibration, for spectra (..., bins)."""
    return sum(omega @ (x / sigma**2) - omega**2 @ sigma**-2 / 2 for _, x, sigma in baselines(DATA))


@pytest.mark.parametrize(
    ("estimate", "median", "sigma"), [(0.5, 1, 1), (-2, 1e-4, 7), (40, 1, 0.2), (0, 300, 0.4), (5, 5, 1e-3)]
)
def test_prior_on_the_strength(estimate, median, sigma):
    log_mu = np.log(median) + sigma * np.linspace(-30, min(30, 12 / sigma), 200_001)
    log_density = norm.logpdf(log_mu, np.log(median), sigma) + estimate * np.exp(log_mu) - np.exp(2 * log_mu) / 2
    density = np.exp(log_density - log_density.max())
    result = solve({"H1L1": (estimate, 1.0)}, "none", prior=log_normal(median, sigma))
    assert result.upper_limit == approx(np.exp(quantile(log_mu, density, 0.9)))
    assert result.log_bayes_factor == pytest.approx(np.log(simpson(density, x=log_mu)) + log_density.max(), abs=1e-5)
    assert not result.warnings


def test_a_map_has_the_limits_of_its_elements():
    estimates = np.array([-1.0, 0.5, 8.0])
    limits = solve({"H1L1": (estimates, np.ones(3))}, prior=log_normal(1, 1)).upper_limit
    assert limits == approx([solve({"H1L1": (x, 1.0)}, prior=log_normal(1, 1)).upper_limit for x in estimates], 2e-6)


@pytest.mark.parametrize(("median", "sigma"), [(50, 0.5), (60, 0.02)])
def test_priors_on_a_parameter_and_on_the_amplitude(median, sigma):
    log_peak = np.log(median) + sigma * np.linspace(-12, 12, 601)
    log_amplitude = np.log(1e-8) + np.linspace(-8, 6, 2001)
    shapes = np.exp(-0.5 * ((np.log(F) - log_peak[:, None]) / 0.3) ** 2)
    b = (log_likelihood(shapes) - log_likelihood(-shapes)) / 2
    a = -(log_likelihood(shapes) + log_likelihood(-shapes))
    amplitude = np.exp(log_amplitude)[:, None]
    joint = np.exp(amplitude * b - amplitude**2 * a / 2) * norm.pdf(log_peak, np.log(median), sigma)
    density = simpson(joint, x=log_peak) * norm.pdf(log_amplitude, np.log(1e-8), 1)

    result = limit(DATA, peaked(fpeak=log_normal(median, sigma)), method="none", prior=log_normal(1e-8, 1))
    assert result.upper_limit == approx(np.exp(quantile(log_amplitude, density, 0.9)), 1e-5)
    assert result.log_bayes_factor == pytest.approx(np.log(simpson(density, x=log_amplitude)), abs=1e-4)


def test_a_foreground_that_the_data_push_far_into_its_priors_tail():
    foreground = peaked(fpeak=45) | {"amplitude": log_normal(1e-8, 0.1)}
    signal = {"shape": "power-law", "parameters": {"alpha": 3}, "plus": [foreground]}
    result = limit(DATA, signal, method="none", prior={"max": 1e-7})

    log_height = np.log(1e-8) + np.linspace(-1, 2, 301)
    amplitude = np.linspace(0, 2.5e-9, 801)
    peak = np.exp(log_height[:, None] - 0.5 * (np.log(F / 45) / 0.3) ** 2)
    joint = np.exp([log_likelihood(height * (F / 25) ** 3 + peak) for height in amplitude])
    density = joint @ norm.pdf(log_height, np.log(1e-8), 0.1)
    assert result.upper_limit == approx(1e-8 * quantile(amplitude / 1e-8, density, 0.9), 1e-5)


def test_the_result_records_the_prior_as_given():
    assert "prior:\n  type: log-normal\n  sigma: 0.5\n  median: 2.0\nsignal" in run(prior=log_normal(2, 0.5)).config


def test_data_that_contradict_the_prior_are_pointed_out():
    (warning,) = solve({"H1L1": (0.0, 1.0)}, "none", prior=log_normal(1e6, 0.1)).warnings
    assert "so far below prior.median (1e+06) that they contradict the prior" in warning


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (log_normal(1e-9, 2e-10), "width of the natural logarithm, and has no unit"),
        (log_normal(0, 1), "prior.median is 0"),
        ({"type": "log-normal", "sigma": 1}, "prior.median is missing"),
        (log_normal(1, 1) | {"max": 3}, "prior.max does not apply to a log-normal prior"),
    ],
)
def test_bad_priors(prior, words):
    assert words in refusal(prior=prior)
