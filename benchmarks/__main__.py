"""`python -m benchmarks [SUITE...]` prints each figure beside its target, and exits with 1 if one is missed."""

import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import draws, forecasts, limits, maps, measure, models, networks, sky, spectra, tables
from calul.running.parallel.workers import cores

SUITES = {
    "single": limits.single,
    "networks": networks.run,
    "batch": limits.batch,
    "spectra": spectra.run,
    "tables": tables.run,
    "models": models.run,
    "draws": draws.run,
    "forecasts": forecasts.run,
    "maps": maps.run,
    "sky": sky.run,
}

if unknown := set(sys.argv[1:]) - set(SUITES):
    sys.exit(f"unknown suite {min(unknown)}. Choose among: {' '.join(SUITES)}.")
print(f"{platform.system()} {platform.machine()}, {cores()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or SUITES:
    print(f"\n{name}", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        SUITES[name](Path(scratch))
if measure.missed:
    sys.exit(f"\nmissed: {'; '.join(measure.missed)}")
