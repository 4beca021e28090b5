"""What each release knew and how finely it computed, so that `diff` can tell progress from a change.

The schema says which release first stored each dataset. This file holds the rest.
"""

import math
import re
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS
from calul.results import schema
from calul.results.result import Result, flat_settings
from calul.results.schema import V1, V2, V3, Integral, Release

SETTINGS_ADDED = {
    V1: """
        credible_level tolerance prior.* calibration.method calibration.prior calibration.instruments.*
        calibration.baselines.* signal.type signal.alpha* signal.fref signal.band signal.notches signal.h0
        signal.inclination
    """,
    V2: """
        signal.shape signal.formula signal.template.* signal.function signal.parameters.* signal.polarization
        signal.plus.* signal.sites.*
    """,
    V3: """
        simulation.* signal.limit_on signal.circular_polarization signal.magnetic.* signal.window.* signal.declination
    """,
}
"""For every release, the patterns of the config keys that it was the first to record."""

_CURVE_ERRORS_BEFORE_V3 = {
    Integral.LIMIT: 0.0,
    Integral.POSTERIOR: 3e-3,
    Integral.MARGINAL: 3e-2,
    Integral.OMEGA_LIMIT: 1e-1,
}
"""With free parameters, 0.1.0 and 0.2.0 held only the limit to the tolerance. The curves could be off by this much."""

_FREE_PARAMETER = re.compile(r"signal\..+\.type")
"""Only a parameter with a prior has a `type` of its own."""
CHOSEN_BOUND_MATTERS = "depends on the upper bound that calul chose"
"""Every release warns in these words."""


def release_of(result: Result) -> Release:
    """The version of calul that made the result."""
    return tuple(int(part) for part in re.findall(r"\d+", result.calul_version))


def is_older(expected: Result, actual: Result) -> bool:
    """Whether an earlier release made `expected` than made `actual`."""
    return release_of(expected) < release_of(actual)


def knew_dataset(release: Release, path: str) -> bool:
    """Whether that release could have stored the dataset."""
    since = schema.describe(path).since
    return since is not None and since <= release


def knew_setting(release: Release, key: str) -> bool:
    """Whether that release could have recorded a config key, such as `signal.plus.1.amplitude`."""
    patterns = " ".join(added for since, added in SETTINGS_ADDED.items() if since <= release)
    return any(fnmatchcase(key, pattern) for pattern in patterns.split())


def prior_max_chosen(result: Result) -> bool:
    """Whether calul chose the prior's upper bound.

    Releases before 0.3.0 did not record that. They stored a Bayes factor exactly if the config gave the bound.
    """
    if "prior_max_chosen" in result:
        return bool(result["prior_max_chosen"])
    return flat_settings(result).get("prior.type") == "uniform" and "log_bayes_factor" not in result


def is_simulated(result: Result) -> bool:
    """Whether any of the data were a simulation or a forecast. Releases before 0.3.0 knew of measured data only."""
    return bool(result["simulated"]) if "simulated" in result else False


def _stated_in_input(result: Result, name: str) -> Any:
    """The first value of a key, such as `alpha`, in the entries of the config's `input`; or None."""
    values = (value for key, value in flat_settings(result).items() if fnmatchcase(key, f"input*.{name}"))
    return next(values, None)


def _stated_in_notes(result: Result, pattern: str) -> str | None:
    """The pattern's group, where it first matches in `reading/weighting`; or None."""
    notes = result.datasets.get("reading/weighting", ())
    match = re.search(pattern, "\n".join(notes))
    return match[1] if match else None


def polarization(result: Result) -> str:
    """The polarization that the limit is on. Before 0.3.0 only the config, a note or a warning told it."""
    if "polarization" in result:
        return str(result["polarization"])
    from_pygwb = re.search(r"says polarization = (\w+), which was used", "\n".join(result.warnings))
    return str(
        flat_settings(result).get("signal.polarization")
        or _stated_in_input(result, "polarization")
        or _stated_in_notes(result, r", (\w+), from ")
        or (from_pygwb[1] if from_pygwb else "tensor")
    )


