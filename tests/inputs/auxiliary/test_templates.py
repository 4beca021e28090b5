from pathlib import Path

import numpy as np
import pytest
from helpers import approx, refusal, run, solve
from spectra import limit, spectra, summed

import calul

DATA = spectra()
F = DATA["frequencies"]
ROWS = np.array([[10, 1e-9], [40, 6.4e-8], [160, 1.6e-8]])
SHAPE = 6.4e-8 * np.minimum((F / 40) ** 3, 40 / F) * (F <= 160)
ECSV = """# %ECSV 1.0
# ---
# delimiter: ','
# datatype:
# - {name: f, unit: Hz, datatype: float64}
# - {name: omega, unit: '1e-09', datatype: float64}
f,omega"""


def written(rows, header="", name="model.csv"):
    np.savetxt(name, rows, delimiter=",", header=header, comments="")
    return name


@pytest.mark.parametrize(
    ("rows", "header", "options"),
    [
        (ROWS, "", {}),
        (ROWS[::-1], "f,Omega_GW", {}),
        (ROWS[:, ::-1], "omega,frequency", {}),
        (ROWS / [1000, 1], "f [kHz],omega", {}),
        (ROWS * [1, 1e9], ECSV, {}),
        (np.c_[np.log10(ROWS[:, 0] / 1e3), ROWS[:, 1]], "log10(f/kHz),omega", {"log10": "frequency"}),
        (ROWS * [1, 0.49], "f,h2Omega", {"h_squared": True}),
        (np.log10(ROWS), "log10(f),log10(Omega)", {"log10": "both"}),
    ],
)
def test_one_model_however_it_is_written(rows, header, options):
    signal = {"type": "spectrum", "template": {"file": written(rows, header)} | options, "h0": 0.7}
    calul.write_input("in.h5", DATA)
    result = run(input={"file": "in.h5", "h0": 0.7}, signal=signal)
    assert result.upper_limit == approx(solve(summed(DATA, SHAPE)).upper_limit) and not result.warnings


def test_banks():
    files = [written(ROWS), written(np.c_[ROWS, 4 * ROWS[:, 1]] * [1, 2, 1], "f,double,fourfold", "two.csv")]
    result = limit(DATA, {"template": files})
    assert list(result["scan/template"]) == ["model.csv", "two.csv: double", "two.csv: fourfold"]
    assert result.upper_limit * [1, 2, 4] == approx(np.full(3, solve(summed(DATA, SHAPE)).upper_limit), 2e-6)


@pytest.mark.parametrize(
    ("rows", "header", "words"),
    [
        (ROWS, "f,h^2 Omega", "h_squared: true"),
        (ROWS, "# from log10 values\nf,omega", "speaks of log10"),
        (ROWS * [1, 1e9], "f,Omega [1e-9]", "may be scaled"),
        (ROWS * [10, 1], "", "of the weight"),
    ],
)
def test_warnings(rows, header, words):
    assert words in limit(DATA, {"template": written(rows, header)}).warnings[0]


@pytest.mark.parametrize(
    ("rows", "header", "words"),
    [
        (np.log10(ROWS), "", "line 1: Omega is negative"),
        (ROWS, "f,log10_omega", "labelled as a logarithm"),
        (ROWS[[0, 2, 1]], "f,omega", "line 4: the frequency is out of order"),
        (ROWS / [1e4, 1], "", "covers none"),
        (ROWS, "f [rad/s],omega", "cannot be sure of: rad/s"),
        (ROWS * [[1, 1], [1, np.nan], [1, 1]], "", "line 2: Omega is missing"),
        (ROWS, "f,h_c", "a strain"),
        (ROWS, "ln f,ln Omega", "natural logarithm"),
        (ROWS[:1], "", "two or more rows"),
        (np.ones((2, 1002)), "", "1,000 curves"),
    ],
)
def test_refusals(rows, header, words):
    calul.write_input("in.h5", DATA)
    assert words in refusal(input="in.h5", signal={"type": "spectrum", "template": written(rows, header)})


def test_the_output_never_replaces_a_template():
    calul.write_input("in.h5", DATA)
    signal = {"type": "spectrum", "formula": "1", "plus": [{"template": written(ROWS), "amplitude": 1}]}
    before = Path("model.csv").read_bytes()
    assert "overwrite the input" in refusal(input="in.h5", signal=signal, output="model.csv")
    assert Path("model.csv").read_bytes() == before


def test_a_column_of_remarks_is_no_curve():
    Path("model.csv").write_text("f,omega,source\n" + "".join(f"{f},{omega},fit\n" for f, omega in ROWS))
    assert limit(DATA, {"template": "model.csv"}).upper_limit == approx(solve(summed(DATA, SHAPE)).upper_limit)
