"""What may change the meaning of a search's data is used, or named in a message."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import approx, estimates_of, refusal, run, write_hdf5
from scipy.io import savemat

F = np.linspace(20, 120, 60)
SIGMA = 1e-6 * (F / 40) ** 2
X = np.random.default_rng(0).normal(0, SIGMA)
WEIGHT = (F / 25) ** 3
SETTINGS = {"signal": {"type": "power-law", "alpha": 3}, "calibration": {"method": "none"}}


def combined(kept=slice(None)):
    x, sigma = (X / WEIGHT)[kept], (SIGMA / WEIGHT)[kept]
    return approx((np.average(x, weights=sigma**-2), np.sum(sigma**-2) ** -0.5), 1e-12)


def table(header, *columns, form="%.18e", name="data.txt"):
    np.savetxt(name, np.transpose(columns), form, ",", header=header, comments="")
    return name


def read(file, warning=None, **options):
    result = run(input={"H1L1": {"file": file, **options}}, **SETTINGS)
    assert [warning in one for one in result.warnings] == ([True] if warning else []), result.warnings
    return estimates_of(result)["H1L1"]


def refused(file, **options):
    return refusal(input={"H1L1": {"file": file, **options}}, **SETTINGS)


@pytest.mark.parametrize(
    "header", ["# alpha = 3, fref = 25 Hz\nf,Y,sigma", "# divided by (f/25 Hz)^3\nf,Y,sigma", "f,Y (alpha=3),sigma"]
)
def test_a_weighting_in_words(header):
    assert "alpha near 3" in refused(table(header, F, X / WEIGHT, SIGMA / WEIGHT))
    assert read("data.txt", alpha=3, fref=25) == combined()


def test_a_weighting_in_a_column_or_an_attribute():
    assert "alpha near 3" in refused(table("f,Y,sigma,alpha", F, X, SIGMA, 3 + 0 * F))
    arrays = {"frequencies": F, "point_estimate": X, "sigma": SIGMA}
    assert "alpha near 3" in refused(write_hdf5("data.h5", arrays, description="for alpha = 3"))
    assert read(table("# alpha = 0\nf,Y,sigma", F, X, SIGMA)) == combined()


@pytest.mark.parametrize(("header", "name"), [("f,h^2 Omega,sigma", "data.txt"), ("f,Y,sigma", "h2Omega.txt")])
def test_h_squared(header, name):
    assert read(table(header, F, 0.49 * X, 0.49 * SIGMA, name=name), "If they are h² Omega")
    settings = SETTINGS | {"signal": SETTINGS["signal"] | {"h0": 0.7}}
    result = run(input={"H1L1": {"file": name, "h0": 1}}, **settings)
    assert estimates_of(result)["H1L1"] == combined() and not result.warnings


def test_flags_under_any_name_in_any_format():
    kept = F < 80
    arrays = {"frequencies": F, "point_estimate": X, "sigma": SIGMA, "quality": kept * 1.0}
    np.savez("data.npz", **arrays)
    savemat("data.mat", arrays)
    Path("data.json").write_text(json.dumps({name: values.tolist() for name, values in arrays.items()}))
    for file in (
        "data.npz",
        "data.mat",
        "data.json",
        write_hdf5("data.h5", arrays),
        table(",".join(arrays), *arrays.values()),
    ):
        assert read(file, "quality may mark") == combined()
        assert read(file, columns={"frequency_mask": "quality"}) == combined(kept)


def test_a_further_column():
    assert read(table("f,Y,sigma,gain", F, X, SIGMA, F), "the column gain may change") == combined()
    assert read("data.txt", columns={"sigma": 3}) == combined()
    result = run(input={"H1L1": table("f,Y,sigma,SNR", F, X, SIGMA, X / SIGMA)}, **SETTINGS)
    assert not result.warnings and result["reading/input/columns"][0].endswith("not used: column 4 (SNR)")


def test_rounded_numbers():
    assert "rounded to steps of 1e-06, and so to 0" in refused(table("", F, X, SIGMA, form="%f"))
    np.savez("data.npz", frequencies=F, point_estimate=X, sigma=(SIGMA + 1e-6).round(6))
    assert read("data.npz", "only a few of those")
    assert read(table("", F, X / 100, SIGMA / 100, form=["%f", "%f", "%e"]), "estimates are rounded")
    assert read(table("", F, X, SIGMA, form="%.20f")) == combined()


def test_named_arrays_under_a_tables_labels():
    np.savez("data.npz", f=F, C=X, sigma=SIGMA)
    assert read("data.npz") == combined()


def test_a_pair_of_tables_follows_the_same_rules():
    pair = {"point_estimate": "x.npy", "sigma": "s.npy"}
    for file, label, values in (("x.npy", "Y", X), ("s.npy", "sigma", SIGMA)):
        np.save(file, np.rec.fromarrays([F / 1e3, values], names=["f [kHz]", label]))
    assert estimates_of(run(input={"H1L1": pair}, **SETTINGS))["H1L1"] == combined()


@pytest.mark.parametrize("key", ["NAXIS", "TFIELDS"])
def test_a_fits_header_that_promises_too_much(key):
    def header(*cards):
        return "".join(f"{f'{name:8}= {value:>20}':80}" for name, value in cards) + "END".ljust(2880 - 80 * len(cards))

    primary = header(("SIMPLE", "T"), ("BITPIX", 8), ("NAXIS", 0))
    Path("map.fits").write_text(primary + header(("XTENSION", "'BINTABLE'"), ("BITPIX", 8), (key, 99999999)))
    assert f"damaged (its {key} is 99,999,999" in refused("map.fits")
