"""What a summary leads with when the data prefer a signal."""

import math

from calul.kinds.kind import Facts
from calul.kinds.registry import quantity
from calul.reports.figures import aligned, percent
from calul.results import parameters, significance
from calul.results.parameters import AMPLITUDE, Interval
from calul.results.result import Result, stated_parameters

_MAGNETIC_BAYES_FACTORS = {
    "  against magnetic": ("log_bayes_factor_against_magnetic", "against magnetic noise alone: the one for a claim"),
    "  of magnetic": ("log_bayes_factor_of_magnetic", "magnetic noise alone against uncorrelated noise"),
}
"""By their labels in a summary: the dataset, and what it compares."""


def with_error_bars(interval: Interval) -> str:
    """Such as `3.87e-08 +1.24e-08 -1.08e-08`. The median has as many digits as its smaller error bar resolves."""
    low, median, high = interval
    smaller_bar = min(high - median, median - low)
    extra_digits = math.ceil(math.log10(abs(median) / smaller_bar)) if abs(median) > smaller_bar > 0 else 0
    return f"{median:#.{min(max(extra_digits + 2, 3), 15)}g} {high - median:+#.3g} {low - median:+#.3g}"


def unit_of(result: Result, name: str) -> str:
    """A space and the parameter's unit, if the config gives one."""
    unit = stated_parameters(result).get(name, {}).get("unit")
    return f" {' '.join(unit.split())}" if unit else ""


def best_fit_values(result: Result) -> str:
    """The best fit's free parameters, as in `alpha 0.65, fbreak 41.2 Hz`. It is empty if none is stored."""
    names = [name for name in sorted(stated_parameters(result)) if f"best_fit/{name}" in result]
    paths = {name: "best_fit/snr_parameter" if name == "snr" else f"best_fit/{name}" for name in names}
    return ", ".join(f"{name} {result[path]:.4g}{unit_of(result, name)}" for name, path in paths.items())


def _best_fit(result: Result) -> str:
    snr = f"SNR {significance.best_snr(result):.1f}"
    values = best_fit_values(result)
    return f"{snr}, at {values}" if values else snr


def _bayes_factor(result: Result) -> str:
    if result.log_bayes_factor is None:
        return "none, as the prior has no upper bound: set prior.max to get one"
    model = "the whole model" if significance.has_foregrounds(result) else "this signal"
    return f"{result.log_bayes_factor:.4f} ({model} against noise alone)"


def bayes_factors(result: Result) -> Facts:
    """The Bayes factor of one limit in words, and those that concern magnetic noise."""
    facts = [("ln Bayes factor", _bayes_factor(result))]
    for label, (dataset, meaning) in _MAGNETIC_BAYES_FACTORS.items():
        if dataset in result:
            facts.append((label, f"{result[dataset]:.4f} ({meaning})"))
    return facts


def has_said(label: str) -> bool:
    """Whether `lines` already give the summary's fact of this label."""
    return label in ("ln Bayes factor", *_MAGNETIC_BAYES_FACTORS) or label.endswith(" posterior")


def lines(result: Result) -> list[str]:
    """The medians with their error bars, the best fit and the Bayes factor, and then an empty line."""
    (limited, posterior), *others = parameters.measured(result).items()
    label = quantity(result).name if limited == AMPLITUDE else limited
    facts: Facts = [(label, with_error_bars(posterior.interval) + unit_of(result, limited))]
    uncalibrated = parameters.stored_interval(result, "posterior_no_calibration")
    if uncalibrated and result.method != "none":
        facts.append(("  without calibration", with_error_bars(uncalibrated) + unit_of(result, limited)))
    facts += [(name, with_error_bars(other.interval) + unit_of(result, name)) for name, other in others]
    facts += [("best fit", _best_fit(result)), *bayes_factors(result)]
    level = percent(result.credible_level)
    legend = f"Medians and {level} intervals" if others else f"Median and {level} interval"
    return [f"The data prefer a signal. {legend}:", *aligned(facts), ""]
