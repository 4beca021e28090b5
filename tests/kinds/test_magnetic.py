"""Correlated magnetic noise, against brute force and through the commands."""

import json

import numpy as np
import pytest
from by_baseline import gauss, likelihood, with_added
from helpers import DELTAS, approx, cli, refusal, run_file, write_config
from magnetic import DATA, KNOWN, F, couplings, noise, written
from spectra import NOISE, limit, quantile, uniform, write_envelope

import calul

PRIOR = {"type": "uniform", "max": 4e-8}
A = np.linspace(0, PRIOR["max"], 201)
FLAT = {"shape": "power-law", "parameters": {"alpha": 0}}
ONES = dict.fromkeys(NOISE, F**0)
NOISY = with_added(DATA, noise())


def model(signal=FLAT, **changes):
    return signal | {"magnetic": {"correlations": written(), "coupling": couplings(**changes)}}


def assert_result(result, density, rel):
    """`density` is the likelihood at `A`, averaged over all else. At an A of 0 it is that of magnetic noise alone."""
    expected, total = quantile(A, density)
    of_all = np.log(total / PRIOR["max"])
    assert result.upper_limit == approx(expected, rel)
    assert result.log_bayes_factor == pytest.approx(of_all, abs=10 * rel)
    assert result["log_bayes_factor_of_magnetic"] == pytest.approx(np.log(density[0]), abs=10 * rel)
    assert result["log_bayes_factor_against_magnetic"] == pytest.approx(of_all - np.log(density[0]), abs=10 * rel)
    assert not result.warnings


def test_known_couplings():
    density = likelihood(NOISY, ONES, A, noise(), order=11)[0]
    assert density[0] > 10
    assert_result(limit(NOISY, model(), prior=PRIOR), density, 1e-5)


def test_a_baseline_without_a_correlation_has_no_noise():
    magnetic = {"correlations": {"lh": written()["H1L1"]}, "coupling": {"H1": KNOWN["H1"], "l1": KNOWN["L1"]}}
    data = with_added(DATA, noise(["H1L1"]))
    density = likelihood(data, ONES, A, noise(["H1L1"]), order=11)[0]
    assert_result(limit(data, FLAT | {"magnetic": magnetic}, prior=PRIOR), density, 1e-5)


def test_a_free_coupling_is_marginalized_and_measured():
    result = limit(NOISY, model(kappa_H1=uniform(0, 0.12), beta_L1=uniform(1, 2.5)), prior=PRIOR)
    kappas, kappa_weights = gauss(0, 0.12, 28)
    betas, beta_weights = gauss(1, 2.5, 24)
    kappa, beta = (grid.reshape(-1, 1) for grid in np.meshgrid(kappas, betas, indexing="ij"))
    joint = likelihood(NOISY, ONES, A, noise(kappa_H1=kappa, beta_L1=beta), order=6)
    joint *= np.outer(kappa_weights, beta_weights).reshape(-1, 1)
    assert_result(result, joint.sum(axis=0), 1e-4)
    masses = np.trapezoid(joint, axis=1)
    for name, values in (("kappa_H1", kappa), ("beta_L1", beta)):
        value, density = (result[f"parameter_posterior/{name}/{key}"] for key in ("value", "density"))
        assert np.trapezoid(value * density, value) == approx(masses @ values[:, 0] / masses.sum(), 1e-3)


def test_a_scanned_coupling_has_its_own_evidence_at_each_point():
    signal = {"shape": "power-law", "parameters": {"alpha": {"scan": [0, 1, 2]}}}
    scan = limit(NOISY, model(signal, kappa_V1={"scan": [0, 0.1]}), prior=PRIOR)
    assert list(scan["scanned"]) == ["alpha", "kappa_V1"]
    for place, kappa in enumerate([0, 0.1]):
        density = likelihood(NOISY, ONES, A, noise(kappa_V1=kappa), order=11)[0]
        assert scan.upper_limit[0, place] == approx(quantile(A, density)[0], 1e-5)
        assert scan["log_bayes_factor_of_magnetic"][:, place] == pytest.approx([np.log(density[0])] * 3, abs=1e-4)


def test_a_coupling_can_be_what_is_limited():
    result = limit(DATA, model({"formula": "1e-9", "limit_on": "kappa_H1"}, kappa_H1=uniform(0, 0.1)))
    kappas = np.linspace(0, 0.1, 301)
    signal = {name: 1e-9 * ones for name, ones in ONES.items()}
    density = likelihood(DATA, signal, np.ones(1), noise(kappa_H1=kappas[:, None]), order=9)[:, 0]
    assert result.upper_limit == approx(quantile(kappas, density)[0], 1e-4)


