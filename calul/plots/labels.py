"""The words and symbols on a figure. matplotlib sets whatever lies between two dollar signs as mathematics."""

import math
import re

from calul.core.maps.loudest import p_value
from calul.kinds.registry import quantity
from calul.reports.figures import percent, probability
from calul.results.map_axes import elements_with_data
from calul.results.result import Labelled, Result

NO_CALIBRATION = "no calibration"
FREQUENCY = "frequency (Hz)"
SNR = "signal-to-noise ratio"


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
    symbols = {quantity(result).symbol for _, result in results}
    return symbols.pop() if len(symbols) == 1 else "signal strength"


def limit_axis(results: Labelled) -> str:
    """The label of an axis of limits, such as `90% upper limit on $A$`."""
    return f"{limit_name(results)} on {symbol(results)}"


def loudest(result: Result, snr: float) -> str:
    """Such as `SNR 4.21, p-value 0.005`, for a map whose loudest element has this `snr`."""
    return f"SNR {snr:.2f}, p-value {probability(p_value(snr, elements_with_data(result)))}"


def number(value: float) -> str:
    """A positive number to four digits. Outside 0.01 to 1,000 it is written with a power of ten."""
    if -2 <= math.log10(value) < 3:
        return f"${value:#.4g}$"
    mantissa, exponent = f"{value:.3e}".split("e")
    return rf"${mantissa}\times10^{{{int(exponent)}}}$"


def parameter(name: str) -> str:
    """The symbol of a named shape's parameter, such as `alpha_1` or `fbreak`. Any other name stays as it is."""
    if re.fullmatch(r"(alpha|delta)(_\d)?", name):
        return rf"$\{name}$"
    if re.fullmatch(r"f(break|peak|ref)(_\d)?", name):
        subscript = name.removeprefix("f").replace("_", ",")
        return rf"$f_\mathrm{{{subscript}}}$ (Hz)"
    return name
