"""Spectra that give no limit, or none with a meaning."""

import numpy as np
import pytest
from helpers import DELTAS, approx, cli, refusal, run
from scipy.stats import norm
from spectra import limit, peaked, spectra, summed, uniform

import calul

DATA = spectra()
F = DATA["frequencies"]
BOUNDED = {"type": "uniform", "max": 1e-6}


def test_a_shape_that_the_data_cannot_hear():
    with pytest.raises(calul.InputError, match="say nothing"):
        limit(DATA, peaked(fpeak=1e5, width=0.01))
    scan = limit(DATA, peaked(fpeak={"scan": [40, 1e5]}, width=0.01))
    assert np.isinf(scan.upper_limit).tolist() == [False, True] and "1 point" in scan.warnings[-1]
    silent = {"formula": "max(c, 0)", "parameters": {"c": uniform(-1, 1)}}
    with pytest.raises(calul.InputError, match=r"Set prior\.max"):
        limit(DATA, silent)
    half = limit(DATA, silent | {"parameters": {"c": uniform(0, 1)}}, prior=BOUNDED)
    assert np.exp(limit(DATA, silent, prior=BOUNDED).log_bayes_factor) == approx(
        (1 + np.exp(half.log_bayes_factor)) / 2, 1e-4
    )


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ({}, "exactly one of"),
        ({"formula": "f", "shape": "power-law"}, "exactly one of"),
        ({"shape": "log-normal-peak", "parameters": {"fpeak": 30}}, "lacks width"),
        (peaked(fpeak=30, height=2), "unknown key"),
        (peaked(fpeak=-30), "above 0"),
        (peaked(fpeak=[30, 40]), "{scan: [...]}"),
        ({"formula": "f", "parameters": {"c": 1}}, "not used"),
        ({"formula": "f - 30"}, "is -10 at 20 Hz"),
        ({"formula": "1/(f - c)^2", "parameters": {"c": {"scan": [10, 20]}}}, "at 20 Hz for c = 20"),
        ({"formula": "a*b*c", "parameters": {name: {"scan": [1, 2]} for name in "abc"}}, "2 is the most"),
        ({"formula": "a*b", "parameters": {name: {"scan": uniform(1, 2)} for name in "ab"}}, "unknown key"),
        ({"formula": "a*b", "parameters": {n: {"scan": {"min": 1, "max": 2, "points": 999}} for n in "ab"}}, "100,000"),
        ({"formula": "*".join("abcdghkmn"), "parameters": dict.fromkeys("abcdghkmn", uniform(1, 2))}, "8 is the most"),
        ({"formula": "f", "plus": [{"formula": "f"}]}, "amplitude is missing"),
        ({"function": "numpy.exp"}, "write the arithmetic"),
    ],
)
def test_refusals(signal, words):
    calul.write_input("in.h5", DATA)
    assert words in refusal(input="in.h5", signal={"type": "spectrum"} | signal)


@pytest.mark.parametrize(
    ("formula", "prior"), [("1e-8*c", {}), ("1e-8*c", {"max": 1e16}), ("1e-8*(c - 0.3)^2", {"max": 1e30})]
)
def test_a_posterior_that_runs_off_to_a_fading_shape(formula, prior):
    with pytest.raises(calul.CalulError, match=r"fades away near c|does not settle|could not be computed"):
        limit(DATA, {"formula": formula, "parameters": {"c": uniform(0, 1)}}, method="none", prior=prior)


@pytest.mark.parametrize("idle", [{}, {"a": uniform(0, 1), "b": uniform(0, 1)}])
def test_a_rare_faint_shape_counts_with_the_room_that_it_has(idle):
    """The shape falls to exp(-12) over the last ten-thousandth of c's prior. Other parameters change nothing."""
    x, sigma = np.array(list(summed(DATA, 1 + 0 * F).values())).T
    width = (sigma**-2).sum() ** -0.5
    mean, c = (x / sigma**2).sum() * width**2, np.geomspace(1e-12, 1, 4000)
    scale, weight = np.exp(-12 * np.exp(-c / 1e-4)), c * np.r_[np.ones(3999), 0.5]
    signal = {"formula": "exp(-12*exp(-c/1e-4))" + " + 0*a*b" * bool(idle), "parameters": {"c": uniform(0, 1)} | idle}
    result = limit(spectra(), signal, method="none", prior={"max": 1}, tolerance=5e-3)

    def below(amplitude):
        return weight @ ((norm.cdf(amplitude * scale, mean, width) - norm.cdf(0, mean, width)) / scale)

    low, high = (below(result.upper_limit * (1 + side * 0.01)) / below(1) for side in (-1, 1))
    assert low < 0.9 < high and result.upper_limit > 100 * width


def test_a_fixed_foreground_that_the_data_rule_out():
    def warnings(data, amplitude):
        return limit(data, peaked(fpeak=30) | {"plus": [{"formula": "1", "amplitude": amplitude}]}).warnings

    assert "rule out" in warnings(DATA, 3e-7)[0]
    assert not warnings(spectra(signal=lambda f: 0.85e-6), 1e-6)


def test_what_the_prior_alone_excludes_is_not_called_excluded():
    calul.write_input("in.h5", DATA)
    signal = {"type": "spectrum", "formula": "c", "parameters": {"c": {"scan": [0, 1e-9, 1e-6]}}}
    for prior, is_said in (({}, True), ({"type": "log-uniform", "min": 1e-13, "max": 5}, False)):
        run(input="in.h5", signal=signal, prior=prior)
        assert ("excluded" in cli("show", "config.result.h5").stdout) == is_said
    run(input="in.h5", signal=signal)
    assert "\tinf," in cli("show", "config.result.h5", "--format", "tsv").stdout
    assert '"upper_limit": [null,' in cli("show", "config.result.h5", "--format", "json").stdout


def test_a_posterior_of_another_template_of_the_same_name():
    calul.write_input("in.h5", DATA)
    settings = {"input": "in.h5", "signal": {"type": "spectrum", "template": "model.txt"}}
    again = settings | {"prior": {"type": "posterior", "file": "first.h5"}}
    np.savetxt("model.txt", [[10, 1e-8], [300, 1e-7]])
    assert run(**settings, output="first.h5").upper_limit > run(**again).upper_limit
    np.savetxt("model.txt", [[10, 2e-8], [300, 2e-7]])
    assert "another model" in refusal(**again)


def test_a_mask_is_never_dropped():
    def cut(f):
        return np.ma.masked_where(f > 50, f)

    with pytest.raises(calul.InputError, match="masked"):
        limit(DATA, {"function": cut})
    with pytest.raises(calul.InputError, match="masked"):
        calul.Likelihood(DATA, calibration={"instruments": DELTAS})(cut)