def test_a_constant_envelope_acts_as_a_delta():
    envelopes = {
        name: {"envelope": write_envelope(f"{name}.txt", s=delta), "correlation_octaves": 1e4}
        for name, delta in DELTAS.items()
    }
    density = likelihood(NOISY, ONES, A, noise(), order=9)[0]
    assert_result(limit(NOISY, model(), deltas=envelopes, prior=PRIOR), density, 1e-3)


def test_eight_parameters_may_be_free_but_not_nine():
    free = {f"{key}_{site}": uniform(0.999 * own[key], 1.001 * own[key]) for site, own in KNOWN.items() for key in own}
    signal = {"formula": "a * (f/25)^b", "parameters": {"a": uniform(0.999, 1.001), "b": uniform(-1e-3, 1e-3)}}
    assert_result(limit(NOISY, model(signal, **free), prior=PRIOR), likelihood(NOISY, ONES, A, noise())[0], 1e-3)
    signal["plus"] = [{"formula": "1", "amplitude": uniform(0, 1e-9)}]
    with pytest.raises(calul.InputError, match="9 free parameters, but 8"):
        limit(NOISY, model(signal, **free))


def configured(data, signal, **settings):
    calul.write_input("data.h5", data)
    return write_config(input="data.h5", signal={"type": "spectrum"} | signal, **settings)


@pytest.mark.parametrize("omega", [0, 1e-7])
def test_the_summary_tells_a_background_from_loud_magnetic_noise(omega):
    data = with_added(with_added(DATA, noise(kappa_H1=0.8)), dict.fromkeys(NOISE, omega))
    config = configured(data, model(kappa_H1=uniform(0, 2)), prior={"type": "log-normal", "median": 2e-8, "sigma": 1})
    result = run_file(config, "-o", "result.h5")
    summary = cli("show", "result.h5").stdout
    assert result.log_bayes_factor > 100 and not result.warnings
    assert summary.startswith("The data prefer a signal") == (omega > 0)
    assert summary.count(f"{result['log_bayes_factor_against_magnetic']:.4f} (against magnetic noise alone") == 1
    assert "kappa_H1 prior" in summary and "in H1L1, H1V1 and L1V1, beta_H1 2, kappa_L1 0.08" in summary


def test_the_commands():
    run_file(configured(NOISY, model(), prior=PRIOR), "-o", "result.h5")
    assert "log_bayes_factor_against_magnetic" in json.loads(cli("show", "result.h5", "--format", "json").stdout)
    assert "ln B against magnetic noise" in cli("table", "result.h5").stdout
    assert "H1V1 magnetic read as" in cli("check", "config.yaml").stdout
    assert cli("verify", "result.h5", "--data", ".").exit_code == 0
    assert "overwrite the input" in cli("upper-limit", "config.yaml", "-o", "H1V1.txt").stderr


def test_noise_that_the_data_rule_out_is_warned_of():
    (warning,) = (text for text in limit(DATA, model(kappa_H1=0.5)).warnings if "rule out" in text)
    assert "signal.magnetic" in warning


def test_one_file_for_two_baselines_is_warned_of():
    signal = model(kappa_V1=0)
    signal["magnetic"]["correlations"]["L1V1"] = "H1V1.txt"
    assert any("H1V1 and L1V1 have the same" in text for text in limit(NOISY, signal).warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"correlations": {}}, "needs one or more entries"),
        ({"correlations": {"H1K1": "H1L1.txt"}}, "has H1K1, but the input has"),
        ({"correlations": {"H1L1": "H1L1.txt", "L1H1": "H1V1.txt"}}, "names H1L1 twice"),
        ({"correlations": {"H1L1": "H1L1.txt"}}, "has V1, which no baseline"),
        ({"correlations": dict.fromkeys(NOISE, "absent.txt")}, "absent.txt"),
        ({"coupling": {"H1": KNOWN["H1"], "L1": KNOWN["L1"]}}, "H1V1 has a magnetic correlation, but"),
        ({"coupling": couplings(kappa_H1=-1)}, "coupling.H1.kappa"),
        ({"coupling": KNOWN | {"H1": {"kappa": 1}}}, "coupling.H1.beta"),
    ],
)
def test_mistakes_in_the_config(keys, words):
    signal = model()
    signal["magnetic"] |= keys
    calul.write_input("data.h5", DATA)
    assert words in refusal(input="data.h5", signal={"type": "spectrum"} | signal)
