"""Which column is which, in any format, and what `columns` and `scale` settle."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import FLAT, approx, estimates_of, refusal, run, write_hdf5
from scipy.io import savemat

import calul

F = 20 + np.arange(30) / 2
SIGMA = 1e-8 * (1 + np.arange(30) / 10)
X = np.random.default_rng(2).normal(0, SIGMA)
KEPT = np.arange(30) % 4 > 0
NUMBERED = {"frequency": 1, "point_estimate": 2, "sigma": 3}


def combined(kept=slice(None)):
    return approx((np.average(X[kept], weights=SIGMA[kept] ** -2), np.sum(SIGMA[kept] ** -2) ** -0.5), 1e-12)


def table(header, *columns):
    np.savetxt("data.txt", np.transpose(columns), delimiter=",", header=header, comments="")
    return "data.txt"


def records(header, *columns):
    np.save("data.npy", np.rec.fromarrays(columns, names=header))
    return "data.npy"


def read(file, warning=None, **options):
    result = run(input={"H1L1": {"file": file, **options}}, signal=FLAT)
    assert [warning in one and file in one for one in result.warnings] == ([True] if warning else [])
    return estimates_of(result)["H1L1"]


def refused(file, **options):
    return refusal(input={"H1L1": {"file": file, **options}}, signal=FLAT)


either = pytest.mark.parametrize("save", [table, records])


@either
@pytest.mark.parametrize(
    ("label", "values"),
    [("gps", 1.2e9 + 192 * F), ("when", 1.2e9 + F), ("t [s]", 4 * F), ("segment", F), ("bin", np.arange(30.0))],
)
def test_a_time_or_a_count_is_never_a_frequency(save, label, values):
    message = refused(file := save(f"{label},Y,sigma", values, X, SIGMA))
    assert "not frequencies" in message and label in message
    assert "combine: true" in message and estimates_of(run(input={"H1L1": {"file": file, "combine": True}})) == {
        "H1L1": combined()
    }


def test_first_columns_with_no_known_label():
    assert "not frequencies" in refused(table("", 1.2e9 + F, X, SIGMA))
    assert read(table("", np.arange(1, 31), X, SIGMA), "may be something else") == combined()
    assert read("data.txt", columns={"frequency": 1}) == combined()
    assert read(table("centre,Y,sigma", F, X, SIGMA), "centre was read as frequencies") == combined()
    assert read(table("freq_centre,Y,sigma", F, X, SIGMA)) == combined()
    assert read(table("# Segment averaged spectrum", F, X, SIGMA)) == combined()
    assert read(table("% start\tCC statistic\ttheor sigma", F, X, SIGMA), "start was read as") == combined()


@either
def test_an_unknown_label_is_the_estimate_only_by_its_numbers(save):
    assert read(save("f,spectrum_a,sigma", F, X, SIGMA)) == combined()
    assert read(save("f,loud,sigma", F, X + 1e-6, SIGMA))[0] == approx(1e-6, 0.01)
    assert "curve does not look like" in refused(save("f,curve,sigma", F, SIGMA / 3, SIGMA))
    assert "Im_C does not look like" in refused(save("f,Im_C,sigma", F, X, SIGMA))
    assert read(save("f,curve,sigma", F[:8], SIGMA[:8], SIGMA[:8]), "cannot confirm")


@either
def test_columns_by_number_or_label(save):
    file = save("err2,junk,nu_0,value_a,value_b", 2 * SIGMA, F, F, -X, X)
    columns = {"frequency": "NU_0", "point_estimate": 5, "sigma": "err2"}
    assert read(file, columns=columns, scale={"sigma": "1/2"}) == combined()
    assert read(file, "speaks of err2", columns=columns)
    assert "no column 6. Its 5 are err2, junk" in refused(file, columns=columns | {"sigma": 6})
    assert "two roles" in refused(file, columns=columns | {"sigma": 5})
    assert read(save("f,Y,variance", F, X, SIGMA**2), columns={"variance": "variance"}) == combined()


@either
def test_a_column_of_flags(save):
    file = save("f,Y,sigma,notched", F, X, SIGMA, 1.0 - KEPT)
    assert "may mark rows" in refused(file)
    assert read(file, "notched may mark rows", columns=NUMBERED) == combined()
    assert read(file, columns={"excluded": "notched"}) == combined(KEPT)
    assert read(file, columns={"frequency_mask": 4}) == combined(~KEPT)
    assert read(file, columns={"frequency_mask": "none"}) == combined()


def test_a_mask_on_baselines_or_jobs():
    Path("data.csv").write_text("baseline,Y,sigma,bad\nH1L1,1,2,0\nH1V1,50,3,1\n")
    assert estimates_of(run(input={"file": "data.csv", "columns": {"excluded": "bad"}})) == {"H1L1": (1, 2)}
    jobs = {"file": table("gps,Y,sigma,ok", 1e9 + F, X, SIGMA, KEPT), "columns": {"frequency_mask": 4}, "combine": True}
    assert estimates_of(run(input={"H1L1": jobs})) == {"H1L1": combined(KEPT)}


def test_a_short_curve_without_a_header():
    assert read(table("", F, SIGMA, SIGMA / 30), "does not scatter")


def test_a_spectrum_that_names_its_baseline():
    own = {"frequencies": F, "point_estimate_spectrum": X, "sigma_spectrum": SIGMA}
    assert estimates_of(run(input=write_hdf5("data.h5", own | {"baseline": "HL"}), signal=FLAT)) == {"H1L1": combined()}
    assert read(write_hdf5("data.h5", own | {"baseline": ["H1", "L1"]})) == combined()


def test_columns_reach_into_every_kind_of_group():
    inner = {"ff": F / 1e3, "y": X, "s": SIGMA, "ok": KEPT}
    savemat("data.mat", {"out": inner})
    Path("data.json").write_text(json.dumps({"out": {name: values.tolist() for name, values in inner.items()}}))
    np.savez("data.npz", **{f"out/{name}": values for name, values in inner.items()})
    write_hdf5("data.h5", {f"out/{name}": values for name, values in inner.items()})
    write_hdf5("table.h5", {"out": np.rec.fromarrays(list(inner.values()), names=list(inner)), "other": F})
    columns = {"frequency": "out/ff", "point_estimate": "out/y", "sigma": "out/s", "frequency_mask": "out/ok"}
    for file in ("data.mat", "data.json", "data.npz", "data.h5", "table.h5"):
        assert read(file, columns=columns, scale={"frequency": 1000}) == combined(KEPT)
        assert "columns: {frequency: NAME" in refused(file) and "out/ff" in refused(file)
        assert "ff, " in refused(file, columns=columns | {"sigma": "out/t"})


def test_columns_apply_to_each_baselines_group():
    write_hdf5("data.h5", {"f": F, "H1L1/y": X, "H1L1/s": SIGMA, "H1V1/y": X, "H1V1/s": SIGMA})
    source = {"file": "data.h5", "columns": {"frequency": "f", "point_estimate": "y", "sigma": "s"}}
    assert estimates_of(run(input=source, signal=FLAT)) == {"H1L1": combined(), "H1V1": combined()}


def test_one_array_of_a_spectrum_under_another_name():
    own = {"freqs": F, "point_estimate_spectrum": X, "point_estimate": 1.0, "sigma": 2.0, "naive": SIGMA}
    assert read(write_hdf5("data.h5", own), columns={"sigma": "naive"}) == combined()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"sigma": 0}}, "counted from 1"),
        ({"columns": {"error": 3}}, "unknown key"),
        ({"columns": {"sigma": 3, "variance": 3}}, "Keep one"),
        ({"scale": {"sigma": -1}}, "above 0"),
        ({"scale": {"point_estimate": 0}}, "is 0"),
        ({"per_frequency": True}, "PyStoch"),
        ({"ordering": "nested"}, "no HEALPix map"),
    ],
)
def test_bad_options(options, message):
    assert message in refused(table("f,Y,sigma", F, X, SIGMA), **options)


def test_a_table_as_a_narrowband_map():
    result = run(input={"H1L1": {"file": table("f,Y,sigma", F, X, SIGMA), "combine": False}})
    assert np.array_equal(result["frequencies"], F) and np.array_equal(result["point_estimate"], X)


def test_the_python_api_takes_files_and_their_options():
    source = {"H1L1": {"file": Path(table("", F, 2 * SIGMA, X)), "columns": {"sigma": 2}, "scale": {"sigma": 0.5}}}
    settings = {"calibration": {"method": "none"}}
    assert estimates_of(calul.upper_limit(source, signal=FLAT, **settings))["H1L1"] == combined()
    in_memory = calul.Likelihood({"frequencies": F, "H1L1": (X, SIGMA)}, **settings)
    assert calul.Likelihood(source, **settings)(SIGMA) == approx(in_memory(SIGMA), 1e-12)


@pytest.mark.parametrize("unit", ["x ", "(", "[a ", "sigma ", "1", "col 1 ", "a,", '"', " ", "1.", "% ", "10 "])
def test_a_very_long_title_or_label(unit):
    long = unit * 5000
    for header in (f"# {long}\nf,Y,sigma", f"# {long}", f"f,Y,sigma [{long}]"):
        try:
            result = calul.upper_limit(
                {"H1L1": table(header, F, X, SIGMA)}, calibration={"method": "none"}, signal=FLAT
            )
        except calul.InputError as error:
            assert "data.txt" in str(error) and len(str(error)) < 2000
        else:
            assert estimates_of(result)["H1L1"] == combined()
