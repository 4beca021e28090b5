import csv
import io
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from helpers import ROOT, cli, refusal_of, run

import calul

STORED = ROOT / "tests/stored/configs"


def exported(result, *options):
    done = cli("export", result, "-o", "-", *options)
    assert done.exit_code == 0, done.stderr
    header, *rows = csv.reader(io.StringIO(done.stdout))
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def stored_map(shape, **more):
    x = np.random.default_rng(0).normal(size=shape)
    calul.write_input("map.h5", {"H1L1": (x, np.ones(shape))} | more)
    return run(input="map.h5")


@pytest.mark.parametrize(
    ("name", "table", "column", "dataset"),
    [
        ("o3", [], "density", "posterior/density"),
        ("o3", ["--table", "limits"], "upper_limit", "upper_limit"),
        ("free_alpha", ["--table", "parameter/alpha"], "value", "alpha_posterior/alpha"),
        ("narrowband", [], "upper_limit", "upper_limit"),
        ("narrowband", [], "frequency", "frequencies"),
        ("modes", [], "mean", "mean"),
        ("angular_power", [], "l", "l"),
        ("scan", [], "upper_limit", "upper_limit"),
        ("template", ["--table", "spectrum"], "model", "spectrum/model"),
    ],
)
def test_csv_keeps_every_digit(name, table, column, dataset):
    path = STORED / f"{name}.result.h5"
    found = np.array(exported(path, *table)[column], float)
    np.testing.assert_array_equal(found, np.ravel(calul.read_result(path)[dataset]))


def test_each_row_says_where_it_lies():
    scan, columns = calul.read_result(STORED / "scan.result.h5"), exported(STORED / "scan.result.h5")
    row = [float(columns[name][11]) for name in ("fpeak", "omega_peak", "upper_limit")]
    assert row == [scan["scan/fpeak"][1], scan["scan/omega_peak"][2], scan.upper_limit[1, 2]]
    result, columns = stored_map((5, 3), frequencies=[20, 30, 40]), exported("config.result.h5")
    row = [float(columns[name][5]) for name in ("index_0", "index_1", "frequency", "upper_limit")]
    assert row == [1, 2, 40, result.upper_limit[1, 2]]


def test_names_stay_text():
    Path("bank.csv").write_text('f,=1+1,"a,b"\n10,1e-8,2e-8\n300,1e-8,2e-8\n')
    run(input=str(ROOT / "example_data/made_up_spectra.h5"), signal={"type": "spectrum", "template": "bank.csv"})
    assert exported("config.result.h5")["template"] == ("'=1+1", "a,b")


def test_fits():
    result = stored_map(48)
    assert cli("export", "config.result.h5", "-o", "sky.fits").exit_code == 0
    data, header = fits.getdata("sky.fits", header=True)
    assert [header[key] for key in ("PIXTYPE", "ORDERING", "NSIDE")] == ["HEALPIX", "RING", 2]
    np.testing.assert_array_equal(data.field(0), result.upper_limit)
    result = stored_map((48, 2), frequencies=[20, 30])
    assert cli("export", "config.result.h5", "-o", "sky.fits").exit_code == 0
    data, header = fits.getdata("sky.fits", header=True)
    np.testing.assert_array_equal(data.field(1), result.upper_limit[:, 1])
    assert header["FREQ2"] == 30


def test_refusals_leave_nothing():
    run()
    assert "no HEALPix" in refusal_of("export", "config.result.h5", "-o", "out.fits")
    assert ".csv or .fits" in refusal_of("export", "config.result.h5", "-o", "out.xlsx")
    assert "limits, posterior, intervals or samples" in refusal_of(
        "export", "config.result.h5", "-o", "out.csv", "--table", "spectrum"
    )
    assert "overwrite the input" in refusal_of("export", "config.result.h5", "-o", "config.result.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["config.result.h5", "config.yaml"]


def test_fits_keeps_the_order_and_frame_of_the_input():
    table = fits.BinTableHDU.from_columns(
        [fits.Column("point_estimate", "D", array=np.linspace(-1, 1, 48)), fits.Column("sigma", "D", array=np.ones(48))]
    )
    table.header.update(PIXTYPE="HEALPIX", ORDERING="NESTED", NSIDE=2, COORDSYS="G")
    table.writeto("in.fits")
    run(input={"H1L1": "in.fits"})
    assert cli("export", "config.result.h5", "-o", "sky.fits").exit_code == 0
    data, header = fits.getdata("sky.fits", header=True)
    assert (header["ORDERING"], header["COORDSYS"]) == ("NESTED", "G") and (np.diff(data.field(0)) > 0).all()


@pytest.mark.parametrize(("polarization", "card"), [("tensor", None), ("vector", "vector")])
def test_fits_names_a_polarization_other_than_tensor(polarization, card):
    run(input={"file": str(ROOT / "example_data/made_up_sky_map.h5"), "polarization": polarization})
    assert cli("export", "config.result.h5", "-o", "sky.fits").exit_code == 0
    assert fits.getheader("sky.fits", 1).get("GWPOL") == card


@pytest.mark.parametrize(
    ("signal", "unit_of_limit"), [({}, "sr-1"), ({"type": "periodic", "inclination": "circular"}, None)]
)
def test_fits_marks_empty_pixels_as_unseen_and_keeps_the_unit(signal, unit_of_limit):
    sigma = np.r_[0, np.ones(11)]
    columns = [fits.Column(name, "D", "10**-8 sr-1", array=sigma) for name in ("point_estimate", "sigma")]
    table = fits.BinTableHDU.from_columns(columns)
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=1)
    table.writeto("in.fits")
    result = run(input={"H1L1": "in.fits"}, signal=signal, prior={"min": 1e-15})
    assert cli("export", "config.result.h5", "-o", "sky.fits").exit_code == 0
    data = fits.getdata("sky.fits")
    assert set(data[0]) == {-1.6375e30} and np.array_equal(data["UPPER_LIMIT"][1:], result.upper_limit[1:])
    assert [data.columns[name].unit for name in ("UPPER_LIMIT", "SIGMA", "NUMERICAL_ERROR")] == [
        unit_of_limit,
        "sr-1",
        None,
    ]
    assert data["SIGMA"][1] == 1e-8
