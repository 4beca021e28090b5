"""Calibration envelopes, against deltas, exact rescalings, sampling and a simulated search."""

import json
import pickle

import numpy as np
import pytest
from helpers import DELTAS, approx, cli, refusal, run, solve, write_config, write_noise_map
from scipy.stats import norm, qmc
from spectra import baselines, limit, quantile, spectra, write_envelope

import calul

DATA = spectra(100)
F = DATA["frequencies"]
FLAT = {"type": "power-law", "alpha": 0}
ROWS = np.geomspace(10, 400, 9)
UNIFORM = {"type": "uniform", "min": 30, "max": 60}
FOREGROUND = {"formula": "f / 25", "amplitude": {"type": "uniform", "min": 0, "max": 1e-8}}


def envelope(name, convention="template", octaves=None, **curves):
    return {
        "envelope": write_envelope(f"{name}.txt", **curves),
        "convention": convention,
        "correlation_octaves": octaves,
    }


def wavy(phase):
    angle = 2 * np.log(ROWS) + phase
    return {"m": 0.05 * np.sin(angle), "s": 0.05 + 0.02 * np.cos(angle), "p": 0.1 * np.cos(angle), "q": 0.06 + 0 * ROWS}


CURVES = {name: wavy(phase) for phase, name in enumerate(DELTAS)}


def wavy_envelopes(octaves=None):
    return {name: envelope(name, octaves=octaves, f=ROWS, **curves) for name, curves in CURVES.items()}


def sampled(octaves, linearized=False):
    """lambda (samples, bins) of each baseline, bin by bin from the whole covariance, on Sobol points."""
    gaps = np.log2(F[:, None] / F) / (octaves or np.inf)
    values, vectors = np.linalg.eigh(np.exp(-0.5 * gaps**2))
    root = (vectors * np.sqrt(abs(values)))[:, values > 1e-6].T[::-1]
    z = norm.ppf(qmc.Sobol(6 * len(root), seed=1).random(1 << 14)).reshape(-1, len(root), 2, 3)
    g, h = np.einsum("nkpi,kf->pinf", np.r_[z, -z], root)
    own = {name: {k: np.interp(np.log(F), np.log(ROWS), v) for k, v in one.items()} for name, one in CURVES.items()}
    found = {}
    for name, *_ in baselines(DATA):
        (i, one), (j, two) = ((list(own).index(part), own[part]) for part in (name[:2], name[2:]))
        m, p, u, phi = (
            one["m"] + two["m"],
            two["p"] - one["p"],
            one["s"] * g[i] + two["s"] * g[j],
            two["q"] * h[j] - one["q"] * h[i],
        )
        found[name] = (
            np.exp(m) * (np.cos(p) * (1 + u) - np.sin(p) * phi) if linearized else np.exp(m + u) * np.cos(p + phi)
        )
    return found


def totals(data, calibration, shape):
    a = sum(calibration[name] ** 2 @ (shape / sigma) ** 2 for name, _, sigma in baselines(data))
    return a, sum(calibration[name] @ (shape * x / sigma**2) for name, x, sigma in baselines(data))


@pytest.mark.parametrize(
    ("method", "octaves", "loudness"),
    [("numerical", None, 0), ("numerical", 1, 0), ("numerical", 1, 1e-7), ("linearized", 1, 3e-8)],
)
def test_against_sampling_bin_by_bin(method, octaves, loudness):
    data, grid = spectra(100, lambda f: loudness), np.linspace(0, 2.5e-7, 251)
    a, b = totals(data, sampled(octaves, method == "linearized"), 1.0)
    expected, evidence = quantile(grid, np.exp(np.outer(b, grid) - np.outer(a, grid**2) / 2).mean(axis=0))
    result = solve(data, method, deltas=wavy_envelopes(octaves), signal=FLAT, prior={"max": 2.5e-7})
    assert abs(result.upper_limit / expected - 1) <= result.numerical_error + (1e-4 if loudness else 5e-6)
    assert result.log_bayes_factor == pytest.approx(np.log(evidence / 2.5e-7), abs=2e-3)
    assert result.numerical_error <= (1e-4 if octaves else 1e-5) and not result.warnings


