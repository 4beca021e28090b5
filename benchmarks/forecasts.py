"""Forecasts and tests of coverage, against one power-law limit on the O3 spectra."""

from benchmarks.measure import O3_DELTAS, ROOT, calul, config, megabytes, report, seconds
from benchmarks.spectra import O3, SPECTRA

TRIALS = 100_000
FLAT = {"type": "power-law", "alpha": 0}
SIMULATION = {
    "detectors": {site: {"asd": str(ROOT / "example_data/made_up_asd.csv")} for site in O3_DELTAS},
    "observing_time": "2 yr",
    "band": [10, 1726],
}
"""It has the default bins of 1/32 Hz, as O3 does."""
INJECTION = {"shape": "power-law", "parameters": {"alpha": 0}, "amplitude": 1e-9}
PRIORS = {
    "flat to 30 sigma": {"max": 2.5e-7},
    "log-uniform": {"type": "log-uniform", "min": 1e-13, "max": 1e-5},
}


def run(scratch):
    if not SPECTRA.is_dir():
        print("  Skipped: set O3_SPECTRA to the directory of the O3 spectra.")
        return
    base = calul(config(scratch / "base.yaml", input=O3, signal=FLAT))

    def against_base(name, command, at_most):
        unit, time = seconds(base, command, repeats=5)
        report(name, time, "s")
        report(f"{name}, against O3", time / unit, "times", at_most=at_most)
        report(f"{name}, memory", megabytes(command), "MB", at_most=500)

    for name, more in (("forecast", {}), ("forecast with a seed", {"seed": 1, "inject": [INJECTION]})):
        against_base(name, calul(config(scratch / "forecast.yaml", simulation=SIMULATION | more, signal=FLAT)), 2)
    for name, prior in PRIORS.items():
        program, _, file = calul(config(scratch / "coverage.yaml", input=O3, signal=FLAT, prior=prior))
        against_base(f"{TRIALS:,} trials, {name}", [program, "coverage", file, "--trials", TRIALS], 5)
