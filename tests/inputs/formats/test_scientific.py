from decimal import Decimal

import numpy as np
import pytest

from calul.inputs.formats import scientific


def lines_of(cells, delimiter=" "):
    return [delimiter.join(cells[k : k + 3]) for k in range(0, len(cells), 3)]


def assert_same_bits(cells, delimiter=" "):
    table = scientific.table([*lines_of(cells, delimiter), ""], delimiter, 3)
    assert table.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


@pytest.mark.parametrize(("decimals", "delimiter"), [(15, ","), (16, ";"), (17, "\t"), (18, " ")])
def test_any_digits_give_the_float_that_python_gives(decimals, delimiter):
    random, count = np.random.default_rng(decimals), 30_000
    fractions = random.integers(10**decimals, size=count) // 10 ** random.choice([0, 0, 0, 8, 14], count)
    parts = (
        random.choice(["", "-"], count),
        random.integers(10, size=count),
        fractions,
        random.integers(-99, 100, count),
    )
    cells = [f"{sign}{lead}.{rest:0{decimals}}e{power:+03}" for sign, lead, rest, power in zip(*parts, strict=True)]
    assert_same_bits(cells, delimiter)


def test_numbers_at_and_beside_halfway_between_two_floats():
    random = np.random.default_rng(0)
    exactly = [Decimal(2**53 + 2 * k + 1) / 2 ** (k % 4) for k in range(600)]
    floats = 10 ** random.uniform(-9, 9, 6000)
    nearly = [(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2 for value in floats]
    cells = [f"{value:.18e}" for value in exactly + nearly]
    assert_same_bits([cell if cell[-3] in "+-" else f"{cell[:-1]}0{cell[-1]}" for cell in cells])


def test_cells_of_other_forms_keep_their_values():
    cells = [f"{value:.18e}" for value in np.random.default_rng(0).normal(size=3000)]
    others = ["inf", "-inf", "nan", "7", "+1.5", "1.000000000000000000e-300", "11.000000000000000000e+00"]
    cells[1:10] = [*others, f"{-0.0:.18e}", f"{0.0:.18e}"]
    assert_same_bits(cells)


@pytest.mark.parametrize(
    "row",
    [
        "1 2",
        "1 2 3 4",
        "1  2",
        "",
        "# a remark",
        "1 2 1_0",
        "1 2 −3",
        "1 2 1.000000000000000000e,00",
        "1 2 1.00000000000000000xe+00",
        "1 2 1,000000000000000000e+00",
        "1 2 x1.000000000000000000e+00",
    ],
)
def test_a_table_with_an_unusual_row_is_left_to_the_general_reader(row):
    lines = lines_of([f"{value:.18e}" for value in range(6000)])
    assert scientific.table(lines, " ", 3).shape == (2000, 3)
    lines[1500] = row
    assert scientific.table(lines, " ", 3) is None
