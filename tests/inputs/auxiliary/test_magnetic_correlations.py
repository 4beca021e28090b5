"""Tables of the magnetometers' correlation, in the forms in which users have them."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from helpers import approx
from magnetic import DATA, KNOWN, ROWS, M, written
from spectra import limit

import calul

PLAIN = np.c_[ROWS, M["H1L1"].real, M["H1L1"].imag]


def result_for(table):
    coupling = {site: KNOWN[site] | {"kappa": 0.02} for site in ("H1", "L1")}
    signal = {"formula": "1", "magnetic": {"correlations": {"H1L1": table}, "coupling": coupling}}
    return limit(DATA, signal, method="none")


def saved(rows, **options):
    np.savetxt("M.txt", rows, **options)
    return "M.txt"


def assert_as_plain(table):
    result = result_for(table)
    assert result.upper_limit == approx(result_for(written()["H1L1"]).upper_limit, 1e-12)
    assert not result.warnings


@pytest.mark.parametrize("stored_as", ["row", "column"])
def test_the_matlab_file_of_pygwbs_tutorial(stored_as):
    structs = {
        short: {"ptEst_mag": M[name], "sigma_mag": abs(M[name])}
        for short, name in (("hl", "H1L1"), ("hv", "H1V1"), ("lv", "L1V1"))
    }
    scipy.io.savemat("M.mat", structs | {"frequencies": ROWS}, oned_as=stored_as)
    assert_as_plain({"file": "M.mat", "columns": {"frequency": "frequencies", "correlation": "hl/ptEst_mag"}})
    assert_as_plain({"file": "M.mat", "columns": {"correlation": "hl/ptEst_mag"}})
    with pytest.raises(calul.InputError, match="columns"):  # Nothing says which of the three is meant.
        result_for("M.mat")


def test_forms_of_text():
    assert_as_plain(saved(PLAIN[:, :2]))
    assert_as_plain(saved(PLAIN[::-1]))
    assert_as_plain(saved(PLAIN[:, ::-1], header="Im_M,Re_M,frequency", delimiter=",", comments=""))
    assert_as_plain({"file": saved(PLAIN * [1e-3, 1e-40, 1]), "scale": {"frequency": 1e3, "correlation": 1e40}})


def test_nan_counts_as_zero():
    rows = PLAIN.copy()
    rows[20:25, 1] = 0
    expected = result_for(saved(rows)).upper_limit
    rows[20:25, 1] = np.nan
    assert result_for(saved(rows)).upper_limit == expected != result_for(saved(PLAIN)).upper_limit


@pytest.mark.parametrize(
    ("rows", "words"),
    [(PLAIN * [1, 1e-40, 1e-40], "in pygwb's units"), (np.c_[ROWS, abs(M["H1L1"]), np.angle(M["H1L1"])], "the phase")],
)
def test_doubtful_numbers_are_warned_of(rows, words):
    assert any(words in warning for warning in result_for(saved(rows)).warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("20 1e40\n30 inf\n40 1e40\n", "line 2: M is infinite"),
        ("20 1e40\n40 2e40\n30 1e40\n", "line 3: the frequency is repeated or out of order"),
        ("20 0\n30 0\n", "an M other than 0"),
        ("500 1e40\n600 1e40\n", "M is 0 in every bin that H1L1 has"),
    ],
)
def test_faulty_tables_are_refused(text, words):
    Path("M.txt").write_text(text)
    with pytest.raises(calul.InputError, match=words):
        result_for("M.txt")
