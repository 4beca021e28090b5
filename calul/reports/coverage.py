"""The output of `calul coverage`, for people and for programs."""

import math
from typing import Any

from calul.core.coverage.ranks import EXPECTED_AT
from calul.kinds.registry import quantity
from calul.reports import rows, simulated, summary
from calul.reports.figures import percent, table
from calul.results.coverage import Coverage
from calul.results.releases import is_simulated

SIGNIFICANT = 3.0
"""A coverage that lies more than this many sigma from the credible level is said to miss it."""


def fields(coverage: Coverage) -> dict[str, Any]:
    """The JSON object, in Python's own types. TSV has the same fields in this order."""
    observed = coverage.observed
    return {
        "coverage": coverage.coverage,
        "coverage_error": coverage.coverage_error,
        "observed_limit": coverage.observed_limit,
        "expected_limits": coverage.expected_limits.tolist(),
        "credible_level": observed.credible_level,
        "method": observed.method,
        "trials": coverage.trials,
        "seed": coverage.seed,
        "rank_error": coverage.rank_error,
        "simulated": is_simulated(observed),
        "warnings": list(observed.warnings),
    }


def _verdict(coverage: Coverage) -> str:
    """How the coverage compares with the credible level, in the scatter that a right method would have."""
    level = coverage.observed.credible_level
    sigmas = (coverage.coverage - level) / math.sqrt(level * (1 - level) / coverage.trials)
    distance = f"{abs(sigmas):.1f} sigma {'above' if sigmas > 0 else 'below'} {percent(level)}"
    if abs(sigmas) <= SIGNIFICANT:
        return f"{distance}, which is within the scatter"
    return f"{distance}: these limits are too {'high' if sigmas > 0 else 'low'}"


def _text(coverage: Coverage) -> str:
    observed = coverage.observed
    limit = f"{percent(observed.credible_level)} upper limit on {quantity(observed).name}"
    digits = max(math.ceil(-math.log10(100 * coverage.coverage_error)) + 1, 0)
    headline = f"{100 * coverage.coverage:.{digits}f}% ± {100 * coverage.coverage_error:.{digits}f}%"
    limits = [
        ["", *(f"{sigmas:+} sigma" if sigmas else "median" for sigmas in EXPECTED_AT)],
        ["expected on noise", *(f"{value:.3e}" for value in coverage.expected_limits)],
    ]
    limits[0].append("observed")
    limits[1].append(f"{coverage.observed_limit:.3e}")
    facts = [
        ("", _verdict(coverage)),
        ("trials", f"{coverage.trials:,}, with seed {coverage.seed}"),
        *simulated.facts(observed),
        ("errors drawn from", summary.uncertainties(observed) or "none are stated"),
        ("solved by", summary.method_in_words(observed)),
        ("prior", summary.prior_in_words(observed)),
    ]
    width = max(len(label) for label, _ in facts)
    lines = [f"coverage of the {limit}: {headline}", *(f"  {label:{width}}  {fact}" for label, fact in facts)]
    return "\n".join([*lines, "", *table(limits)])


def render(coverage: Coverage, style: str) -> str:
    """The whole output, in the `style` text, json or tsv."""
    if style == "text":
        return _text(coverage)
    values = fields(coverage)
    if style == "json":
        return rows.json_line(values)
    return f"{rows.tsv_line(values)}\n{rows.tsv_line(values.values())}"
