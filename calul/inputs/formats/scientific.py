"""Long tables of numbers such as 1.234567890123456789e-05, read many at a time.

`numpy.savetxt` writes 19 digits, and converting so many one number at a time takes a third of a short run. Here a
number's digits become an integer, which is multiplied by its power of ten with twice the precision of a float
(Dekker, Numer. Math. 18, 224). That settles the nearest float, unless the number is all but halfway between two.
Such numbers, and cells of any other form, go to `numpy.loadtxt`, so the result is always the same as that gives.
"""

import re
from functools import cache

import numpy as np

from calul.core.arrays import Array, chunks

FEWEST_ROWS = 1000
"""A table with fewer rows is left to `numpy.loadtxt`, since making the powers of ten would take longer."""
CELLS_AT_ONCE = 12_000
"""The number of cells that are converted at a time, so that the arrays stay in the processor's cache."""
LARGEST_EXPONENT = 99
PRODUCT_ERROR = 2.0**-95
"""A bound on the relative error of a product, which is in fact good to about 2^-103."""
_LONG_NUMBER = re.compile(r"\d\.(\d{15,18})e[-+]\d\d")
"""Matches a number with 15 to 18 decimals. With fewer `numpy.loadtxt` is quick, and more would not fit 64 bits."""


@cache
def _powers_of_ten(decimals: int) -> tuple[Array, Array]:
    """10^(exponent - decimals) for each exponent from the lowest up: the nearest float, and what that lacks."""
    nearest, lacking = [], []
    for power in range(-LARGEST_EXPONENT - decimals, LARGEST_EXPONENT - decimals + 1):
        numerator = 10 ** max(power, 0)
        denominator = 10 ** max(-power, 0)
        nearest.append(numerator / denominator)
        top, bottom = nearest[-1].as_integer_ratio()
        lacking.append((numerator * bottom - top * denominator) / (denominator * bottom))
    return np.array(nearest), np.array(lacking)


def _halves(values: Array) -> tuple[Array, Array]:
    """Two floats of 26 bits that add up to each value. Products of such halves are exact."""
    spread = values * (2.0**27 + 1)
    high = spread - (spread - values)
    return high, values - high


def _scaled(integers: Array, exponents: Array, decimals: int) -> tuple[Array, Array]:
    """The floats nearest to integer * 10^(exponent - decimals), and whether each surely is the nearest."""
    power, power_lacks = (table.take(exponents + LARGEST_EXPONENT, mode="clip") for table in _powers_of_ten(decimals))
    last_bits = integers & np.uint64(2**11 - 1)
    integer = (integers - last_bits).astype(float)
    integer_lacks = last_bits.astype(float)

    product = integer * power
    integer_high, integer_low = _halves(integer)
    power_high, power_low = _halves(power)
    rest = integer_high * power_high - product + integer_high * power_low + integer_low * power_high
    rest += integer_low * power_low
    rest += integer * power_lacks + integer_lacks * power

    margin = PRODUCT_ERROR * product + 2.0**-50 * integer_lacks * power
    value = product + (rest + margin)
    return value, value == product + (rest - margin)


def _numbers(characters: Array, starts: Array, ends: Array, decimals: int) -> tuple[Array, Array]:
    """The value of each cell, and whether it holds: the cell must be d.ddd…e±dd, with or without a minus."""
    least = np.frombuffer(b"0." + b"0" * decimals + b"e+00", np.uint8)[:, None]
    most = np.frombuffer(b"9." + b"9" * decimals + b"e-99", np.uint8)[:, None]
    length = len(least)
    windows = np.ndarray(len(characters) - length + 1, f"V{length}", characters, strides=(1,))
    cells = windows[np.maximum(ends - length, 0)].view(np.uint8).reshape(-1, length)
    digits = np.ascontiguousarray(cells.T) - least  # (places, cells). A character below the least wraps round.

    is_negative = characters[starts] == ord("-")
    has_form = (ends - starts == length + is_negative) & (digits <= most - least).all(axis=0)
    exponent_sign = 1 - digits[-3].astype(int)  # In ASCII, the comma lies between plus and minus.
    has_form &= exponent_sign != 0

    integers = digits[0].astype(np.uint64)
    for digit in digits[2 : 2 + decimals]:
        integers *= np.uint64(10)
        integers += digit
    exponents = exponent_sign * (10 * digits[-2] + digits[-1])
    values, is_sure = _scaled(integers, exponents, decimals)
    return np.where(is_negative, -values, values), has_form & is_sure


def _rows(lines: list[str], delimiter: str, width: int, decimals: int) -> Array | None:
    content = "\n".join(lines) + "\n"
    if not content.isascii() or len(content) < decimals + 6:
        return None
    characters = np.frombuffer(content.encode(), np.uint8)
    ends = np.flatnonzero((characters == ord(delimiter)) | (characters == ord("\n")))
    if len(ends) != width * len(lines) or (characters[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    starts = np.r_[0, ends[:-1] + 1]
    values, holds = _numbers(characters, starts, ends, decimals)

    others = np.flatnonzero(~holds)
    if 2 * len(others) > len(values) or (starts == ends).any():
        return None
    if others.size:
        cells = [content[start:end] for start, end in zip(starts[others].tolist(), ends[others].tolist(), strict=True)]
        try:
            values[others] = np.loadtxt([delimiter.join(cells)], delimiter=delimiter, comments=None)
        except ValueError:
            return None
    return values.reshape(-1, width)


def table(lines: list[str], delimiter: str, width: int) -> Array | None:
    """The numbers, (rows, width); or None unless most are of one long form, with a single `delimiter` between them."""
    first = _LONG_NUMBER.search(lines[0]) if len(lines) >= FEWEST_ROWS else None
    if first is None:
        return None
    lines = lines if lines[-1] else lines[:-1]
    numbers = np.empty((len(lines), width))
    for part in chunks(len(lines), max(CELLS_AT_ONCE // width, 1)):
        rows = _rows(lines[part], delimiter, width, len(first[1]))
        if rows is None:
            return None
        numbers[part] = rows
    return numbers
