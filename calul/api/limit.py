"""`calul.upper_limit`."""

from calul.api.arguments import Input, Settings, issue_warnings, open_job
from calul.results.result import Result
from calul.running.parallel.threads import one_blas_thread
from calul.running.solving import analyse


def upper_limit(
    data: Input | None = None,
    *,
    calibration: Settings,
    prior: Settings | None = None,
    signal: Settings | None = None,
    credible_level: float = 0.9,
    tolerance: float | None = None,
    simulation: Settings | None = None,
) -> Result:
    """The upper limit for `data`, which maps each baseline to (point_estimate, sigma) or to its datasets.

    `data` may instead name files, as the config's `input` does. The other arguments are the config's keys of those
    names, and `simulation` stands in place of `data`. Each of the result's warnings is also issued as a `CalulWarning`.

    >>> result = upper_limit({"H1L1": (0.0, 1.0)}, calibration={"method": "linearized", "baselines": {"H1L1": 0.1}})
    >>> print(f"{result.upper_limit:.6f}")
    1.685514
    """
    settings = {
        "simulation": simulation,
        "calibration": calibration,
        "prior": prior,
        "signal": signal,
        "credible_level": credible_level,
        "tolerance": tolerance,
    }
    with one_blas_thread(), open_job("upper_limit", data, settings) as job:
        result = analyse(job)
    issue_warnings(result.warnings)
    return result
