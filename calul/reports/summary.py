"""A result as text for people: its limits, and then a list of labelled facts."""

import numpy as np

from calul.core.posterior.distribution import Distribution
from calul.kinds.kind import Facts
from calul.kinds.registry import stored_kind
from calul.reports import measured, signal_text, simulated
from calul.reports.figures import aligned, percent
from calul.reports.limit_text import limit_text
from calul.results import curves, releases, significance
from calul.results.layouts import Layout
from calul.results.result import Result, settings

SMALLEST_MIN_EFFECT = 1e-3
"""If a tenth of prior.min would lower the limit by less than this share, the summary does not mention it."""


def method_in_words(result: Result) -> str:
    """The calibration method, and the factors' prior if it has a choice of one."""
    factor_prior = settings(result)["calibration"].get("prior")
    return f"{result.method}, {factor_prior} factors" if factor_prior else result.method


def uncertainties(result: Result) -> str:
    """Each factor's delta or envelope file."""
    calibration = settings(result)["calibration"]
    factors = calibration.get("instruments", {}) | calibration.get("baselines", {})
    sizes = [
        f"{name} {size.get('envelope') or size['draws'] if isinstance(size, dict) else percent(size)}"
        for name, size in factors.items()
    ]
    return ", ".join(sizes)


def _calibration(result: Result) -> str:
    return "none" if result.method == "none" else f"{method_in_words(result)}; {uncertainties(result)}"


def _envelope_facts(result: Result) -> Facts:
    facts = []
    for name, envelope in curves.envelope_curves(result).items():
        sizes = f"effective delta {envelope.effective_delta:.2%}, median bias {envelope.median_bias:+.2%}"
        low, high = envelope.band
        details = f"convention {envelope.convention}"
        source = settings(result)["calibration"]["instruments"][name]
        octaves = source.get("correlation_octaves")
        if octaves:
            details += f", correlated over {octaves:g} {'octave' if octaves == 1 else 'octaves'}"
        facts.append(
            (
                f"{name} {'draws' if 'draws' in source else 'envelope'}",
                f"{sizes} over {low:.4g} to {high:.4g} Hz ({details})",
            )
        )
    return facts


def calibration_facts(result: Result) -> Facts:
    return [("calibration", _calibration(result)), *_envelope_facts(result)]


def prior_in_words(result: Result) -> str:
    prior = settings(result)["prior"]
    if prior["type"] == "posterior":
        return f"the posterior in {prior['file']}"
    if not releases.prior_max_chosen(result):
        return str(Distribution(**prior))
    with_own_bound = {Layout.MAP: "element", Layout.SCAN: "point"}.get(Layout.of(result))
    if with_own_bound:
        return f"uniform from {prior['min']:g}, cut far above each {with_own_bound}'s data"
    return f"{Distribution(**prior)} (max chosen by calul)"


def _prior_facts(result: Result) -> Facts:
    """The prior, how much the limit depends on its lower bound, and the Bayes factor if there is a single one."""
    facts = [("prior", prior_in_words(result))]
    min_effect = result.datasets.get("prior_min_effect", 0)
    if min_effect < -SMALLEST_MIN_EFFECT:
        change = f"by {-100 * min_effect:.2g}%" if min_effect > -1 else "below that bound"
        facts.append(("", f"the limit depends on prior.min: a tenth of it would lower the limit {change}"))
    if "log_bayes_factor_of_magnetic" in result and Layout.of(result) is Layout.SINGLE:
        facts += signal_text.bayes_factors(result)
    elif result.log_bayes_factor is not None and not np.shape(result.log_bayes_factor):
        facts.append(("ln Bayes factor", f"{result.log_bayes_factor:.4f}"))
    return facts


def summary(result: Result, output: str) -> str:
    """The text that is printed for a result that is stored under the name `output`."""
    lines, limit_facts = limit_text(result)
    facts = [
        *simulated.facts(result),
        *limit_facts,
        *calibration_facts(result),
        *stored_kind(result).facts(result),
        *measured.facts(result),
        *_prior_facts(result),
        ("result", "standard output" if output == "-" else output),
    ]
    if significance.prefers_signal(result):
        lines = [*signal_text.lines(result), *lines]
        facts = [(label, fact) for label, fact in facts if not signal_text.has_said(label)]
    return "\n".join([*lines, *aligned(facts)])
