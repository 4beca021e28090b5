"""Calibration draws, against sums bin by bin, against deltas, and through the commands."""

import json
import pickle

import numpy as np
import pytest
from draws import standardized, write_draws
from helpers import DELTAS, approx, cli, refusal, run, solve
from numpy.polynomial.hermite_e import hermegauss
from spectra import baselines, quantile, spectra, uniform

import calul

NOISE = {"H1L1": 1.0, "H1V1": 2.0}
DATA = spectra(60, noise=NOISE)
F = DATA["frequencies"]
FLAT = {"type": "power-law", "alpha": 0}
ROWS = np.geomspace(10, 400, 9)
TILT = np.log(ROWS / 40)
ONE = np.ones(len(ROWS))
PROCESSES = {
    "H1": {"u": [0.03 * TILT, 0.06 * ONE, 0.03 * TILT], "phi": [-0.4 + 0.1 * TILT, 0.1 * ONE, 0.05 * np.cos(TILT)]},
    "L1": {"u": [-0.02 * ONE, 0.04 + 0.01 * TILT], "phi": [0.2 * ONE, -0.08 * ONE]},
}
"""The mean and then the modes. Each mode moves both the magnitude and the phase, and at such phases that matters."""


def correlated(convention="template"):
    instruments = {"V1": 0}
    sign = -1 if convention == "data" else 1
    for name, process in PROCESSES.items():
        z = np.c_[np.ones(300), standardized(300, len(process["u"]) - 1)]
        file = write_draws(f"{name}.h5", ROWS, np.exp(sign * z @ process["u"]), sign * z @ process["phi"])
        instruments[name] = {"draws": file, "convention": convention}
    return instruments


def summed(data, shape, method, order=20):
    """a, b and the weight at each node of a plain Gauss-Hermite grid over the three modes."""
    nodes, weights = hermegauss(order)
    z = np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1).reshape(-1, 3)
    medians = {"V1": np.zeros((2, 1, 1))}
    shifts = {"V1": np.zeros((2, 1, 1))}
    for name, own_z in (("H1", z[:, :2]), ("L1", z[:, 2:])):
        curves = np.array([[np.interp(np.log(F), np.log(ROWS), c) for c in part] for part in PROCESSES[name].values()])
        medians[name] = curves[:, :1]
        shifts[name] = own_z @ curves[:, 1:]
    a = b = 0
    for name, x, sigma in baselines(data):
        i, j = name[:2], name[2:]
        m, p = medians[i][0] + medians[j][0], medians[j][1] - medians[i][1]
        u, phi = shifts[i][0] + shifts[j][0], shifts[j][1] - shifts[i][1]
        first_order = np.exp(m) * (np.cos(p) * (1 + u) - np.sin(p) * phi)
        calibration = first_order if method == "linearized" else np.exp(m + u) * np.cos(p + phi)
        a = a + calibration**2 @ (shape / sigma) ** 2
        b = b + calibration @ (shape * x / sigma**2)
    return a, b, np.einsum("i,j,k->ijk", weights, weights, weights).ravel() / weights.sum() ** 3


def likelihood_on(grid, data, shape, method="numerical", order=20):
    a, b, weights = summed(data, shape, method, order)
    return weights @ np.exp(np.outer(b, grid) - np.outer(a, grid**2) / 2)


@pytest.mark.parametrize(
    ("method", "convention", "loudness"),
    [("numerical", "template", 0), ("numerical", "data", 3e-8), ("linearized", "data", 0)],
)
def test_correlated_magnitude_and_phase(method, convention, loudness):
    data = spectra(60, lambda f: loudness, noise=NOISE)
    grid = np.linspace(0, 1.2e-7, 301)
    expected, evidence = quantile(grid, likelihood_on(grid, data, 1.0, method))
    result = solve(data, method, deltas=correlated(convention), signal=FLAT, prior={"max": grid[-1]})
    assert abs(result.upper_limit / expected - 1) <= result.numerical_error <= 1e-4
    assert result.log_bayes_factor == pytest.approx(np.log(evidence / grid[-1]), abs=1e-3)
    assert not result.warnings


