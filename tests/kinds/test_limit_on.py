"""`limit_on` with every form of a model, against `Likelihood` summed on a grid of the parameter."""

import numpy as np
import oracles
import pytest
from helpers import DELTAS, approx, solve
from spectra import spectra, write_envelope

import calul

NOISE = spectra(60)
F = NOISE["frequencies"]
STRENGTH = {"type": "uniform", "min": 1, "max": 4}
FOREGROUND = 1e-8 * (F / 25) ** (2 / 3)


def model(f, strength):
    """Its amplitude and its slope both grow with the parameter, and its logarithm is linear in it."""
    return 2e-10 * np.exp(2 * strength) * (f / 25) ** (strength / 4)


def signal_of(form):
    if form == "bank":
        rows = np.array([10, 1000.0])
        np.savetxt("bank.txt", np.column_stack([rows, *(model(rows, value) for value in (1, 2.5, 4))]))
        return {
            "template": {"file": "bank.txt", "parameter": "strength", "values": [1, 2.5, 4], "interpolate": "linear"}
        }
    return {"function": model} if form == "function" else {"formula": "2e-10 * exp(2 * strength) * (f/25)^(strength/4)"}


def envelopes():
    rows = np.array([10, 40, 400.0])
    curves = {"m": np.array([0.03, -0.02, 0.01]), "s": np.array([0.06, 0.03, 0.05]), "q": 0.04}
    return {name: {"envelope": write_envelope(f"{name}.txt", rows, **curves)} for name in DELTAS}


@pytest.mark.filterwarnings("ignore:a likelihood missed")  # At the ends of the grid, where it is negligible.
@pytest.mark.parametrize("truth", [None, 3.2], ids=["noise", "loud"])
@pytest.mark.parametrize(
    ("form", "has_envelopes", "has_foreground"),
    [
        ("formula", True, True),
        ("function", False, True),
        ("function", True, False),
        ("bank", False, False),
        ("bank", True, True),
    ],
)
def test_against_a_grid(form, has_envelopes, has_foreground, truth):
    foreground = has_foreground * FOREGROUND
    injected = foreground + (model(F, truth) if truth else 0)
    data = {"frequencies": F} | {
        name: own | {"point_estimate_spectrum": own["point_estimate_spectrum"] + injected}
        for name, own in NOISE.items()
        if name != "frequencies"
    }
    instruments = envelopes() if has_envelopes else DELTAS
    signal = {"type": "spectrum", "parameters": {"strength": STRENGTH}, "limit_on": "strength"} | signal_of(form)
    if has_foreground:
        signal["plus"] = [{"shape": "power-law", "parameters": {"alpha": 2 / 3}, "amplitude": 1e-8}]
    result = solve(data, deltas=instruments, signal=signal)

    likelihood = calul.Likelihood(data, calibration={"instruments": instruments}, tolerance=1e-4)
    grid = np.linspace(truth - 0.45, truth + 0.45, 61) if truth else np.linspace(1, 3.1, 71)
    log_likelihood = np.array([likelihood(model(F, strength) + foreground) for strength in grid])
    density = np.exp(log_likelihood - log_likelihood.max())
    assert density[-1] < 1e-5
    assert result.upper_limit == approx(oracles.quantile(grid, density, 0.9), 2e-4)
    assert result["posterior/median"] == approx(oracles.quantile(grid, density, 0.5), 2e-4)
