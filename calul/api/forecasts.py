"""`calul.simulate`."""

import os
from pathlib import Path

from calul.api.arguments import Settings, config_of, issue_warnings
from calul.files import targets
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