def test_a_scan_and_a_free_parameter():
    grid = np.linspace(0, 1e-7, 201)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    likelihoods = np.array([likelihood_on(grid, DATA, (F / 25) ** alpha, order=8) for alpha in nodes])

    def limit(alpha):
        signal = {"type": "spectrum", "shape": "power-law", "parameters": {"alpha": alpha}}
        return solve(DATA, deltas=correlated(), signal=signal, prior={"max": grid[-1]}).upper_limit

    assert limit({"scan": nodes.tolist()}) == approx([quantile(grid, one)[0] for one in likelihoods], 1e-3)
    assert limit(uniform(-1, 1)) == approx(quantile(grid, weights @ likelihoods)[0], 1e-3)


@pytest.mark.parametrize("method", ["numerical", "linearized"])
def test_likelihood(method):
    likelihood = calul.Likelihood(DATA, calibration={"method": method, "instruments": correlated()})
    expected = np.log(likelihood_on(np.array([2e-8]), DATA, F / 25, method)[0])
    assert pickle.loads(pickle.dumps(likelihood))(lambda f: 2e-8 * f / 25) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("rows", [[100.0], ROWS])
def test_draws_of_one_factor_are_a_delta(rows):
    magnitudes = np.exp(DELTAS["H1"] * standardized(200, 1) * np.ones(len(rows)))
    file = write_draws("H1.h5", rows, magnitudes, 0 * magnitudes)
    drawn = solve(DATA, deltas=DELTAS | {"H1": {"draws": file}}, signal=FLAT)
    assert drawn.upper_limit == approx(solve(DATA, signal=FLAT).upper_limit, drawn.numerical_error)
    assert drawn["envelope/H1/effective_delta"] == approx(DELTAS["H1"])
    assert len(drawn.warnings) == (len(rows) == 1)  # One row leaves the data outside.


def test_the_commands():
    calul.write_input("in.h5", DATA)
    instruments = correlated("data")
    del instruments["H1"]["convention"]
    result = run(input="in.h5", signal=FLAT, calibration={"instruments": instruments})
    assert result["envelope/H1/convention"] == "data"
    median_phase = np.interp(np.log(result["envelope/H1/frequencies"]), np.log(ROWS), PROCESSES["H1"]["phi"][0])
    assert result["envelope/H1/phase"][0] == approx(median_phase)
    assert "H1 H1.h5" in cli("show", "config.result.h5").stdout
    cases = [json.loads(line) for line in cli("compare", "config.yaml", "--format", "json").stdout.splitlines()]
    exact = [case["cost"] for case in cases if case["group"] == "exact"]
    assert len(exact) == 2 and all(0 < abs(cost) < 0.05 for cost in exact)
    assert "overwrite the input" in cli("upper-limit", "config.yaml", "-o", "H1.h5").stderr


def test_diff_compares_the_draws_and_not_their_files_name():
    calul.write_input("in.h5", DATA)

    def stored(name, delta):
        magnitudes = np.exp(delta * standardized(200, 1) * ONE)
        instruments = DELTAS | {"H1": {"draws": write_draws(f"{name}.h5", ROWS, magnitudes, 0 * magnitudes)}}
        run(input="in.h5", signal=FLAT, calibration={"instruments": instruments}, output=f"{name}.result.h5")
        return f"{name}.result.h5"

    first = stored("first", 0.05)
    assert cli("diff", first, stored("renamed", 0.05)).exit_code == 0
    assert cli("diff", first, stored("wider", 0.06)).exit_code == 1


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"draws": "H1.h5", "correlation_octaves": 1}, "their own correlations"),
        ({"draws": "H1.h5", "envelope": "H1.txt"}, "Keep one"),
        ({"convention": "data"}, "`envelope` or `draws`"),
        ({"envelope": "H1.h5"}, "`draws:` in place of `envelope:`"),
        ("H1.h5", "{draws: H1.h5}"),
    ],
)
def test_mistakes_in_the_config(entry, words):
    calul.write_input("in.h5", DATA)
    assert words in refusal(input="in.h5", signal=FLAT, calibration={"instruments": correlated() | {"H1": entry}})
