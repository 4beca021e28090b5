"""A result as text for people."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calul import text
from calul.results.result import Result, kind, mode_labels, settings

MOST_ROWS = 40


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def quantity(result: Result) -> str:
    signal = settings(result)["signal"]
    if signal["type"] == "power-law":
        return f"Omega at {signal['fref']:g} Hz"
    return {"amplitude": "mu", "periodic": "h0", "modes": "each amplitude", "angular-power": "sqrt(C_l)"}[
        signal["type"]
    ]


def _distribution(prior: dict[str, Any], chosen: bool = False) -> str:
    if prior["type"] == "gaussian":
        return f"gaussian, mean {prior.get('mean', 0):g}, sigma {prior['sigma']:g}"
    if prior["type"] == "posterior":
        return f"the posterior in {prior['file']}"
    if "max" not in prior:
        return f"uniform from {prior['min']:g}, cut far above each element's data"
    return f"{prior['type']} from {prior['min']:g} to {prior['max']:g}" + (" (max chosen by calul)" if chosen else "")


def _calibration(result: Result) -> str:
    calibration = settings(result)["calibration"]
    if result.method == "none":
        return "none"
    deltas = calibration.get("instruments", {}) | calibration.get("baselines", {})
    method = result.method + (f", {calibration['prior']} factors" if "prior" in calibration else "")
    return f"{method}; " + ", ".join(f"{name} {percent(delta)}" for name, delta in deltas.items())


def _signal(result: Result) -> list[tuple[str, str]]:
    signal, facts = settings(result)["signal"], []
    if "inclination" in signal:
        facts.append(("signal", f"periodic, {signal['inclination']}"))
    if isinstance(signal.get("alpha"), dict):
        low, middle, high = np.interp([0.05, 0.5, 0.95], result["alpha_posterior/cdf"], result["alpha_posterior/alpha"])
        facts.append(("alpha prior", _distribution(signal["alpha"]) + " (the table and band are for its middle)"))
        facts.append(("alpha posterior", f"median {middle:.3g}, 90% between {low:.3g} and {high:.3g}"))
    elif "alpha" in signal:
        facts.append(("signal", f"power law, alpha {signal['alpha']:.6g}"))
    if "sensitive_band" in result:
        facts.append(("99% of sensitivity", "{:g} to {:g} Hz".format(*result["sensitive_band"])))
    if "h0" in signal:
        facts.append(("Hubble constant", f"h0 = {signal['h0']:g}"))
    return facts


def _baselines(result: Result) -> list[str]:
    spectra = "sensitive_band" in result
    rows = [["baseline", "point estimate", "sigma", "SNR", *(["bins used", "left out"] if spectra else [])]]
    groups = [(name, f"input/{name}/") for name in result["baselines"]]
    for name, group in groups + ([("combined", "")] if len(groups) > 1 and "sigma" in result else []):
        x, sigma = result[group + "point_estimate"], result[group + "sigma"]
        bins = [f"{result[group + key]:,}" if group + key in result else "" for key in ("bins_used", "bins_left_out")]
        rows.append([name, f"{x:.5e}", f"{sigma:.5e}", f"{x / sigma:.2f}", *(bins if spectra else [])])
    return table(rows)


def _single(result: Result) -> tuple[list[str], list[tuple[str, str]]]:
    limit, plain = result.upper_limit, result.upper_limit_no_calibration
    headline = f"{percent(result.credible_level)} upper limit on {quantity(result)}: {limit:.6e}"
    facts = [("without calibration", f"{plain:.6e} (calibration changes the limit by {limit / plain - 1:+.2%})")]
    facts = [] if result.method == "none" else facts
    return [*_baselines(result), "", headline], [*facts, ("numerical error", f"{result.numerical_error:.0e}")]


def _map(result: Result) -> tuple[list[str], list[tuple[str, str]]]:
    shape = " x ".join(map(str, result.upper_limit.shape))
    headline = f"{percent(result.credible_level)} upper limits on {quantity(result)}, for a map of shape {shape}"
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
    lines = [f"{percent(result.credible_level)} upper limits on {quantity(result)}", ""]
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


def summary(result: Result, output: str) -> str:
    lines, facts = {"single": _single, "map": _map}.get(kind(result), _several)(result)
    facts += [("calibration", _calibration(result)), *_signal(result)]
    facts.append(("prior", _distribution(settings(result)["prior"], chosen="log_bayes_factor" not in result)))
    if (effect := result.datasets.get("prior_min_effect", 0)) < -1e-3:
        change = f"by {-100 * effect:.2g}%" if effect > -1 else "below that bound"
        facts.append(("", f"the limit depends on prior.min: a tenth of it would lower the limit {change}"))
    if "log_bayes_factor" in result and not np.shape(result.log_bayes_factor):
        facts.append(("ln Bayes factor", f"{result.log_bayes_factor:.4f}"))
    facts.append(("result", "standard output" if output == "-" else output))
    width = max(len(name) for name, _ in facts)
    return "\n".join([*lines, *(f"  {name:{width}}  {fact}" for name, fact in facts)])
