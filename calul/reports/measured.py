"""What a summary says of the data that went in."""

from calul.kinds.kind import Facts
from calul.reports.figures import table
from calul.results.result import Result, settings


def baselines(result: Result) -> list[str]:
    spectra = "sensitive_band" in result
    rows = [["baseline", "point estimate", "sigma", "SNR", *(["bins used", "left out"] if spectra else [])]]
    groups = [(name, f"input/{name}/") for name in result["baselines"]]
    for name, group in groups + ([("combined", "")] if len(groups) > 1 and "sigma" in result else []):
        x, sigma = result[group + "point_estimate"], result[group + "sigma"]
        bins = [f"{result[group + key]:,}" if group + key in result else "" for key in ("bins_used", "bins_left_out")]
        rows.append([name, f"{x:.5e}", f"{sigma:.5e}", f"{x / sigma:.2f}", *(bins if spectra else [])])
    return table(rows)


def facts(result: Result) -> Facts:
    signal, found = settings(result)["signal"], []
    if "sensitive_band" in result:
        found.append(("99% of sensitivity", "{:g} to {:g} Hz".format(*result["sensitive_band"])))
    if "h0" in signal:
        found.append(("Hubble constant", f"h0 = {signal['h0']:g}"))
    return found
