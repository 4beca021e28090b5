from pathlib import Path

import numpy as np
import pytest
from helpers import FLAT, run, solve, write_hdf5

F = np.linspace(20, 120, 400)
SIGMA = 1e-7 * (F / 40) ** 2
NOISE = np.random.default_rng(0).normal(0, SIGMA, (2, len(F)))


def repeated(result):
    return [warning.partition(" hold the same data")[0] for warning in result.warnings if "same data" in warning]


@pytest.mark.parametrize("signal", [0, 1e-4])
def test_a_copy_in_another_format_weighting_and_band(signal):
    x, weight = NOISE + signal, (F / 25) ** 3
    np.savetxt("a.txt", np.c_[F, x[0], SIGMA], "%.7e")
    write_hdf5("b.h5", {"frequencies": F, "point_estimate_spectrum": x[1], "sigma_spectrum": SIGMA})
    np.savez("c.npz", frequencies=F[99:].astype("f4"), point_estimate=(x[0] / weight)[99:], sigma=(SIGMA / weight)[99:])
    files = {"H1L1@O2": "a.txt", "H1V1": "b.h5", "H1L1@O3": {"file": "c.npz", "alpha": 3, "fref": 25}}
    assert repeated(run(input=files, signal=FLAT, calibration={"method": "none"})) == ["H1L1@O2 and H1L1@O3"]


def test_single_estimates_and_maps():
    assert repeated(solve({"H1L1": (1.2345e-8, 2e-8), "H1V1": (1.2345e-8, 2e-8)}, "none")) == ["H1L1 and H1V1"]
    maps = {"H1L1": (NOISE[0], SIGMA), "H1V1": (NOISE[1], SIGMA), "L1V1": (NOISE[1].astype("f4"), SIGMA)}
    assert repeated(solve(maps, "none")) == ["H1V1 and L1V1"]


def test_one_file_for_two_baselines_even_with_round_numbers():
    Path("a.json").write_text('{"point_estimate": 1, "sigma": 2}')
    assert repeated(run(input={"H1L1": "a.json", "H1V1": "a.json"})) == ["H1L1 and H1V1"]


def test_forecasts_and_many_runs_are_no_copies():
    assert not repeated(solve({"H1L1": (1, 2), "H1V1": (1, 2)}, "none"))
    for signal in (0 * F, 1e-8 + 0 * F):
        assert not repeated(
            solve({"frequencies": F, "H1L1": (signal, SIGMA), "H1V1": (signal, SIGMA)}, "none", signal=FLAT)
        )
    estimates = np.random.default_rng(0).normal(size=200)
    assert not repeated(solve({f"H1L1@run{k}": (x, 1) for k, x in enumerate(estimates)}, "none"))