@pytest.mark.parametrize("method", ["numerical", "linearized", "none"])
@pytest.mark.parametrize(
    ("signal", "loudness"),
    [
        (FLAT, 0),
        (FLAT, 1e-6),
        ({"type": "power-law", "alpha": {"type": "uniform", "min": -2, "max": 2}}, 0),
        ({"type": "spectrum", "formula": "exp(-f/c)", "parameters": {"c": {"scan": [30, 100]}}}, 0),
        ({"type": "spectrum", "formula": "exp(-f/c)", "parameters": {"c": UNIFORM}, "plus": [FOREGROUND]}, 0),
    ],
)
def test_a_flat_envelope_is_a_delta(method, signal, loudness):
    data = spectra(100, lambda f: loudness, noise={"H1L1@O2": 2, "H1L1@O3": 1, "H1V1@O3": 2})
    deltas = {"H1@O2": 0.04, **DELTAS}
    mixed = deltas | {name: envelope(name, s=deltas[name]) for name in ("H1@O2", "L1")}
    flat, plain = (solve(data, method, deltas=one, own={"H1V1": 0.03}, signal=signal) for one in (mixed, deltas))
    assert np.all(abs(flat.upper_limit / plain.upper_limit - 1) <= flat.numerical_error + plain.numerical_error + 1e-9)
    assert not flat.warnings and plain.datasets.keys() <= flat.datasets.keys()
    if method != "none":
        assert (flat["envelope/L1/effective_delta"], flat["envelope/L1/median_bias"]) == pytest.approx((0.06, 0))


@pytest.mark.parametrize(("convention", "factor"), [("template", 1.25), ("data", 0.8)])
@pytest.mark.parametrize("loudness", [0, 1e-4])
def test_a_known_bias_rescales_the_limit(convention, factor, loudness):
    data = spectra(100, lambda f: loudness, noise={"H1L1": 1})
    biased = solve(data, deltas={"H1": envelope("H1", convention, m=np.log(1.25), p=0.3), "L1": 0}, signal=FLAT)
    assert biased.upper_limit * factor * np.cos(0.3) == approx(solve(data, "none", signal=FLAT).upper_limit)
    assert biased["envelope/H1/median_bias"] == approx(factor - 1)


def test_a_very_long_correlation_is_the_default():
    long, default = (solve(DATA, deltas=wavy_envelopes(octaves), signal=FLAT) for octaves in (1e4, None))
    assert long.upper_limit == approx(default.upper_limit, 2e-5)


def test_the_effective_delta_is_the_spread_of_the_weighted_mean():
    result = solve(DATA, deltas=wavy_envelopes(0.5), signal=FLAT)
    weight = sum(sigma**-2 for name, _, sigma in baselines(DATA) if "V1" in name)
    m, s = (weight / weight.sum() * np.interp(np.log(F), np.log(ROWS), CURVES["V1"][key]) for key in "ms")
    assert result["envelope/V1/effective_delta"] ** 2 == approx(s @ np.exp(-2 * np.log2(F[:, None] / F) ** 2) @ s, 1e-3)
    assert result["envelope/V1/median_bias"] == approx(np.expm1(m.sum()))


def test_a_simulated_search_recovers_its_signal():
    """Each detector's response multiplies a common strain, and the search averages Re(conj(one) two)."""
    random, segments = np.random.default_rng(0), 4000
    strain, *noises = random.normal(size=(3, segments, len(F), 2)) @ [1, 1j] / np.sqrt(2)
    curves = {"H1": {"m": np.array([0.1, 0.3]), "p": np.array([-0.5, 0.1])}, "L1": {"m": 0.1, "p": 0.4}}
    one, two = (
        (strain + noise) * np.exp(np.interp(np.log(F), np.log([5, 5000]), np.broadcast_to(own["m"] + 1j * own["p"], 2)))
        for own, noise in zip(curves.values(), noises, strict=True)
    )
    products = (one.conj() * two).real
    spectrum = {
        "point_estimate_spectrum": products.mean(axis=0),
        "sigma_spectrum": products.std(axis=0) / segments**0.5,
    }

    def median(convention):
        deltas = {name: envelope(name, convention, **own) for name, own in curves.items()}
        return solve({"frequencies": F, "H1L1": spectrum}, deltas=deltas, signal=FLAT, credible_level=0.5).upper_limit

    assert median("template") == approx(1, 0.01) and median("data") > 1.5


