"""Limits on any spectrum, against plain sums and brute-force integrals."""

import itertools
import json

import numpy as np
import pytest
from helpers import (
    DELTAS,
    FIELD_DATA,
    METHODS,
    approx,
    cli,
    every_method,
    needs_field_data,
    run,
    solve,
    write_config,
)
from scipy.stats import norm
from spectra import baselines, limit, peaked, quantile, spectra, summed, uniform

import calul

DATA = spectra()
F = DATA["frequencies"]
BOUNDED = {"type": "uniform", "max": 1e-6}
SHAPES = {
    "power-law": ({"alpha": 2, "fref": 40}, (F / 40) ** 2),
    "broken-power-law": ({"fbreak": 50, "alpha_1": 3, "alpha_2": -1}, np.minimum((F / 50) ** 3, 50 / F)),
    "smooth-broken-power-law": (
        {"fbreak": 50, "alpha_1": 3, "alpha_2": -4, "delta": 2},
        (F / 50) ** 3 * (1 + (F / 50) ** 2) ** -3.5,
    ),
    "double-broken-power-law": (
        {"fbreak_1": 30, "fbreak_2": 60, "alpha_1": 3, "alpha_2": 1, "alpha_3": -2},
        np.select([F < 30, F < 60], [(F / 30) ** 3, F / 30], 2 * (F / 60) ** -2),
    ),
    "log-normal-peak": ({"fpeak": 45, "width": 0.2}, np.exp(-(np.log(F / 45) ** 2) / 0.08)),
}


def peak(fpeak, width=0.3, f=F):
    return np.exp(-0.5 * (np.log(f / fpeak) / width) ** 2)


def gauss(low, high, points):
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return low + (high - low) * (nodes + 1) / 2, weights / 2


