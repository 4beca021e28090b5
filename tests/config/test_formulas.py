import numpy as np
import pytest
from helpers import approx

from calul.config.formulas import FormulaError, parse

F = np.array([2.0, 3.0])


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("-f^2 + 2^-1", -(F**2) + 0.5),
        ("f^3^0.5 * 2", 2 * F ** (3**0.5)),
        ("f ** c / 2 / 4 - 1 - 1", F**1.5 / 8 - 2),
        ("max(f, 2.5, 1) + min(f, c)", np.array([4, 4.5])),
        ("exp(log(f)) * log10(1e2) + sqrt(abs(-f))", 2 * F + F**0.5),
        ("sin(pi*f/4) + cos(f) + tanh(.5e-1*f)", np.sin(np.pi * F / 4) + np.cos(F) + np.tanh(F / 20)),
    ],
)
def test_arithmetic(written, expected):
    assert parse(written, ["c"])(F, {"c": 1.5}) == approx(expected, 1e-14)


@pytest.mark.parametrize(
    "written",
    [
        "g * f",
        "open(f)",
        "f.real",
        "__import__('os')",
        "f if f else 1",
        "[f]",
        "f +",
        "(f",
        "2 f",
        "exp(f, f)",
        "9^9^9^9",
        "f^1e300",
        pytest.param("(" * 200 + "f" + ")" * 200, id="deep"),
        pytest.param("-" * 900 + "f", id="signs"),
    ],
)
def test_refusals_show_the_place(written):
    with pytest.raises(FormulaError, match=r"character \d|at its end"):
        parse(written, [])
