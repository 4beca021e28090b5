"""What is measured of free parameters, and limits on a parameter, against sums over every bin on a plain grid."""

import numpy as np
import pytest
from brute_force import gauss
from helpers import approx, solve
from numpy.polynomial.hermite_e import hermegauss
from scipy.integrate import cumulative_simpson
from scipy.interpolate import CubicHermiteSpline
from scipy.special import logsumexp, ndtr
from spectra import baselines, limit, peaked, spectra, uniform

import calul

LARGEST = 2e-5
PRIOR = {"type": "uniform", "max": LARGEST}
DELTAS = {"H1": 0.08, "L1": 0.05, "V1": 0.0}
RISING = "1e-7 * strength^2 * (f/25)^slope"


def bump(f, fpeak, width):
    return np.exp(-0.5 * (np.log(f / fpeak) / width) ** 2)


def log_likelihood(data, omega, deltas=None):
    """For predictions (..., bins). With `deltas`, it is averaged over the factors of H1 and L1."""
    a = np.stack([omega**2 @ sigma**-2 for _, _, sigma in baselines(data)], axis=-1)
    b = np.stack([omega @ (x / sigma**2) for _, x, sigma in baselines(data)], axis=-1)
    if not deltas:
        return (b - a / 2).sum(axis=-1)
    common = np.linspace(-7, 7, 57)
    other, weights = hermegauss(9)
    size = np.hypot(deltas["H1"], deltas["L1"])
    h = deltas["H1"] * (deltas["H1"] * common[:, None] + deltas["L1"] * other) / size
    l = deltas["L1"] * (deltas["L1"] * common[:, None] - deltas["H1"] * other) / size
    factors = np.exp([h + l, h, l]).reshape(3, -1)
    weights = np.outer(np.exp(-(common**2) / 2), weights).ravel()
    return logsumexp(b @ factors - a @ factors**2 / 2, b=weights / weights.sum(), axis=-1)


def quantiles(values, density, *levels):
    cdf = cumulative_simpson(density, x=values, initial=0)
    fine = np.linspace(values[0], values[-1], 200 * len(values))
    return np.interp(levels, np.maximum.accumulate(CubicHermiteSpline(values, cdf, density)(fine)) / cdf[-1], fine)


@pytest.fixture(scope="module")
def peak():
    """A result, and on a grid of fpeak and width: the axes, each shape's SNR and sigma, and its posterior density."""
    data = spectra(50, lambda f: 3e-7 * bump(f, 43, 0.2))
    signal = peaked(fpeak=uniform(25, 70), width=uniform(0.1, 0.6))
    result = limit(data, signal, method="none", prior=PRIOR)
    fpeak = np.linspace(25, 70, 301)
    width = np.linspace(0.1, 0.6, 201)
    shapes = bump(data["frequencies"], fpeak[:, None, None], width[:, None])
    sigma = (shapes**2 @ sum(sigma**-2 for _, _, sigma in baselines(data))) ** -0.5
    snr = shapes @ sum(x / sigma**2 for _, x, sigma in baselines(data)) * sigma
    density = sigma * np.exp((snr**2 - snr.max() ** 2) / 2) * ndtr(snr)
    return result, fpeak, width, snr, sigma, density / density.sum()


def test_a_parameters_median_interval_and_limits(peak):
    result, fpeak, width, _, _, density = peak
    expected = quantiles(fpeak, cumulative_simpson(density, x=width)[:, -1], 0.5, 0.05, 0.95, 0.1, 0.9)
    keys = ("median", "interval", "lower_limit", "upper_limit")
    stored = np.hstack([result[f"parameter_posterior/fpeak/{key}"] for key in keys])
    assert stored == pytest.approx(expected, abs=1e-4 * (expected[2] - expected[1]))


def test_the_best_fit(peak):
    result, fpeak, width, snr, sigma, _ = peak
    row, column = np.unravel_index(snr.argmax(), snr.shape)
    assert 0 <= result["best_fit/snr"] - snr.max() < 1e-2
    assert result["best_fit/fpeak"] == pytest.approx(fpeak[row], abs=0.2)
    assert result["best_fit/width"] == pytest.approx(width[column], abs=0.005)
    assert result["best_fit/amplitude"] == approx((snr * sigma)[row, column], 0.02)
    assert result["input/H1L1/best_fit_estimate"] == approx(3e-7, 0.3)


def test_joint_posteriors_and_samples(peak):
    result, fpeak, width, snr, sigma, density = peak
    for step in (12, 24, 36):
        amplitude = result["joint_posterior/amplitude/width/x_edges"][step]
        frequency = result["joint_posterior/fpeak/width/x_edges"][step]
        narrow = np.clip((result["joint_posterior/fpeak/width/y_edges"][24] - width) / np.diff(width)[0] + 0.5, 0, 1)
        low = np.clip((frequency - fpeak) / np.diff(fpeak)[0] + 0.5, 0, 1)
        weak = (density * ndtr(amplitude / sigma - snr) @ narrow).sum()
        stored = {x: result[f"joint_posterior/{x}/width/probability"][:step, :24].sum() for x in ("amplitude", "fpeak")}
        assert stored == pytest.approx({"amplitude": weak, "fpeak": low @ density @ narrow}, abs=3e-3)
        is_narrow = result["samples/width"] < result["joint_posterior/fpeak/width/y_edges"][24]
        assert np.mean(is_narrow & (result["samples/amplitude"] < amplitude)) == pytest.approx(weak, abs=0.015)


