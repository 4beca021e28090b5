"""A result as text for people."""

from typing import Any

import numpy as np

from calul import text
from calul.core.posterior.distribution import Distribution
from calul.kinds.registry import can_exclude, quantity, stored_kind
from calul.reports import measured
from calul.reports.figures import percent, table
from calul.results import releases
from calul.results.layouts import Layout
from calul.results.result import Result, envelopes, mode_labels, settings

MOST_ROWS = 40


def _distribution(prior: dict[str, Any], chosen: bool = False) -> str:
    if prior["type"] == "posterior":
        return f"the posterior in {prior['file']}"
    if prior["type"] == "uniform" and "max" not in prior:
        return f"uniform from {prior['min']:g}, cut far above each element's data"
    return str(Distribution(**prior)) + (" (max chosen by calul)" if chosen else "")


def _calibration(result: Result) -> str:
    calibration = settings(result)["calibration"]
    if result.method == "none":
        return "none"
    deltas = calibration.get("instruments", {}) | calibration.get("baselines", {})
    method = result.method + (f", {calibration['prior']} factors" if "prior" in calibration else "")
    sizes = (f"{name} {one['envelope'] if isinstance(one, dict) else percent(one)}" for name, one in deltas.items())
    return f"{method}; " + ", ".join(sizes)


def _envelopes(result: Result) -> list[tuple[str, str]]:
    facts = []
    for name, own in envelopes(result).items():
        octaves = settings(result)["calibration"]["instruments"][name].get("correlation_octaves")
        sizes = f"effective delta {own['effective_delta']:.2%}, median bias {own['median_bias']:+.2%}"
        reach = f", correlated over {octaves:g} octave{'s' * (octaves != 1)}" if octaves else ""
        band = "{:.4g} to {:.4g} Hz".format(*own["band"])
        facts.append((f"{name} envelope", f"{sizes} over {band} (convention {own['convention']}{reach})"))
    return facts


def _single(result: Result) -> tuple[list[str], list[tuple[str, str]]]:
    limit, plain = result.upper_limit, result.upper_limit_no_calibration
    headline = f"{percent(result.credible_level)} upper limit on {quantity(result).name}: {limit:.6e}"
    facts = [("without calibration", f"{plain:.6e} (calibration changes the limit by {limit / plain - 1:+.2%})")]
    facts = [] if result.method == "none" else facts
    return [*measured.baselines(result), "", headline], [*facts, ("numerical error", f"{result.numerical_error:.0e}")]


def _map(result: Result) -> tuple[list[str], list[tuple[str, str]]]:
    shape = " x ".join(map(str, result.upper_limit.shape))
    headline = f"{percent(result.credible_level)} upper limits on {quantity(result).name}, for a map of shape {shape}"
    return [headline], [
        *((name, f"{result[f'map/{name}']:.6e}") for name in ("smallest", "median", "largest")),
        ("numerical error", f"at most {result['map/largest_error']:.0e}"),
        ("baselines", ", ".join(result["baselines"])),
        ("missing a baseline", text.counted(result["map/missing_a_baseline"], "element")),
        ("without data (NaN)", text.counted(result["map/without_data"], "element")),
    ]


def _several(result: Result) -> tuple[list[str], list[tuple[str, str]]]:
    columns = {"upper limit": result.upper_limit, "no calibration": result.upper_limit_no_calibration}
    if "mean" in result:
        columns |= {"mean": result["mean"], "interval from": result["interval"][:, 0], "to": result["interval"][:, 1]}
    labels = mode_labels(result)
    rows = [[label, *(f"{column[k]:.5e}" for column in columns.values())] for k, label in enumerate(labels[:MOST_ROWS])]
    lines = [f"{percent(result.credible_level)} upper limits on {quantity(result).name}", ""]
    lines += table([["(l, m)" if "m" in result else "l" if "l" in result else "mode", *columns], *rows])
    lines += [f"and {len(labels) - MOST_ROWS} more, in the result and in --format json"] * (len(labels) > MOST_ROWS)
    facts = [
        ("numerical error", f"at most {np.nanmax(result.numerical_error):.0e}"),
        ("baselines", ", ".join(result["baselines"])),
    ]
    if len(result.datasets.get("calibration/pull", ())):
        pulls = zip(result["calibration/factors"], result["calibration/pull"], strict=True)
        facts.append(("pulls, in sigma", ", ".join(f"{name} {pull:+.2f}" for name, pull in pulls)))
    return [*lines, ""], facts


def _scan(result: Result) -> tuple[list[str], list[tuple[str, str]]]:
    axes, limits = {name: result[f"scan/{name}"] for name in result["scanned"]}, result.upper_limit

    def place(index: int) -> list[str]:
        values = (axis[k] for axis, k in zip(axes.values(), np.unravel_index(index, limits.shape), strict=True))
        return [value if isinstance(value, str) else f"{value:.6g}" for value in values]

    def at(index: np.intp) -> str:
        return f"{limits.flat[index]:.6e} at " + ", ".join(map(" ".join, zip(axes, place(int(index)), strict=True)))

    scanned = " x ".join(f"{name} ({len(values):,})" for name, values in axes.items())
    lines = [f"{percent(result.credible_level)} upper limits on {quantity(result).name}, for a scan of {scanned}"]
    if limits.size <= MOST_ROWS:
        pairs = enumerate(zip(limits.flat, result.upper_limit_no_calibration.flat, strict=True))
        rows = [[*place(index), f"{limit:.6e}", f"{plain:.6e}"] for index, (limit, plain) in pairs]
        lines += ["", *table([[*axes, "upper limit", "no calibration"], *rows]), ""]
    facts = [("smallest", at(np.nanargmin(limits))), ("largest", at(np.nanargmax(limits)))]
    # A formula whose limits all lie below 1 is most likely a bare shape, which predicts nothing.
    if can_exclude(result) and (limits < 1).any() and ("template" in axes or (limits >= 1).any()):
        facts.append(("excluded (A below 1)", f"{(limits < 1).sum():,} of {text.counted(limits.size, 'point')}"))
    return lines, [
        *facts,
        ("numerical error", f"at most {result.numerical_error[~np.isnan(limits)].max():.0e}"),
        ("baselines", ", ".join(result["baselines"])),
    ]


_BY_LAYOUT = {
    Layout.SINGLE: _single,
    Layout.SCAN: _scan,
    Layout.MAP: _map,
    Layout.MODES: _several,
    Layout.MULTIPOLES: _several,
}


def summary(result: Result, output: str) -> str:
    lines, facts = _BY_LAYOUT[Layout.of(result)](result)
    facts += [("calibration", _calibration(result)), *_envelopes(result)]
    facts += [*stored_kind(result).facts(result), *measured.facts(result)]
    facts.append(("prior", _distribution(settings(result)["prior"], chosen=releases.prior_max_chosen(result))))
    if (effect := result.datasets.get("prior_min_effect", 0)) < -1e-3:
        change = f"by {-100 * effect:.2g}%" if effect > -1 else "below that bound"
        facts.append(("", f"the limit depends on prior.min: a tenth of it would lower the limit {change}"))
    if "log_bayes_factor" in result and not np.shape(result.log_bayes_factor):
        facts.append(("ln Bayes factor", f"{result.log_bayes_factor:.4f}"))
    facts.append(("result", "standard output" if output == "-" else output))
    width = max(len(name) for name, _ in facts)
    return "\n".join([*lines, *(f"  {name:{width}}  {fact}" for name, fact in facts)])
