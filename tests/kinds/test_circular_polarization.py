"""Circularly polarized backgrounds, against brute force."""

import numpy as np
import pytest
from by_baseline import gauss, likelihood, with_added
from helpers import approx, cli, refusal, run_file, write_config
from spectra import NOISE, limit, quantile, spectra, uniform, write_envelope

import calul
from calul.core.detectors.overlap import SITES, STOKES_V, overlaps

F = spectra()["frequencies"]
GAMMA = {name: overlaps(SITES[name[:2]], SITES[name[2:]], F) for name in NOISE}
RATIO = {name: gamma[STOKES_V] / gamma["tensor"] for name, gamma in GAMMA.items()}
PRIOR = {"type": "uniform", "max": 4e-8}
A = np.linspace(0, PRIOR["max"], 801)
EXACT = {"H1": 0, "L1": 0, "V1": 0}
FLAT = {"shape": "power-law", "parameters": {"alpha": 0}}


def searched(seed=1):
    """As in a real search, sigma grows towards the zeros of the overlap function. Bins too near them are notched."""
    data = spectra(seed=seed)
    for name, ratio in RATIO.items():
        growth = np.hypot(1, ratio)
        data[name]["point_estimate_spectrum"] *= growth
        data[name]["sigma_spectrum"] *= np.where(abs(ratio) > 100, np.inf, growth)
    return data


DATA = searched()


def measured(omega, degree):
    return {name: omega * (1 + degree * ratio) for name, ratio in RATIO.items()}


def assert_limit(result, density, rel):
    expected, total = quantile(A, density)
    assert result.upper_limit == approx(expected, rel)
    assert result.log_bayes_factor == pytest.approx(np.log(total / PRIOR["max"]), abs=10 * rel)


@pytest.mark.parametrize(("written", "degree"), [(1, 1), ("-1/2", -0.5), (0, 0), ("cos(f / 30)", np.cos(F / 30))])
def test_a_fixed_degree(written, degree):
    result = limit(DATA, FLAT | {"circular_polarization": written}, prior=PRIOR)
    assert_limit(result, likelihood(DATA, measured(F**0, degree), A)[0], 1e-5)
    assert result["spectrum/reference_limit"] == approx([result.upper_limit])
    assert result["spectrum/model"] == approx(np.ones(400))


def test_a_scanned_degree_gives_the_limit_of_each_value():
    signal = {"shape": "power-law", "parameters": {"alpha": 0, "p": {"scan": [-1, 0.3]}}, "circular_polarization": "p"}
    expected = [quantile(A, likelihood(DATA, measured(F**0, degree), A)[0])[0] for degree in (-1, 0.3)]
    assert limit(DATA, signal, prior=PRIOR).upper_limit == approx(expected, 1e-5)


def test_a_free_degree_is_marginalized_and_measured():
    data = with_added(DATA, measured(5e-9, 0.8))
    signal = {"shape": "power-law", "parameters": {"alpha": 0, "p": uniform(-1, 1)}, "circular_polarization": "p"}
    result = limit(data, signal, prior=PRIOR)
    degrees, weights = gauss(-1, 1, 40)
    joint = likelihood(data, measured(F**0, degrees[:, None]), A, order=7)
    assert_limit(result, weights @ joint, 2e-5)
    masses = weights * joint.sum(axis=1)
    median = np.interp(0.5, (masses.cumsum() - masses / 2) / masses.sum(), degrees)
    assert result["parameter_posterior/p/median"] == pytest.approx(median, abs=5e-3)
    assert result["spectrum/upper_limit"] == approx(np.full(400, result.upper_limit))


def test_a_loud_polarized_signal_is_no_contradiction_between_baselines():
    signal = {"shape": "power-law", "parameters": {"alpha": 0, "p": uniform(-1, 1)}, "circular_polarization": "p"}
    result = limit(with_added(DATA, measured(1e-7, 0.9)), signal, prior={"max": 1e-6})
    low, high = result["parameter_posterior/p/interval"]
    assert 0.4 < low < 0.9 < high
    assert not result.warnings


def test_omega_and_the_degree_may_share_a_parameter():
    signal = {"formula": "(f/25)^k", "parameters": {"k": uniform(-2, 0)}, "circular_polarization": "-(f/20)^k"}
    k, weights = gauss(-2, 0, 20)
    joint = likelihood(DATA, measured((F / 25) ** k[:, None], -((F / 20) ** k[:, None])), A)
    assert_limit(limit(DATA, signal, prior=PRIOR), weights @ joint, 2e-5)