def mixture(data, shapes, grid, foreground=0.0, deltas=DELTAS):
    """The likelihood (members, amplitudes), with log-normal factors on a product of Gauss-Hermite rules."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(5 if any(deltas.values()) else 1)
    shapes, foreground = np.broadcast_arrays(shapes, foreground)
    sums = {
        name: [
            (one * other / sigma**2).sum(axis=1)[:, None]
            for one, other in itertools.product((shapes, foreground), (shapes, foreground, x))
        ]
        for name, x, sigma in baselines(data)
    }
    total = 0
    for point in itertools.product(range(len(nodes)), repeat=3):
        factor, exponent = dict(zip(deltas, np.exp(nodes[list(point)] * list(deltas.values())), strict=True)), 0
        for name, (ss, sb, sx, _, bb, bx) in sums.items():
            scale = factor[name[:2]] * factor[name[2:]]
            exponent = exponent + scale * (grid * sx + bx) - scale**2 * (grid**2 * ss + 2 * grid * sb + bb) / 2
        total = total + (weights[list(point)] / weights.sum()).prod() * np.exp(exponent)
    return total


@pytest.mark.parametrize("name", SHAPES)
def test_named_shapes(name):
    parameters, shape = SHAPES[name]
    result = limit(DATA, {"shape": name, "parameters": parameters})
    assert result.upper_limit == approx(solve(summed(DATA, shape)).upper_limit) and not result.warnings
    assert result["spectrum/upper_limit"][[0, -1]] == approx(result.upper_limit * shape[[0, -1]])
    assert result["spectrum/sigma"][[0, -1]] == approx(result["sigma"] * shape[[0, -1]])


@pytest.mark.parametrize(
    ("method", "factors", "alpha"),
    [
        *((*pair, 2 / 3) for pair in METHODS),
        *((*pair, {"type": "gaussian", "mean": 0, "sigma": 2}) for pair in METHODS[::3]),
    ],
)
def test_the_shape_power_law_is_the_signal_power_law(method, factors, alpha):
    settings = {"method": method, "factors": factors, "prior": {"type": "log-uniform", "min": 1e-11, "max": 1e-6}}
    shape = limit(DATA, {"shape": "power-law", "parameters": {"alpha": alpha}, "band": [25, 150]}, **settings)
    signal = solve(DATA, signal={"type": "power-law", "alpha": alpha, "band": [25, 150]}, **settings)
    assert shape.upper_limit == approx(signal.upper_limit, 1e-6 + shape.numerical_error)
    assert shape.log_bayes_factor == pytest.approx(signal.log_bayes_factor, abs=2e-5)
    assert not shape.warnings


@every_method
def test_each_point_of_a_scan_is_its_own_run(method, factors):
    data = spectra(noise={"H1L1@O2": 2, "H1L1@O3": 1, "H1V1@O3": 2})
    settings = {"method": method, "factors": factors, "deltas": {"H1@O2": 0.04, **DELTAS}, "prior": BOUNDED}
    result = limit(data, peaked(width={"scan": [0.05, 1]}, fpeak={"scan": [80, 25, 40]}), **settings)
    assert list(result["scanned"]) == ["fpeak", "width"]
    for (i, fpeak), (j, width) in itertools.product(enumerate([80, 25, 40]), enumerate([0.05, 1])):
        single = solve(summed(data, peak(fpeak, width)), **settings)
        assert result.upper_limit[i, j] == approx(single.upper_limit, 2e-6)
        assert result.log_bayes_factor[i, j] == pytest.approx(single.log_bayes_factor, abs=1e-5)


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("min(f/c, (c/f)^4)", lambda f, c: np.minimum(f / c, (c / f) ** 4)),
        ("exp(-((f - c)/0.03)^2)", lambda f, c: np.exp(-(((f - c) / 0.03) ** 2))),
        ("1 + 1e4/(1 + ((f - c)/0.01)^2)", lambda f, c: 1 + 1e4 / (1 + ((f - c) / 0.01) ** 2)),
        ("1 + 300*exp(-((f - c)/0.02)^2)", lambda f, c: 1 + 300 * np.exp(-(((f - c) / 0.02) ** 2))),
        ("1 + sin(f*c/2)", lambda f, c: 1 + np.sin(f * c / 2)),
        ("sqrt(abs(f - c))", lambda f, c: np.sqrt(abs(f - c))),
    ],
)
def test_a_scan_of_rough_shapes_equals_sums_over_bins(formula, function):
    data, scan = spectra(20_000), {"scan": {"min": 22.1, "max": 97.3, "points": 40}}
    result = limit(data, {"formula": formula, "parameters": {"c": scan}}, method="none")
    for k, c in enumerate(result["scan/c"]):
        x, sigma = np.array(list(summed(data, function(data["frequencies"], c)).values())).T
        width = (sigma**-2).sum() ** -0.5
        mean = (x / sigma**2).sum() * width**2
        assert result.upper_limit[k] == approx(mean + width * norm.isf(0.1 * norm.cdf(mean / width)))


def test_a_function_in_python_is_like_its_formula():
    free = {"parameters": {"c": uniform(25, 60)}}
    results = [
        limit(DATA, free | form) for form in ({"formula": "exp(-f/c)"}, {"function": lambda f, c: np.exp(-f / c)})
    ]
    assert results[0].upper_limit == approx(results[1].upper_limit)
    with pytest.raises(calul.InputError, match="do not fit"):
        limit(DATA, free | {"function": lambda f, d: f})


@pytest.mark.parametrize("loudness", [0, 5e-8])
def test_two_free_parameters_against_a_grid(loudness):
    data, deltas = spectra(100, lambda f: loudness * peak(40, f=f)), dict.fromkeys(DELTAS, 0.03)
    (fpeak, first), (width, second) = gauss(30, 60, 24), gauss(0.2, 0.6, 12)
    shapes = peak(fpeak[:, None, None], width[:, None], data["frequencies"]).reshape(-1, 100)
    grid = np.linspace(0, 3e-7, 601)
    joint = np.outer(first, second).reshape(-1, 1) * mixture(data, shapes, grid, deltas=deltas)
    expected, evidence = quantile(grid, joint.sum(axis=0))
    signal = peaked(fpeak=uniform(30, 60), width=uniform(0.2, 0.6))
    result = limit(data, signal, deltas=deltas, prior=uniform(0, 3e-7))
    assert abs(result.upper_limit / expected - 1) <= result.numerical_error + 5e-7 and not result.warnings
    assert result.log_bayes_factor == pytest.approx(np.log(evidence / 3e-7), abs=2e-5)
    value, density = (result[f"parameter_posterior/fpeak/{name}"] for name in ("value", "density"))
    marginal = (joint * np.r_[0.5, np.ones(600)]).reshape(24, -1).sum(axis=1)
    assert value @ density / density.sum() == approx(fpeak @ marginal / marginal.sum(), 2e-3)
    omega = (shapes[:, [0]] * (grid + grid[1] / 2)).ravel()
    order = omega.argsort()
    below = (joint * np.r_[0.5, np.ones(600)]).ravel()[order].cumsum()
    assert result["spectrum/upper_limit"][0] == approx(omega[order][np.searchsorted(below, 0.9 * below[-1])], 0.04)


def test_four_free_parameters_against_a_grid():
    ranges = {"alpha_1": (2, 3), "alpha_2": (-2, 0), "delta": (2, 4), "fbreak": (25, 50)}
    nodes, weights = zip(*(gauss(*ends, 6) for ends in ranges.values()), strict=True)
    one, two, delta, fbreak = np.array(list(itertools.product(*nodes))).T[..., None]
    shapes, grid = (F / fbreak) ** one * (1 + (F / fbreak) ** delta) ** ((two - one) / delta), np.linspace(0, 3e-7, 301)
    likelihood = mixture(DATA, shapes, grid, deltas=dict.fromkeys(DELTAS, 0))
    expected, _ = quantile(grid, np.prod(list(itertools.product(*weights)), axis=1) @ likelihood)
    signal = {"shape": "smooth-broken-power-law", "parameters": {name: uniform(*ends) for name, ends in ranges.items()}}
    result, again = (limit(DATA, signal, method="none", prior=uniform(0, 3e-7)) for _ in range(2))
    assert abs(result.upper_limit / expected - 1) <= result.numerical_error <= 1e-3
    assert again.upper_limit == result.upper_limit


def test_a_foreground_shares_the_calibration_in_a_scan():
    data, deltas = spectra(signal=lambda f: 2e-8 * f / 25), dict.fromkeys(DELTAS, 0.03)
    foreground = {"shape": "power-law", "parameters": {"alpha": 1}, "amplitude": uniform(0, 4e-8)}
    signal = peaked(fpeak={"scan": [30, 50]}) | {"plus": [foreground]}
    result = limit(data, signal, deltas=deltas, prior=uniform(0, 2e-7))
    (amplitude, weights), grid = gauss(0, 4e-8, 24), np.linspace(0, 2e-7, 401)
    for upper_limit, fpeak in zip(result.upper_limit, [30, 50], strict=True):
        likelihood = mixture(data, peak(fpeak)[None], grid, amplitude[:, None] * F / 25, deltas)
        assert upper_limit == approx(quantile(grid, weights @ likelihood)[0], 1e-5)


def test_a_scan_on_the_command_line():
    calul.write_input("in.h5", DATA)
    result = run(input="in.h5", signal={"type": "spectrum"} | peaked(fpeak={"scan": [30, 50]}))
    fields = json.loads(cli("show", "config.result.h5", "--format", "json").stdout)
    assert (fields["scan"], fields["upper_limit"]) == ({"fpeak": [30, 50]}, result.upper_limit.tolist())
    assert f"{result.upper_limit[1]:.6e}" in cli("show", "config.result.h5").stdout
    assert "maps or scans" in cli("compare", "config.yaml").stderr
    cli("upper-limit", "config.yaml", "--set", "signal.parameters.width=0.31", "-o", "other.h5")
    assert "signal.parameters.width" in cli("diff", "config.result.h5", "other.h5").stdout
    assert cli("compare", write_config(input="in.h5", signal={"type": "spectrum"} | peaked(fpeak=30))).exit_code == 0


@needs_field_data
def test_the_published_power_law_integrated_curve():
    signal = {
        "type": "spectrum",
        "shape": "power-law",
        "parameters": {"alpha": {"scan": {"min": -8, "max": 8, "points": 65}}},
    }
    result = run(input={"all": str(FIELD_DATA / "o3/C_O1_O2_O3.dat")}, signal=signal, calibration={"method": "none"})
    curve = np.exp(
        np.interp(np.log([50, 100, 200]), *np.log([result["spectrum/frequencies"], result["spectrum/sigma"]]))
    )
    assert curve == approx(np.array([9.83e-9, 5.30e-8, 6.85e-7]), 0.015)