def stored_power_law(result: Result) -> tuple[float, float]:
    """The alpha and fref that the data were stored for, each NaN if unknown.

    Before 0.3.0 they were recorded only if the config or a pygwb parameter file stated them.
    """
    if "reading/power_law" in result:
        alpha, fref = result["reading/power_law"]
        return float(alpha), float(fref)

    def stated(name: str, pattern: str) -> float:
        in_config = _stated_in_input(result, name)
        return float(_stated_in_notes(result, pattern) or "nan") if in_config is None else float(in_config)

    return stated("alpha", r"\balpha ([-+.\de]+), "), stated("fref", r", fref ([+.\de]+) Hz, ")


def _integrated_differently(expected: Result, actual: Result) -> bool:
    """Whether free parameters were integrated by the methods before 0.3.0 in one result, and not in the other."""
    has_free_parameter = any(_FREE_PARAMETER.fullmatch(key) for key in flat_settings(expected))
    return has_free_parameter and release_of(expected) < V3 <= release_of(actual)


def chose_bounds_differently(expected: Result, actual: Result) -> bool:
    """Whether calul chose both upper bounds, by different rules. 0.3.0 changed the rule for free parameters."""
    return _integrated_differently(expected, actual) and prior_max_chosen(expected) and prior_max_chosen(actual)


def _rise_beyond(result: Result, bound: float) -> float:
    """The relative rise of the limit that is due to the part of its posterior above `bound`."""
    mu = result["posterior/mu"]
    cdf = result["posterior/cdf"]
    share_below = np.interp(bound, mu, cdf) / cdf[-1]
    cut_limit, limit = np.interp(result.credible_level * np.array([share_below, 1]), cdf, mu)
    return float(limit / cut_limit - 1)


def _effect_of_the_bound(expected: Result, actual: Result) -> float:
    """How far the change of a chosen upper bound can have moved the limits. It is inf if the bound rules them."""
    if not chose_bounds_differently(expected, actual):
        return 0.0
    results = (expected, actual)
    if not all("posterior/mu" in result and "posterior/cdf" in result for result in results):
        # A scan records neither its bounds nor its posteriors, but it warns if a bound matters.
        is_warned = any(CHOSEN_BOUND_MATTERS in warning for result in results for warning in result.warnings)
        return math.inf if is_warned else BOUND_MATTERS
    lower_bound = min(flat_settings(result).get("prior.max", math.inf) for result in results)
    rise = max(_rise_beyond(result, lower_bound) for result in results)
    return math.inf if rise > WORTHLESS else 2 * rise  # The margin is for the limit without calibration.


def _largest_error(result: Result) -> float:
    """The relative error that the run aimed for or, if it missed that, the one that it stated."""
    tolerance: Any = flat_settings(result).get("tolerance", 0.0)
    stated = np.ravel(result.datasets.get("map/largest_error", result.datasets.get("numerical_error", 0.0)))
    of_valid_limits = stated[stated <= WORTHLESS]  # A limit with a larger error was stored as NaN.
    return float(of_valid_limits.max(initial=tolerance))


def excused_gaps(expected: Result, actual: Result) -> dict[Integral, float]:
    """How far apart, relatively, two releases may put each sort of number. It is inf if they cannot be compared.

    Within one release nothing is excused, since the same method makes the same error.
    """
    if not is_older(expected, actual):
        return dict.fromkeys(Integral, 0.0)
    both_errors = 2 * _largest_error(expected)
    gap_of_limits = both_errors + _effect_of_the_bound(expected, actual)
    if not _integrated_differently(expected, actual):
        return dict.fromkeys(Integral, gap_of_limits)
    return {integral: gap_of_limits + error for integral, error in _CURVE_ERRORS_BEFORE_V3.items()}
