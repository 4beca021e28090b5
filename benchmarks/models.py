"""Scans, free parameters and envelopes on the O3 spectra, in multiples of one power-law limit."""

import json
import os
from pathlib import Path

import numpy as np

from benchmarks.measure import calul, config, once, report, seconds
from benchmarks.spectra import BROKEN, O3, PRIOR, SPECTRA

ENVELOPES = Path(os.environ.get("O3_ENVELOPES", SPECTRA.parent / "calibration")).absolute()
SCANNED = {
    "fbreak": {"scan": {"min": 10, "max": 500, "points": 100, "spacing": "log"}},
    "alpha_2": {"scan": {"min": -8, "max": 0, "points": 100}},
}
FOUR = {"alpha_1": {"type": "uniform", "min": 0, "max": 4}, "delta": {"type": "uniform", "min": 1, "max": 4}}
FOREGROUND = {
    "shape": "power-law",
    "parameters": {"alpha": {"type": "gaussian", "mean": 2 / 3, "sigma": 0.2}},
    "amplitude": {"type": "log-uniform", "min": 1e-10, "max": 1e-7},
}


def _smooth(parameters, plus=()):
    parameters = BROKEN | {"delta": 2} | parameters
    return {
        "signal": {"type": "spectrum", "shape": "smooth-broken-power-law", "parameters": parameters, "plus": [*plus]}
    }


def _cases():
    """Each one's settings, and the most that it may take."""
    cases = {
        "a 100 x 100 scan": (_smooth(SCANNED), 6),
        "the same, log-uniform prior": (_smooth(SCANNED) | {"prior": PRIOR}, None),
        "two free parameters": (_smooth({}) | {"prior": PRIOR}, 6),
        "four free parameters": (_smooth(FOUR) | {"prior": PRIOR}, None),
        "six free parameters": (_smooth(FOUR, [FOREGROUND]) | {"prior": PRIOR}, None),
    }
    if not ENVELOPES.is_dir():
        print("  Envelopes are skipped: set O3_ENVELOPES to the directory of O3a_GW190412_H1.txt and its fellows.")
        return cases
    for name, octaves, most in (("over the whole band", None, None), ("over one octave", 1, 5)):
        instruments = {
            site: {"envelope": str(ENVELOPES / f"O3a_GW190412_{site}.txt"), "correlation_octaves": octaves}
            for site in ("H1", "L1", "V1")
        }
        cases[f"three envelopes, correlated {name}"] = {"calibration": {"instruments": instruments}}, most
    return cases


def run(scratch):
    if not SPECTRA.is_dir():
        print("  Skipped: set O3_SPECTRA to the directory of C_O3_HL.dat, from pygwb's tutorials.")
        return
    flat = {"input": O3, "signal": {"type": "power-law", "alpha": 0}}
    base = calul(config(scratch / "base.yaml", **flat))
    for name, (settings, most) in _cases().items():
        command = calul(config(scratch / "case.yaml", **flat | settings))
        unit, time = seconds(base, command)
        watched = once([*command, "--format", "json"], watch_memory=True)
        report(name, time, "s")
        report(f"{name}, against a power law", time / unit, "times", at_most=most)
        report(f"{name}, memory", watched.megabytes, "MB", at_most=500)
        report(f"{name}, error", float(np.max(json.loads(watched.output)["numerical_error"])), "")
