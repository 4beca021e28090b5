"""What a table's cells hold, and how a paper rounds each."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

PLAIN_EXPONENTS = range(-2, 3)
"""Numbers from 0.01 to below 1,000 are written without a power of ten."""


@dataclass(frozen=True)
class Limit:
    value: float


@dataclass(frozen=True)
class LogFactor:
    """The natural log of a Bayes factor."""

    value: float


@dataclass(frozen=True)
class Estimate:
    value: float
    sigma: float


@dataclass(frozen=True)
class Interval:
    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Share:
    """A setting that people write as a percentage."""

    value: float


Cell = Limit | LogFactor | Estimate | Interval | Share | float | str | None
"""A float is a setting, which is not rounded. Text may be a user's. None is an empty cell."""


class Column(NamedTuple):
    key: str
    """Its name for programs, such as `signal.alpha` or `upper_limit`."""
    heading: str
    cells: list[Cell]
    subheading: str = ""
    """The value of the setting that is spread across, if this column is for one."""


class Table(NamedTuple):
    columns: list[Column]
    notes: list[str]
    """Sentences on the settings that go with each value of the one that is spread across."""


class Rounded(NamedTuple):
    """A number and its errors as decimal text, all in units of 10^exponent."""

    value: str
    errors: tuple[str, ...] = ()
    """None; one for both sides; or the one above and the one below."""
    exponent: int = 0


def _exponent(value: float, digits: int) -> int:
    """Return the power of ten of a number's first digit, after rounding. 9.96 to two digits gives 1."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def _fixed(value: float, decimals: int) -> str:
    """Return the number rounded to the given decimals, with no minus before a zero. -1 rounds to tens."""
    return f"{round(value, decimals):z.{max(decimals, 0)}f}"


def _to_precision_of(value: float, errors: tuple[float, ...], digits: int) -> Rounded:
    """Round so that the smallest error, or else the value, has `digits` significant digits."""
    if not all(map(math.isfinite, (value, *errors))):
        return Rounded(f"{value:g}", tuple(f"{error:g}" for error in errors))
    largest = _exponent(max(map(abs, (value, *errors))), digits)
    exponent = 0 if largest in PLAIN_EXPONENTS else largest
    finest = min((error for error in errors if error > 0), default=abs(value))
    decimals = exponent - _exponent(finest, digits) + digits - 1
    texts = [_fixed(number / 10.0**exponent, decimals) for number in (value, *errors)]
    return Rounded(texts[0], tuple(texts[1:]), exponent)


def _setting(value: float) -> Rounded:
    """Return a setting in full, and as a fraction if it is one such as 2/3."""
    mantissa, _, exponent = f"{value:.12g}".partition("e")
    fraction = Fraction(value).limit_denominator(12)
    if float(fraction) == value and float(mantissa) != value and not exponent:
        return Rounded(str(fraction))
    return Rounded(mantissa, exponent=int(exponent or 0))


def rounded(cell: Limit | LogFactor | Estimate | Interval | float, digits: int) -> Rounded:
    """Return a cell's numbers as a paper would give them. A limit or an error bar keeps `digits` digits."""
    if isinstance(cell, Limit):
        return _to_precision_of(cell.value, (), digits)
    if isinstance(cell, Estimate):
        return _to_precision_of(cell.value, (cell.sigma,), digits)
    if isinstance(cell, Interval):
        return _to_precision_of(cell.median, (cell.high - cell.median, cell.median - cell.low), digits)
    if isinstance(cell, LogFactor):
        return Rounded(_fixed(cell.value, digits))
    return _setting(cell)


def plain_text(cell: Cell, digits: int = 2) -> str:
    """Return a cell as it would be typed, such as `1.2e-8`, `(-2.7 ± 8.1)e-9` or `(7.0 +1.2 -1.1)e-9`."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    if isinstance(cell, Share):
        return f"{100 * cell.value:.10g}%"
    value, errors, exponent = rounded(cell, digits)
    if errors:
        value += f" ± {errors[0]}" if len(errors) == 1 else f" +{errors[0]} -{errors[1]}"
    if not exponent:
        return value
    return f"({value})e{exponent}" if errors else f"{value}e{exponent}"