def test_a_foreground_has_its_own_degree():
    foreground = {"formula": "1", "amplitude": 2e-9, "parameters": {"p": uniform(0, 1)}, "circular_polarization": "p"}
    result = limit(DATA, FLAT | {"circular_polarization": -1, "plus": [foreground]}, prior=PRIOR)
    degrees, weights = gauss(0, 1, 16)
    joint = likelihood(DATA, measured(F**0, -1), A, measured(2e-9, degrees[:, None]))
    assert_limit(result, weights @ joint, 2e-5)
    assert result["spectrum/reference_limit"] == approx([result.upper_limit, 2e-9])
    assert "parameter_posterior/plus_1_p/median" in result


def test_the_degree_can_be_what_is_limited():
    data = with_added(DATA, measured(1e-8, -0.3))
    signal = {"formula": "1e-8", "parameters": {"p": uniform(-1, 1)}, "circular_polarization": "p", "limit_on": "p"}
    degrees = np.linspace(-1, 1, 401)
    density = likelihood(data, measured(1e-8, degrees[:, None]), np.ones(1), order=11)[:, 0]
    assert limit(data, signal).upper_limit == pytest.approx(quantile(degrees + 1, density)[0] - 1, abs=2e-5)


def test_a_narrow_feature_in_the_degree_is_found():
    def bump(place):
        return np.exp(-(((F - place) / 0.7) ** 2))

    data = with_added(DATA, measured(12e-7, bump(F[44])))
    signal = {
        "formula": "12e-7",
        "parameters": {"place": uniform(20, 200)},
        "circular_polarization": "exp(-((f - place) / 0.7)^2)",
        "limit_on": "place",
    }
    places = np.linspace(20, 200, 9001)
    residuals = with_added(data, measured(-12e-7, 0))
    density = likelihood(
        residuals, {n: 12e-7 * r * bump(places[:, None]) for n, r in RATIO.items()}, A[:1] + 1, deltas=EXACT
    )
    assert density.max() > 1e4
    assert limit(data, signal, deltas=EXACT).upper_limit == approx(20 + quantile(places - 20, density[:, 0])[0], 1e-5)


def test_templates_banks_and_functions_take_a_degree():
    np.savetxt("flat.txt", [[10, 1e-9], [500, 1e-9]])
    np.savetxt("bank.txt", [[10, 1e-10, 1e-8], [500, 1e-10, 1e-8]])
    free = {"p": uniform(-1, 0.5)}
    forms = [
        {"formula": "1e-9", "parameters": free},
        {"template": "flat.txt", "parameters": free},
        {"template": {"file": "bank.txt", "parameter": "g", "values": [1, 100]}, "parameters": free | {"g": 10}},
        {"function": lambda f, height: height, "parameters": free | {"height": 1e-9}},
    ]
    first, *others = (limit(DATA, form | {"circular_polarization": "p"}).upper_limit for form in forms)
    assert others == approx([first] * 3, 2e-5)


def test_a_constant_envelope_acts_as_a_delta():
    deltas = {"H1": 0.07, "L1": 0.06, "V1": 0.05}
    envelopes = {
        name: {"envelope": write_envelope(f"{name}.txt", s=delta), "correlation_octaves": 1e4}
        for name, delta in deltas.items()
    }
    signal = FLAT | {"circular_polarization": "-20 / f"}
    assert limit(DATA, signal, deltas=envelopes).upper_limit == approx(limit(DATA, signal).upper_limit, 1e-4)


def test_the_summary_names_the_degree_and_the_result_verifies():
    calul.write_input("data.h5", DATA)
    config = write_config(input="data.h5", signal={"type": "spectrum", **FLAT, "circular_polarization": -0.25})
    run_file(config, "-o", "result.h5")
    assert "circular polarization -0.25" in cli("show", "result.h5").stdout
    assert cli("verify", "result.h5", "--data", ".").exit_code == 0


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"circular_polarization": 1.5}, "is 1.5. Give a degree from -1"),
        ({"circular_polarization": "f / 219.9"}, "is 1.000454752 at 220 Hz"),
        ({"circular_polarization": "p", "parameters": {"p": uniform(-1.001, 1)}}, "lies between -1 and 1"),
        ({"circular_polarization": "p", "parameters": {"p": {"scan": [0, 1, 2]}}}, "for p = 2"),
        ({"circular_polarization": "p", "parameters": {"p": -3}}, "is -3 at 20 Hz"),
        ({"circular_polarization": "p"}, "circular_polarization"),
        ({"circular_polarization": "p", "parameters": {"p": 0, "q": 0}}, "parameters.q is not used"),
        ({"circular_polarization": uniform(-1, 1)}, "put `degree` in `parameters`"),
        ({"circular_polarization": 1, "polarization": "vector"}, "applies to a tensor background"),
        ({"plus": [{"formula": "1", "amplitude": 1e-9, "circular_polarization": "f"}]}, "of entry 1 in signal.plus"),
    ],
)
def test_a_faulty_degree_is_refused(keys, words):
    calul.write_input("data.h5", DATA)
    assert words in refusal(input="data.h5", signal={"type": "spectrum", "formula": "1"} | keys)
