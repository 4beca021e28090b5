from pathlib import Path

import numpy as np
import pytest
from helpers import FLAT, solve
from spectra import spectra

import calul


def bins_left_out(notches):
    result = solve(spectra(21), "none", signal=FLAT | {"notches": notches})  # Its bins are at 20, 30, ... Hz.
    return result["input/H1L1/bins_left_out"], result.warnings


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("29, 41, a line, or two\n99,101\n", {}),
        ("Notch list 2020 03\n29 41 60 Hz and so on\n99 101 x\n", {}),
        ("fmin [kHz],fmax [kHz],why\n0.029,0.041,a\n0.099,0.101,b\n", {}),
        ("why,high,low\na,41.0,29.0\nb,101.0,99.0\n", {}),
        ("7.5 4.1 2.9\n8.5 10.1 9.9\n", {"columns": {"low": 3, "high": 2}, "scale": {"frequency": 10}}),
    ],
)
def test_one_list_however_it_is_written(content, options):
    Path("notches.txt").write_text(content)
    assert bins_left_out({"file": "notches.txt", **options}) == (3, ())


def test_named_arrays():
    np.savez("notches.npz", fmax=[41, 101], fmin=[29, 99])
    assert bins_left_out("notches.npz") == (3, ())


@pytest.mark.parametrize(
    ("content", "words"),
    [("centre,width\n1.0,30.0\n", "centre was read as low"), ("low,high,on\n29.0,41.0,0\n", "column on may change")],
)
def test_labels_that_are_not_understood(content, words):
    Path("notches.txt").write_text(content)
    assert words in bins_left_out("notches.txt")[1][0]


@pytest.mark.parametrize("first", ["", "#DIV/0!", "N/A"])
def test_a_damaged_first_row_is_no_header(first):
    Path("notches.txt").write_text(f"{first},41.0,a line\n99.0,101.0,another\n")
    with pytest.raises(calul.InputError, match=r"notches.txt(:|, line )1: "):
        bins_left_out("notches.txt")


def test_a_unit_in_a_comment():
    Path("notches.txt").write_text("# in kHz\n0.029, 0.041, a line\n")
    with pytest.raises(calul.InputError, match=r"\{file: notches.txt, scale: \{frequency"):
        bins_left_out("notches.txt")
