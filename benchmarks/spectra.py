"""The O3 spectra, beside pygwb with the same likelihood and priors; and spectra ten times as long."""

import json
import os
import statistics
from pathlib import Path

import numpy as np

from benchmarks.measure import ROOT, calul, config, megabytes, once, report, seconds

SPECTRA = Path(os.environ.get("O3_SPECTRA", ROOT.parent / "shared/data/o3")).absolute()
PYGWB = Path(os.environ.get("PYGWB_PYTHON", ROOT / ".venv-pygwb/bin/python")).absolute()
REPEATS = 5
ALPHAS = {"fixed alpha": 0, "free alpha": {"type": "gaussian", "mean": 0, "sigma": 3.5}}
PRIOR = {"type": "log-uniform", "min": 1e-13, "max": 1e-5}
O3 = {f"{a}1{b}1": str(SPECTRA / f"C_O3_{a}{b}.dat") for a, b in ("HL", "HV", "LV")}
BROKEN = {
    "fbreak": {"type": "uniform", "min": 20, "max": 256},
    "alpha_1": 3,
    "alpha_2": {"type": "uniform", "min": -8, "max": 0},
}


def _repeated(name, command, scratch):
    runs = [once(command, cwd=scratch) for _ in range(REPEATS)]
    limits = [json.loads(run.output.splitlines()[-1])["upper_limit"] for run in runs]
    time = statistics.median(run.seconds for run in runs)
    report(name, time, "s")
    report(f"{name}, mean limit", statistics.mean(limits), "")
    report(f"{name}, its scatter over {REPEATS} runs", 100 * statistics.stdev(limits) / statistics.mean(limits), "%")
    return time


def _against_pygwb(scratch):
    signals = {name: {"type": "power-law", "alpha": alpha} for name, alpha in ALPHAS.items()}
    signals["broken law"] = {"type": "spectrum", "shape": "broken-power-law", "parameters": BROKEN}
    for (name, signal), least in zip(signals.items(), (40, 10, 20), strict=True):
        settings = {
            "input": O3,
            "credible_level": 0.95,
            "calibration": {"prior": "gaussian", "baselines": {"H1L1": 0.148, "H1V1": 0.123, "L1V1": 0.108}},
            "prior": PRIOR,
            "signal": signal,
        }
        path = scratch / "o3.json"
        path.write_text(json.dumps(settings))
        ours = _repeated(f"calul, {name}", calul(path, "--format", "json"), scratch)
        (shared,) = seconds(
            calul(config(scratch / "shared.yaml", **{k: v for k, v in settings.items() if k != "calibration"}))
        )
        report(f"calul, {name}, shared log-normal factors", shared, "s")
        if not PYGWB.exists():
            print("  pygwb is skipped: run `make .venv-pygwb`, or set PYGWB_PYTHON to a Python that has it.")
            continue
        theirs = _repeated(f"pygwb, {name}", [PYGWB, ROOT / "benchmarks/pygwb_limit.py", path], scratch)
        report(f"pygwb against calul, {name}", theirs / ours, "times", at_least=least)
        report(f"pygwb against calul, {name}, shared log-normal factors", theirs / shared, "times", at_least=least)


def _scaling(scratch):
    random, files = np.random.default_rng(0), {}
    for bins in (54_593, 545_930):
        frequencies = np.linspace(20, 1726, bins)
        sigma = 1e-8 * bins**0.5 * ((frequencies / 35) ** -3 + (frequencies / 35) ** 3)
        files[bins] = {name: f"{name}-{bins}.dat" for name in ("H1L1", "H1V1", "L1V1")}
        for file in files[bins].values():
            np.savetxt(scratch / file, np.c_[frequencies, random.normal(0, sigma), sigma])
    for name, alpha in ALPHAS.items():
        signal = {"type": "power-law", "alpha": alpha}
        short, long = (
            calul(config(scratch / f"{bins}.yaml", input=own, prior=PRIOR, signal=signal))
            for bins, own in files.items()
        )
        times = seconds(short, long)
        report(f"ten times the bins, {name}, time", times[1] / times[0], "times", at_most=10)
        report(f"ten times the bins, {name}, memory", megabytes(long) / megabytes(short), "times", at_most=10)


def run(scratch):
    if SPECTRA.is_dir():
        _against_pygwb(scratch)
    else:
        print("  The O3 spectra are skipped: set O3_SPECTRA to the directory of C_O3_HL.dat, from pygwb's tutorials.")
    _scaling(scratch)
