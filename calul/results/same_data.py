"""Whether two results are for the same data, as a Bayes factor between their models requires."""

from calul.core import fingerprint
from calul.results import views
from calul.results.result import Result


def lacks_fingerprints(result: Result) -> bool:
    """Whether the result is for spectra, and from a release that stored nothing to recognize them by."""
    spectra = views.of_each_baseline(result, "bins_used")
    return any(f"input/{name}/fingerprint" not in result for name in spectra)


def _same_estimate(first: views.MeasuredEstimate, second: views.MeasuredEstimate) -> bool:
    scale = max(first.sigma, abs(first.point_estimate))
    are_close = abs(first.point_estimate - second.point_estimate) <= fingerprint.TOLERANCE * scale
    return are_close and abs(first.sigma - second.sigma) <= fingerprint.TOLERANCE * first.sigma


def difference(first: Result, second: Result) -> str | None:
    """Say how the data of two results with one limit each differ, or return None if they are the same.

    The data count as they were used: within the band, without the notches, and for the same Hubble constant.
    """
    estimates = views.baseline_estimates(first)
    other_estimates = views.baseline_estimates(second)
    if estimates.keys() != other_estimates.keys():
        return f"the baselines are {', '.join(estimates)} in one and {', '.join(other_estimates)} in the other"
    for name, estimate in estimates.items():
        path = f"input/{name}/fingerprint"
        if (path in first) != (path in second):
            return f"{name} is a spectrum in one and a single estimate in the other"
        if path in first and not fingerprint.are_same(first[path], second[path]):
            return f"the spectra of {name} differ in their values or in the bins that were used"
        if path not in first and not _same_estimate(estimate, other_estimates[name]):
            return f"the estimates of {name} differ"
    return None