@pytest.mark.parametrize("method", ["numerical", "linearized"])
def test_likelihood(method):
    likelihood = calul.Likelihood(DATA, calibration={"method": method, "instruments": wavy_envelopes(1)})
    a, b = totals(DATA, sampled(1, method == "linearized"), 1e-8 * F / 25)
    found = pickle.loads(pickle.dumps(likelihood))(lambda f: 1e-8 * f / 25)
    assert found == pytest.approx(np.log(np.exp(b - a / 2).mean()), abs=3e-4)


def test_a_single_estimate_with_deltas_may_stand_beside_them():
    calul.write_input("in.h5", DATA)
    sources, deltas = ["in.h5", {"K1V1": {"point_estimate": 1e-8, "sigma": 1e-8}}], DELTAS | {"K1": 0.1}
    plain = run(input=sources, signal=FLAT, calibration={"instruments": deltas})
    mixed = run(input=sources, signal=FLAT, calibration={"instruments": deltas | {"H1": envelope("H1", s=0.07)}})
    assert mixed.upper_limit == approx(plain.upper_limit, 1e-5)


def test_weight_outside_the_envelope():
    deltas = DELTAS | {"V1": envelope("V1", f=[40, 400], s=0.05)}
    (warning,) = solve(DATA, deltas=deltas, signal=FLAT).warnings
    assert all(words in warning for words in ("V1.txt", "H1V1", "L1V1", "40 to 400 Hz"))
    assert not limit(DATA, {"formula": "exp(-(f - 80)^2/100)"}, deltas=deltas).warnings


def test_the_commands():
    calul.write_input("in.h5", DATA)
    instruments = {name: {"envelope": own["envelope"]} for name, own in wavy_envelopes().items()}
    result = run(input="in.h5", signal=FLAT, calibration={"instruments": instruments})
    fields = json.loads(cli("show", "config.result.h5", "--format", "json").stdout)["envelopes"]
    assert [one["convention"] for one in fields.values()] == ["data", "data", "template"]
    assert f"effective delta {result['envelope/H1/effective_delta']:.2%}" in cli("show", "config.result.h5").stdout
    cases = [json.loads(line) for line in cli("compare", "config.yaml", "--format", "json").stdout.splitlines()]
    assert [case["case"] for case in cases if case["group"] == "method"] == ["numerical", "linearized", "none"]
    assert all(abs(case["cost"]) < 0.02 for case in cases if case["group"] == "exact")
    assert "overwrite the input" in cli("upper-limit", "config.yaml", "-o", "H1.txt").stderr


def test_refusals():
    calul.write_input("in.h5", DATA)
    given = {"instruments": DELTAS | {"H1": envelope("H1", s=0.05)}}
    for change, words in [
        ({"method": "per-baseline"}, "Use numerical or linearized"),
        ({"prior": "gaussian"}, "log-normal"),
        ({"instruments": DELTAS | {"G1": {"envelope": "H1.txt"}}}, "G1.convention is missing"),
        ({"instruments": DELTAS | {"H1": "H1.txt"}}, "{envelope: H1.txt}"),
        ({"instruments": DELTAS | {"H1": envelope("H1", octaves=0.01, s=0.05)}}, "0.1 or more"),
    ]:
        assert words in refusal(input="in.h5", signal=FLAT, calibration=given | change)
    assert "give H1 a delta" in refusal(calibration=given)
    assert "give H1 a delta" in refusal(input=write_noise_map("map.h5", 10), calibration=given)
    assert cli("upper-limit", write_config(calibration=given | {"method": "none"})).exit_code == 0