def test_the_limit_at_the_reference_frequency_for_each_component():
    data = spectra(60)
    plus = [{"formula": "f", "amplitude": uniform(0, 1e-8)}, {"formula": "f^2", "amplitude": 1e-13}]
    signal = {"formula": "(f/25)^slope", "parameters": {"slope": uniform(-1, 3)}, "plus": plus, "fref": 40}
    result = limit(data, signal, method="none", prior=PRIOR)
    on_curve = np.interp(40, result["spectrum/frequencies"], result["spectrum/upper_limit"])
    foreground = 40 * np.interp(0.9, *(result[f"parameter_posterior/plus_1_amplitude/{k}"] for k in ("cdf", "value")))
    assert result["spectrum/reference_limit"] == approx([on_curve, foreground, 1.6e-10], 0.01)


@pytest.mark.parametrize("truth", [0, 1])
@pytest.mark.parametrize("free_slope", [False, True])
def test_the_limit_on_a_parameter(truth, free_slope):
    data = spectra(40, lambda f: 1e-7 * truth**2 * f / 25)
    parameters = {"strength": uniform(0, 5), "slope": uniform(0.9, 1.1) if free_slope else 1}
    result = limit(data, {"formula": RISING, "parameters": parameters, "limit_on": "strength"}, deltas=DELTAS)

    strength = np.linspace(0.65, 1.45, 241) if truth else np.linspace(0, 0.8, 401)
    slopes, weights = gauss(np.array([0.9, 1.1]), 14) if free_slope else (np.ones(1), np.ones(1))
    omega = 1e-7 * strength[:, None, None] ** 2 * (data["frequencies"] / 25) ** slopes[:, None]
    log_density = logsumexp(log_likelihood(data, omega, DELTAS), b=weights / weights.sum() / 5, axis=1)
    density = np.exp(log_density - log_density.max())
    upper, median, low, high = quantiles(strength, density, 0.9, 0.5, 0.05, 0.95)

    assert result.numerical_error <= 1e-5
    assert result.upper_limit == approx(upper, result.numerical_error + 1e-7)
    assert [result["posterior/median"], *result["posterior/interval"]] == approx([median, low, high], 1e-4)
    log_evidence = log_density.max() + np.log(cumulative_simpson(density, x=strength)[-1])
    assert result.log_bayes_factor == pytest.approx(log_evidence, abs=1e-4)
    assert not result.warnings


def test_each_point_of_a_scan_under_limit_on_is_its_own_run():
    data = spectra(40)

    def run(slope):
        parameters = {"strength": uniform(0, 5), "slope": slope}
        return limit(data, {"formula": RISING, "parameters": parameters, "limit_on": "strength"})

    assert run({"scan": [0, 2]}).upper_limit == approx([run(0).upper_limit, run(2).upper_limit], 2e-5)


@pytest.mark.parametrize(
    ("formula", "prior", "warning"),
    [
        ("1e-5 * (p - 1)^2 * (p - 3)^2", uniform(0, 4), "not one interval: they run from 0.9"),
        ("1e-12 * p", uniform(0, 4), "is set by that prior"),
        ("1e-7 / p", uniform(0.1, 100), "is set by that prior"),
        ("1e-12 * p^2", {"type": "gaussian", "mean": 0, "sigma": 1}, "is set by that prior"),
        ("1e-7 * p", uniform(10, 20), "is only the prior's"),
    ],
)
def test_a_limit_that_misleads_is_named(formula, prior, warning):
    signal = {"formula": formula, "parameters": {"p": prior}, "limit_on": "p"}
    (text,) = limit(spectra(40), signal, method="none").warnings
    assert warning in text


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({"limit_on": "slope"}, {}, "is slope, which is fixed"),
        ({"limit_on": "strenght"}, {}, "no such parameter. Name strength"),
        ({}, {"prior": PRIOR}, "which signal.limit_on fixes at 1"),
        ({"formula": None, **peaked(fpeak=uniform(20, 50), width=1)}, {}, "has no amplitude of its own"),
    ],
)
def test_a_limit_on_that_cannot_be_is_refused(changes, settings, message):
    parameters = {"strength": uniform(0, 5), "slope": 1}
    signal = {"type": "spectrum", "formula": RISING, "parameters": parameters, "limit_on": "strength"}
    with pytest.raises(calul.CalulError, match=message):
        solve(spectra(10), signal=signal | changes, **settings)
