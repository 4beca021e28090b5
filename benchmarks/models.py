"""Scans, free parameters and envelopes on the O3 spectra, in multiples of one power-law limit."""

import json
import os
from pathlib import Path

import numpy as np

from benchmarks.measure import calul, config, once, report, seconds
from benchmarks.spectra import BROKEN, O3, PRIOR, SPECTRA

ENVELOPES = Path(os.environ.get("O3_ENVELOPES", SPECTRA.parent / "calibration")).absolute()
MAGNETIC = Path(os.environ.get("O3_MAGNETIC", SPECTRA.parent / "magnetic")).absolute()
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


PEAK = {
    "fpeak": {"type": "log-uniform", "min": 20, "max": 200},
    "width": {"type": "uniform", "min": 0.15, "max": 1.5},
}
LOUD_BREAK = {
    "fbreak": {"type": "log-uniform", "min": 15, "max": 200},
    "alpha_2": {"type": "uniform", "min": -6, "max": 0},
}
THREE = {
    "fbreak": {"type": "log-uniform", "min": 20, "max": 100},
    "alpha_1": {"type": "uniform", "min": 1, "max": 5},
    "alpha_2": {"type": "uniform", "min": -6, "max": -1},
}


def _smooth(parameters, plus=()):
    parameters = BROKEN | {"delta": 2} | parameters
    return {
        "signal": {"type": "spectrum", "shape": "smooth-broken-power-law", "parameters": parameters, "plus": [*plus]}
    }


def _magnetic(alpha):
    coupling = {
        "kappa": {"type": "log-uniform", "min": 0.01, "max": 10},
        "beta": {"type": "uniform", "min": 0, "max": 12},
    }
    magnetic = {
        "correlations": {baseline: str(MAGNETIC / f"M_O3_{baseline}.txt") for baseline in O3},
        "coupling": dict.fromkeys(("H1", "L1", "V1"), coupling),
    }
    signal = {"type": "spectrum", "shape": "power-law", "parameters": {"alpha": alpha}, "magnetic": magnetic}
    return {"signal": signal, "prior": PRIOR}


def _broken_law(f):
    return (f / 40) ** 3 / (1 + (f / 40) ** 2) ** 3


def _bump(f):
    return np.exp(-0.5 * (np.log(f / 45) / 0.4) ** 2)


def _injected(scratch, shape, snr):
    """Settings for copies of the O3 spectra that hold this shape, at this signal-to-noise ratio over all three."""
    tables = {baseline: np.loadtxt(file) for baseline, file in O3.items()}
    norm = np.linalg.norm([shape(table[:, 0]) / table[:, 2] for table in tables.values()])
    files = {baseline: str(scratch / f"{baseline}{shape.__name__}_{snr}.dat") for baseline in O3}
    for baseline, table in tables.items():
        table[:, 1] += snr / norm * shape(table[:, 0])
        np.savetxt(files[baseline], table, fmt="%.8e")
    return {"input": files, "prior": {"type": "uniform", "max": 1e-5}}


def _detections(scratch):
    peak = {"signal": {"type": "spectrum", "shape": "log-normal-peak", "parameters": PEAK}}
    cases = {}
    for snr in (12, 35):
        cases[f"a broken law of {snr} sigma, two free"] = _smooth(LOUD_BREAK) | _injected(scratch, _broken_law, snr), 6
        cases[f"a peak of {snr} sigma, two free"] = peak | _injected(scratch, _bump, snr), 6
    cases["a broken law of 20 sigma, three free"] = _smooth(THREE) | _injected(scratch, _broken_law, 20), 15
    return cases


def _cases(scratch):
    """Each one's settings, and the most that it may take."""
    opening_example = _smooth({"fbreak": SCANNED["fbreak"]}, [FOREGROUND | {"parameters": {"alpha": 2 / 3}}])
    cases = {
        "a 100 x 100 scan": (_smooth(SCANNED), 6),
        "the same, log-uniform prior": (_smooth(SCANNED) | {"prior": PRIOR}, None),
        "two free parameters": (_smooth({}) | {"prior": PRIOR}, 6),
        "four free parameters": (_smooth(FOUR) | {"prior": PRIOR}, 5),
        "six free parameters": (_smooth(FOUR, [FOREGROUND]) | {"prior": PRIOR}, 15),
        "a scan of 100, with two free": (opening_example, 15),
        **_detections(scratch),
    }
    if MAGNETIC.is_dir():
        cases["magnetic noise, six free"] = _magnetic(2 / 3), 15
        cases["magnetic noise and a free slope"] = _magnetic({"type": "gaussian", "mean": 0, "sigma": 3.5}), 15
    else:
        print("  Magnetic noise is skipped: set O3_MAGNETIC to the directory of M_O3_H1L1.txt and its fellows.")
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
    for name, (settings, most) in _cases(scratch).items():
        command = calul(config(scratch / "case.yaml", **flat | settings))
        unit, time = seconds(base, command)
        watched = once([*command, "--format", "json"], watch_memory=True)
        report(name, time, "s")
        report(f"{name}, against a power law", time / unit, "times", at_most=most)
        report(f"{name}, memory", watched.megabytes, "MB", at_most=500)
        report(f"{name}, error", float(np.max(json.loads(watched.output)["numerical_error"])), "")
