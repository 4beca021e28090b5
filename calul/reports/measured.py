"""What a summary says of the data that went in."""

from calul.kinds.kind import Facts
from calul.reports import signal_text
from calul.reports.figures import table
from calul.results import parameters, schema, significance, views
from calul.results.layouts import Layout
from calul.results.result import Result, settings

MOST_NAMED = 6
"""For more baselines, only the range of their noise checks is shown."""
FAR_BEYOND = 10.0
"""An estimate is not shown if its sigma is more than this times the largest A that the prior allows."""
_FRAMES = {"C": "equatorial", "G": "galactic", "E": "ecliptic"}


def _is_best_fit_seen(result: Result) -> bool:
    """Whether the data could see the best fit's shape at an amplitude near those that the prior allows.

    If all such shapes fit worse than noise, the best fit is one that misses the data, and its estimate means nothing.
    """
    is_amplitude = parameters.limited_name(result) == parameters.AMPLITUDE
    largest = settings(result)["prior"].get("max", result.upper_limit) if is_amplitude else 1.0
    return bool(views.combined(views.baseline_estimates(result).values()).sigma < FAR_BEYOND * largest)


def _shape_of_table(result: Result) -> str:
    """Which shape the table of estimates is for, in a result with free parameters."""
    if not views.has_best_fit_estimates(result):  # Releases before 0.3.0 stored none.
        return "for the middle of the priors"
    if not _is_best_fit_seen(result):
        return "no estimates, as the best fit is a model too faint for the data"
    factor = "" if parameters.limited_name(result) == parameters.AMPLITUDE else "factors on the model, "
    return f"{factor}for the best fit: {signal_text.best_fit_values(result)}"


def estimates_table(result: Result) -> list[str]:
    """The lines of a table of each baseline's estimate and of their combination, with the counts of their bins."""
    estimates = list(views.baseline_estimates(result).items())
    if len(estimates) > 1 and "sigma" in result:
        estimates.append(("combined", views.MeasuredEstimate(result["point_estimate"], result["sigma"])))
    elif len(estimates) > 1 and significance.prefers_signal(result):
        estimates.append(("combined", views.combined(estimate for _, estimate in estimates)))
    has_estimates = not views.has_best_fit_estimates(result) or _is_best_fit_seen(result)
    has_bins = any(estimate.bins_used is not None for _, estimate in estimates)

    rows = [["baseline", *["point estimate", "sigma", "SNR"] * has_estimates, *["bins used", "left out"] * has_bins]]
    for name, estimate in estimates:
        row = [name]
        if has_estimates:
            snr = estimate.point_estimate / estimate.sigma
            row += [f"{estimate.point_estimate:.5e}", f"{estimate.sigma:.5e}", f"{snr:.2f}"]
        if has_bins:
            row += ["" if count is None else f"{count:,}" for count in (estimate.bins_used, estimate.bins_left_out)]
        rows.append(row)
    heading, *lines = table(rows)
    return [heading if "sigma" in result else f"{heading}  ({_shape_of_table(result)})", *lines]


def _noise_check(result: Result) -> Facts:
    checks = views.of_each_baseline(result, "noise_check")
    if not checks:
        return []
    statistic = "spread of the SNR"
    if Layout.of(result).is_from_dirty_maps:
        statistic = "chi-squared of the dirty map / rank"
        checks = {name: spread**2 for name, spread in checks.items()}
    if len(checks) > MOST_NAMED:
        values = f"{min(checks.values()):.3f} to {max(checks.values()):.3f}"
    else:
        values = ", ".join(f"{name} {value:.3f}" for name, value in checks.items())
    return [("noise check", f"{values} ({statistic}; noise gives 1)")]


def _tables(result: Result) -> Facts:
    """How each template, envelope or other table was read."""
    lines: Facts = []
    for path in sorted(result.datasets):
        if schema.describe(path).name != "reading/<table>/columns":
            continue
        descriptions = list(result[path])
        if len(descriptions) > MOST_NAMED:
            descriptions[MOST_NAMED:] = [f"and {len(descriptions) - MOST_NAMED:,} more files, in the result"]
        name = f"{path.split('/')[1].replace('_', ' ')} read as"
        lines += [(name if index == 0 else "", line) for index, line in enumerate(descriptions)]
    return lines


def facts(result: Result) -> Facts:
    """The band, the conventions that the data were read in, and the noise check, as far as they are stored."""
    lines: Facts = []
    has_free_shape = Layout.of(result) is Layout.SINGLE and "sigma" not in result
    if "sensitive_band" in result:
        is_as_quoted = "quoted_band" in result  # Releases before 0.3.0 stored only the band for 1 / sigma².
        low, high = result["quoted_band" if is_as_quoted else "sensitive_band"]
        shape = ", for the middle of the priors" if has_free_shape else ""
        lines.append(("99% of sensitivity" if is_as_quoted else "99% of the weight", f"{low:g} to {high:g} Hz{shape}"))
    signal = settings(result)["signal"]
    if "h0" in signal:
        lines.append(("Hubble constant", f"h0 = {signal['h0']:g}"))
    for index, weighting in enumerate(result.datasets.get("reading/weighting", ())):
        lines.append(("data stored for" if index == 0 else "", weighting))
    if "healpix/ordering" in result:
        pixels = f"HEALPix {result['healpix/ordering']}"
        frame = _FRAMES.get(result.datasets.get("healpix/frame", ""))
        lines.append(("pixels", f"{pixels}, {frame}" if frame else pixels))
    return lines + _tables(result) + _noise_check(result)
