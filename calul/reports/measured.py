"""What a summary says of the data that went in."""

from calul.kinds.kind import Facts
from calul.reports.figures import table
from calul.results.result import Result, settings

MOST_NAMED = 6
_FRAMES = {"C": "equatorial", "G": "galactic", "E": "ecliptic"}


def baselines(result: Result) -> list[str]:
    spectra = "sensitive_band" in result
    rows = [["baseline", "point estimate", "sigma", "SNR", *(["bins used", "left out"] if spectra else [])]]
    groups = [(name, f"input/{name}/") for name in result["baselines"]]
    for name, group in groups + ([("combined", "")] if len(groups) > 1 and "sigma" in result else []):
        x, sigma = result[group + "point_estimate"], result[group + "sigma"]
        bins = [f"{result[group + key]:,}" if group + key in result else "" for key in ("bins_used", "bins_left_out")]
        rows.append([name, f"{x:.5e}", f"{sigma:.5e}", f"{x / sigma:.2f}", *(bins if spectra else [])])
    return table(rows)


def _noise_check(result: Result) -> Facts:
    keys = {name: f"input/{name}/noise_check" for name in result["baselines"]}
    spreads = {name: float(result[key]) for name, key in keys.items() if key in result}
    if not spreads:
        return []
    is_modes = f"input/{next(iter(spreads))}/fisher" in result
    shown = {name: spread**2 if is_modes else spread for name, spread in spreads.items()}
    each = ", ".join(f"{name} {value:.3f}" for name, value in shown.items())
    if len(shown) > MOST_NAMED:
        each = f"{min(shown.values()):.3f} to {max(shown.values()):.3f}"
    return [
        (
            "noise check",
            f"{each} ({'chi-squared of the dirty map / rank' if is_modes else 'spread of the SNR'}; noise gives 1)",
        )
    ]


def facts(result: Result) -> Facts:
    signal, found = settings(result)["signal"], []
    if "sensitive_band" in result:
        found.append(("99% of sensitivity", "{:g} to {:g} Hz".format(*result["sensitive_band"])))
    if "h0" in signal:
        found.append(("Hubble constant", f"h0 = {signal['h0']:g}"))
    found += [
        ("" if k else "data stored for", line) for k, line in enumerate(result.datasets.get("reading/weighting", ()))
    ]
    if "healpix/ordering" in result:
        frame = _FRAMES.get(result.datasets.get("healpix/frame", ""))
        found.append(("pixels", f"HEALPix {result['healpix/ordering']}" + (f", {frame}" if frame else "")))
    return found + _noise_check(result)
