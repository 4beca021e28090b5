"""What a file says of its own numbers: units, packing, masks, and where its baselines lie."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units
from astropy.utils.masked import Masked
from helpers import approx, estimates_of, refusal, run, solve, write_hdf5

import calul

F, X, SIGMA = np.array([20.0, 30, 40, 50]), np.array([1e-8, -2e-8, 3e-8, 5e-9]), np.array([2e-8, 2e-8, 3e-8, 4e-8])
STEEP = {"type": "power-law", "alpha": 3}


def combined(kept=slice(None)):
    x, sigma = (values[kept] / (F[kept] / 25) ** 3 for values in (X, SIGMA))
    return approx((np.average(x, weights=sigma**-2), np.sum(sigma**-2) ** -0.5), 1e-12)


def hdf5(f=(F, {}), x=(X, {}), sigma=(SIGMA, {}), more=(), **attributes):
    with h5py.File(write_hdf5("data.h5", dict(more), **attributes), "a") as root:
        for name, given in {"frequencies": f, "point_estimate_spectrum": x, "sigma_spectrum": sigma}.items():
            if given:
                root.create_dataset(name, data=given[0]).attrs.update(given[1])
    return "data.h5"


def text(header, f=1.0, x=1.0):
    np.savetxt("data.txt", np.c_[F / f, X / x, SIGMA / x], header=header, comments="")
    return "data.txt"


def read(file, warning=None, **options):
    result = run(input={"H1L1": {"file": file, **options}}, signal=STEEP)
    assert [warning in one and file in one for one in result.warnings] == ([True] if warning else [])
    return estimates_of(result)["H1L1"]


def refused(file, **options):
    return refusal(input={"H1L1": {"file": file, **options}}, signal=STEEP)


@pytest.mark.parametrize(
    ("header", "f", "x"),
    [
        ("f [kHz]  C  sigma", 1e3, 1),
        ("# freq_mHz C_HL sigma_HL", 1e-3, 1),
        ("# f (in MHz)\tC\tsigma", 1e6, 1),
        ("# f C sigma\n# [kHz] [1e-9] [1e-9]", 1e3, 1e-9),
        ("f C sigma\nmHz 10^-9 10^-9", 1e-3, 1e-9),
        ("f C sigma\nHz - -", 1, 1),
        ("# kHz - -", 1e3, 1),
        ("# f (0.25 Hz)\tC\t+/- error", 1, 1),
        ("# (1) (2) (3)\nf C sigma", 1, 1),
        ("# 2019/04/01 - 2020/03/27", 1, 1),
    ],
)
def test_units_in_a_text_header(header, f, x):
    assert read(text(header, f, x)) == combined()


@pytest.mark.parametrize(
    ("header", "f", "x"),
    [
        ("f [rad/s]  C  sigma", 1 / (2 * np.pi), 1),
        ("f [mhz]  C  sigma", 1e-3, 1),
        ("f  C [x 1e9]  sigma [x 1e9]", 1, 1e-9),
        ("f C sigma\nHz 1e9 1e9", 1, 1e-9),
        ("f C sigma\nHz % %", 1, 0.01),
        ("# All in units of 1e-9", 1, 1e-9),
    ],
)
def test_units_in_doubt_are_settled_by_scale(header, f, x):
    assert "scale: {" in refused(text(header, f, x))
    assert read("data.txt", scale={"frequency": f, "point_estimate": x, "sigma": x}) == combined()


def test_a_scale_never_counts_a_unit_twice():
    assert read(text("f [kHz]  C  sigma", 1e3), scale={"frequency": 1000}) == combined()
    file = hdf5(x=(X * 1e8, {"unit": "1e-08"}), sigma=(SIGMA * 2e8, {"unit": "1e-08"}))
    assert read(file, scale={"sigma": 0.5}) == combined()
    assert "Set it to 0.5" in refused(file, scale={"sigma": 0.5e-8})


def test_units_in_attributes():
    tiny = {"units": np.bytes_("1e-10 1 / Hz")}
    assert read(hdf5((F / 1e3, {"unit": "kHz"}), (X * 1e10, tiny), (SIGMA * 1e10, tiny))) == combined()
    axis = {"x0": 0.02, "dx": 0.01, "xunit": "kHz", "unit": ""}
    assert read(hdf5(None, (X, axis), (SIGMA, axis))) == combined()
    assert "cannot be sure of: s" in refused(hdf5(None, (X, axis | {"xunit": "s"}), (SIGMA, axis | {"xunit": "s"})))
    assert read(hdf5(x=(X, {"unit": "1 / Hz"}), sigma=(SIGMA, {"unit": "1 / Hz2"})), "1 / Hz2") == combined()
    assert read(hdf5(frequency_unit="kHz"), "frequency_unit is kHz") == combined()
    assert read(hdf5(frequency_unit="Hz", units="strain^2")) == combined()


def test_packed_integers_and_their_mark_for_missing_data():
    packing = {"scale_factor": 1e-9, "add_offset": 1e-8, "_FillValue": np.int16(-999)}
    stored = np.round((X - 1e-8) / 1e-9).astype("i2")
    stored[1] = -999
    assert read(hdf5(x=(stored, packing))) == combined(F != 30)


def test_units_apply_to_maps_and_tables_too():
    with h5py.File(write_hdf5("data.h5", {"baselines": ["H1L1"], "point_estimate": [5], "sigma": [20]}), "a") as root:
        root["point_estimate"].attrs["scale_factor"] = root["sigma"].attrs["scale_factor"] = 0.1
    assert estimates_of(run(input="data.h5")) == {"H1L1": (0.5, 2)}
    calul.write_input("map.h5", {"H1L1": (X * 1e8 * units.Unit(1e-8), SIGMA)})
    assert run(input={"file": "map.h5", "scale": {"sigma": 2}})["point_estimate"] == approx(X, 1e-14)


def test_quantities_and_masks_in_the_python_api():
    for masked in (np.ma.array(X, mask=F == 30), Masked(X * units.one, F == 30)):
        result = solve({"frequencies": F / 1e3 * units.kHz, "H1L1": (masked, SIGMA)}, signal=STEEP)
        assert estimates_of(result)["H1L1"] == combined(F != 30)


def test_a_series_that_knows_its_weighting():
    class OmegaSpectrum(units.Quantity):
        alpha, fref, h0 = 2, 50, 0.7

    pair = tuple(OmegaSpectrum(values / (F / 50) ** 2) for values in (X, SIGMA))
    calul.write_input("data.h5", data := {"frequencies": F, "H1L1": pair})
    assert estimates_of(solve(data, signal=STEEP))["H1L1"] == combined() and read("data.h5") == combined()


@pytest.mark.parametrize("name", ["mask", "is_good", "vetoed"])
def test_a_mask_under_another_name(name):
    np.savez("data.npz", frequencies=F, point_estimate=X, sigma=SIGMA, **{name: F != 30})
    for file in ("data.npz", hdf5(more={name: F != 30})):
        assert read(file, f"{name} may mark") == combined()
        assert read(file, columns={"frequency_mask": name}) == combined(F != 30)
    assert read(hdf5(more={name: [1, 0]})) == combined()


def nested(*paths):
    pairs = {f"{path}/{name}": k + 1.0 for k, path in enumerate(paths) for name in ("point_estimate", "sigma")}
    return write_hdf5("data.h5", pairs | {"loop": h5py.SoftLink("/")})


def test_baselines_in_nested_groups():
    runs = {"H1L1@O2": (1, 1), "H1L1@O3": (2, 2)}
    assert estimates_of(run(input=nested("O2/H1L1", "O3/H1L1"))) == runs
    assert estimates_of(run(input=nested("H1L1/O2", "H1L1/O3"))) == runs
    assert estimates_of(run(input=nested("results/final/H1V1"))) == {"H1V1": (1, 1)}
    assert "old/H1L1" in refusal(input=nested("new/H1L1", "old/H1L1"))
    result = run(input=nested("H1L1", "O2/L1V1", "backup/H1L1"))
    assert estimates_of(result) == {"H1L1": (1, 1)} and "O2/L1V1" in result.warnings[0] and len(result.warnings) == 1
    chosen = run(input={"H1L1": "data.h5", "L1V1@O2": "data.h5"})
    assert estimates_of(chosen) == {"H1L1": (1, 1), "L1V1@O2": (2, 2)} and not chosen.warnings


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_bands_ends_hold_the_bins_that_rounding_moved(dtype):
    f = np.arange(20, 30, 0.1).astype(dtype)

    def used(*band):
        data = {"frequencies": f, "H1L1": (np.zeros(100), np.ones(100))}
        return solve(data, "none", signal=STEEP | {"band": band})["input/H1L1/bins_used"]

    assert [used(round(20 + k / 10, 1), round(25 + k / 10, 1)) for k in range(10)] == [51] * 10
    assert used(20.00001, 25.05) == 50


@pytest.mark.parametrize(("end", "is_suspect"), [("4.0e-08", False), ("4.0e-0", True), ("4.", True), ("4e-8", False)])
def test_a_last_number_that_was_cut_short(end, is_suspect):
    Path("data.txt").write_text("20 1.0e-08 2.0e-08\n30 -2.0e-08 2.0e-08\n40 3.0e-08 3.0e-08\n50 5.0e-09 " + end)
    assert (read("data.txt", "cut off" if is_suspect else None) == combined()) != is_suspect


def test_a_runs_uncertainty_that_no_baseline_uses():
    deltas, data = {"H1": 0.02, "H1@02": 0.07, "L1@O2": 0.06, "V1@O4": 0.1}, {"H1L1@O2": (0, 1)}
    (warning,) = solve(data, deltas=deltas).warnings
    assert "H1@02" in warning and "H1L1@O2" in warning
    assert not solve(data, deltas=deltas | {"H1@O2": 0.07}).warnings
    assert "H1L1@02" in solve(data, deltas={}, own={"H1L1": 0.1, "H1L1@02": 0.2}).warnings[0]
