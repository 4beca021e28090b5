"""`calul.simulate` and `calul.coverage`."""

import os
from pathlib import Path

from calul.analysis.workspace import Workspace
from calul.api.arguments import Input, Settings, config_of, issue_warnings, open_job
from calul.files import targets
from calul.results.coverage import Coverage
from calul.running.parallel.threads import one_blas_thread


def simulate(
    path: str | os.PathLike[str],
    simulation: Settings,
    *,
    calibration: Settings | None = None,
    signal: Settings | None = None,
) -> None:
    """Store the spectra of a `simulation` as an HDF5 input, as `calul simulate` does.

    With a seed, the errors are drawn from `calibration`; without that, the detectors are exact. Of `signal`, only the
    `sites` are used.
    """
    from calul.running.simulated_file import write_simulation

    settings = {"simulation": simulation, "calibration": calibration or {"method": "none"}, "signal": signal}
    config = config_of("simulate", settings, sources=None)
    targets.check_target(Path(path), targets.Protected(config.files))
    with one_blas_thread():
        spectra = write_simulation(config, Path(path))
    issue_warnings(spectra.notes.warnings)


def coverage(
    data: Input | None = None,
    *,
    calibration: Settings,
    prior: Settings,
    signal: Settings | None = None,
    credible_level: float = 0.9,
    tolerance: float | None = None,
    simulation: Settings | None = None,
    trials: int = 10_000,
    seed: int = 0,
) -> Coverage:
    """How often the limit covers the truth, as `calul coverage` finds it. The other arguments are `upper_limit`'s.

    The answer has `coverage`, `coverage_error`, `observed_limit`, `expected_limits` and each trial's rank in `ranks`.
    """
    from calul.running.coverage import coverage as coverage_of_job

    settings = {
        "simulation": simulation,
        "calibration": calibration,
        "prior": prior,
        "signal": signal,
        "credible_level": credible_level,
        "tolerance": tolerance,
    }
    with one_blas_thread(), open_job("coverage", data, settings) as job:
        found = coverage_of_job(job, trials, seed, Workspace())
    issue_warnings(found.observed.warnings)
    return found
