"""Maps whose elements take envelopes or draws at their own frequencies, against a grid over all the errors."""

import itertools

import numpy as np
import oracles
import pytest
from draws import like_envelope, write_draws
from helpers import DELTAS, ESTIMATES, approx, refusal, solve, write_noise_map
from spectra import write_envelope

ROWS = np.geomspace(10, 2000, 7)
F = np.array([15, 60, 333, 1900.0])
SNRS = np.array([-2, 0, 1.5, 5])
DATA = {name: (x + SNRS, np.full(len(F), sigma)) for name, (x, sigma) in ESTIMATES.items()}
LARGEST_MU = 40


def curves(phase):
    """The median and the width of ln magnitude, and those of the phase, at ROWS."""
    angle = np.log(ROWS) + phase
    return {"m": 0.05 * np.sin(angle), "s": 0.05 + 0.02 * np.cos(angle), "p": 0.1 * np.cos(angle), "q": 0.06 + 0 * ROWS}


CURVES = {name: curves(phase) for phase, name in enumerate(DELTAS)}


def envelopes(curves=CURVES):
    return {
        name: {"envelope": write_envelope(f"{name}.txt", ROWS, **own), "convention": "template"}
        for name, own in curves.items()
    }


def on_a_grid(element):
    """The limit and ln of the Bayes factor, by a Gauss-Hermite rule in each magnitude and each phase."""
    z, weight = np.polynomial.hermite_e.hermegauss(6)
    nodes = np.array(list(itertools.product(z, repeat=6))).T
    weights = np.prod(list(itertools.product(weight / weight.sum(), repeat=6)), axis=1)
    factors = {}
    for name, g, h in zip(CURVES, nodes[:3], nodes[3:], strict=True):
        m, s, p, q = (np.interp(np.log(F[element]), np.log(ROWS), curve) for curve in CURVES[name].values())
        factors[name] = np.exp(m + s * g + 1j * (p + q * h))
    calibration = np.array([(factors[name[:2]].conj() * factors[name[2:]]).real for name in DATA])
    data = {name: (x[element], sigma[element]) for name, (x, sigma) in DATA.items()}
    return oracles.flat_prior_limit(data, calibration, weights, 0.9, LARGEST_MU)


def test_each_element_takes_its_own_frequency():
    result = solve(DATA | {"frequencies": F}, deltas=envelopes(), prior={"max": LARGEST_MU})
    limits, log_bayes_factors = np.transpose([on_a_grid(element) for element in range(len(F))])
    assert result.upper_limit == approx(limits, 1e-5)
    assert result.log_bayes_factor == pytest.approx(log_bayes_factors, abs=1e-4)
    assert result.numerical_error.max() <= 1e-5


@pytest.mark.parametrize("method", ["numerical", "linearized"])
@pytest.mark.parametrize("signal", [None, {"type": "periodic", "inclination": "isotropic", "window": {"bins": 1}}])
def test_flat_envelopes_are_deltas_even_for_a_loud_element(method, signal):
    f = np.arange(20.0, 24)
    data = {name: (x * [1, 1, 1, 12], sigma) for name, (x, sigma) in DATA.items()} | {"frequencies": f}
    flat = envelopes({name: {"s": delta} for name, delta in DELTAS.items()})
    settings = {"signal": signal, "prior": {"max": 300}}
    assert solve(data, method, deltas=flat, **settings).upper_limit == approx(
        solve(data, method, **settings).upper_limit, 1e-5
    )


@pytest.mark.parametrize("axis", [0, 1])
def test_a_map_over_frequencies_and_pixels(axis):
    expected = solve(DATA | {"frequencies": F}, deltas=envelopes()).upper_limit
    data = {name: tuple(np.stack([values] * 3, axis) for values in pair) for name, pair in DATA.items()}
    found = solve(data | {"frequencies": F}, deltas=envelopes()).upper_limit
    assert found == approx(np.stack([expected] * 3, axis), 1e-5)


def test_draws_give_the_limits_of_the_envelope_they_come_from():
    tables = envelopes()
    drawn = {
        name: {"draws": write_draws(f"{name}.h5", *like_envelope(table["envelope"], 100)), "convention": "template"}
        for name, table in tables.items()
    }
    data = DATA | {"frequencies": F}
    assert solve(data, deltas=drawn).upper_limit == approx(solve(data, deltas=tables).upper_limit, 1e-4)


def test_frequencies_beyond_an_envelope_are_warned_of():
    (warning,) = solve({"H1L1": DATA["H1L1"], "frequencies": 2 * F}, deltas=DELTAS | {"H1": envelopes()["H1"]}).warnings
    assert "lacks 1 of the map's 4 frequencies" in warning


def test_a_map_without_frequencies_is_refused():
    message = refusal(input=write_noise_map("map.h5", 10), calibration={"instruments": envelopes()})
    assert "a map with frequencies" in message
