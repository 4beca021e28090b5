"""The words and symbols on a figure. matplotlib sets whatever lies between two dollar signs as mathematics."""

import math
import re
from collections.abc import Mapping
from typing import Any

from calul.core.maps.loudest import p_value
from calul.kinds.registry import quantity
from calul.reports.figures import percent, probability
from calul.results.map_axes import elements_with_data
from calul.results.parameters import AMPLITUDE, Interval, limited_name
from calul.results.result import Labelled, Result, stated_parameters

NO_CALIBRATION = "no calibration"
FREQUENCY = "frequency (Hz)"
SNR = "signal-to-noise ratio"
WIDEST_ERROR_BAR = 20
"""The largest ratio of an interval's top to its median that is still written as an error bar."""


def literal(text: str) -> str:
    """A user's text, escaped so that its dollar signs start no mathematics."""
    return text.replace("$", r"\$")


def series(results: Labelled, index: int) -> str:
    """A result's entry in the legend. A result that is drawn alone is named by its calibration, not by its label."""
    label, result = results[index]
    if len(results) > 1:
        return label
    return NO_CALIBRATION if result.method == "none" else "with calibration"


def shows_uncalibrated(results: Labelled) -> bool:
    """Whether a figure also shows the limit without calibration, as it does for one calibrated result."""
    _, first = results[0]
    return len(results) == 1 and first.method != "none"


def share_a_level(results: Labelled) -> bool:
    """Whether all the limits are at the same credible level."""
    return len({result.credible_level for _, result in results}) == 1


def series_with_level(results: Labelled, index: int) -> str:
    """A result's entry in the legend, with its credible level if the results differ in that."""
    _, result = results[index]
    name = series(results, index)
    return name if share_a_level(results) else f"{name} ({percent(result.credible_level)})"


def limit_at_level(result: Result) -> str:
    """Such as `90% upper limit`."""
    return f"{percent(result.credible_level)} upper limit"


def limit_name(results: Labelled) -> str:
    """Such as `90% upper limit`, or `upper limit` if the results differ in their credible level."""
    _, first = results[0]
    return limit_at_level(first) if share_a_level(results) else "upper limit"


def symbol(results: Labelled) -> str:
    """The symbol for what the limits are on, or `signal strength` if the results differ in it."""
    limited = {limited_name(result) for _, result in results}
    return of_parameter(results, limited.pop() if len(limited) == 1 else AMPLITUDE)


def limit_axis(results: Labelled) -> str:
    """The label of an axis of limits, such as `90% upper limit on $A$`."""
    return f"{limit_name(results)} on {symbol(results)}"


def loudest(result: Result, snr: float) -> str:
    """Such as `SNR 4.21, p-value 0.005`, for a map whose loudest element has this `snr`."""
    return f"SNR {snr:.2f}, p-value {probability(p_value(snr, elements_with_data(result)))}"


def number(value: float, digits: int = 4) -> str:
    """A number as text, rounded to the given digits. Outside 0.01 to 1,000 in size it has a power of ten."""
    if not common_exponent(abs(value)):
        return f"${value:#.{max(digits, 3)}g}$".replace(".$", "$")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def common_exponent(size: float) -> int:
    """The power of ten to take out of numbers up to this size. It is 0 from 0.01 to 1,000."""
    exponent = math.floor(math.log10(size)) if size > 0 else 0
    return 0 if -2 <= exponent < 3 else exponent


def measurement(interval: Interval) -> str:
    """A median with its error bars above and below it, rounded so that the smaller bar has two digits.

    An interval that spans decades is given by its ends instead.
    """
    exponent = common_exponent(max(abs(interval.low), abs(interval.high)))
    low, median, high = (value / 10.0**exponent for value in interval)
    smaller_bar = max(min(high - median, median - low), 1e-12)
    if low > 0 and high > WIDEST_ERROR_BAR * median:
        return f"{number(interval.low, 2)} to {number(interval.high, 2)}"
    decimals = max(1 - math.floor(math.log10(smaller_bar)), 0)
    digits = f"{median:.{decimals}f}^{{+{high - median:.{decimals}f}}}_{{-{median - low:.{decimals}f}}}"
    return rf"${digits}\times10^{{{exponent}}}$" if exponent else f"${digits}$"


def scaled(label: str, exponent: int, unit: str | None = None) -> str:
    """An axis's label, with the unit that its ticks are in: a power of ten, a named unit, both or neither."""
    power = f"$10^{{{exponent}}}$" if exponent else None
    if unit:
        return f"{label} ({power} {unit})" if power else f"{label} ({unit})"
    return f"{label} / {power}" if power else label


def _built_in(name: str) -> tuple[str, str | None]:
    """The symbol and the unit of a name that calul knows, such as `alpha_1` or `fbreak`. Any other stays as it is."""
    of_foreground = re.fullmatch(r"plus_(\d+)_(.+)", name)
    if of_foreground:
        label, unit = _built_in(of_foreground[2])
        return f"{label} of foreground {of_foreground[1]}", unit
    if name == AMPLITUDE:
        return "$A$", None
    if re.fullmatch(r"(alpha|delta)(_\d)?", name):
        return rf"$\{name}$", None
    if re.fullmatch(r"f(break|peak|ref)(_\d)?", name):
        subscript = name.removeprefix("f").replace("_", ",")
        return rf"$f_\mathrm{{{subscript}}}$", "Hz"
    coupling = re.fullmatch(r"(kappa|beta)_([A-Z]\d)", name)
    return (rf"$\{coupling[1]}_\mathrm{{{coupling[2]}}}$" if coupling else name), None


def parameter(name: str, given: Mapping[str, Any], exponent: int = 0) -> str:
    """The label of a parameter's axis, in units of 10^`exponent`. `given` may hold the config's `label` and `unit`."""
    label, unit = _built_in(name)
    return scaled(given.get("label", label), exponent, given.get("unit", unit))


def of_parameter(results: Labelled, name: str, exponent: int = 0) -> str:
    """As `parameter`, with the first label and unit that any of the results gives. `name` may be that of A too."""
    if name == AMPLITUDE:
        symbols = {quantity(result).symbol for _, result in results}
        return scaled(symbols.pop() if len(symbols) == 1 else "signal strength", exponent)
    given: dict[str, Any] = {}
    for _, result in reversed(results):
        given |= stated_parameters(result).get(name, {})
    return parameter(name, given, exponent)
