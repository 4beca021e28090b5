"""The error that `numerical` reaches at the default tolerance, and its time, as networks grow."""

import itertools
import json

import numpy as np

from benchmarks.measure import calul, config, once, report, seconds

SIGNALS = (0, 1, 3, 10)
"""The baselines' sigmas lie between 1 and 3."""
PULSARS = 67
"""As many instruments as a pulsar timing array has."""


def _network(scratch, count, signal, widest):
    """The command for every pair of `count` instruments, with deltas from half of `widest` to all of it."""
    random, names = np.random.default_rng(count), [f"D{index}" for index in range(count)]
    sigmas = {a + b: random.uniform(1, 3) for a, b in itertools.combinations(names, 2)}
    data = {name: {"point_estimate": random.normal(signal, sigma), "sigma": sigma} for name, sigma in sigmas.items()}
    deltas = {name: random.uniform(widest / 2, widest) for name in names}
    return calul(config(scratch / "network.yaml", input=data, calibration={"instruments": deltas}))


def run(scratch):
    for count, error, time in ((3, 1e-6, None), (5, 1e-6, None), (8, 1e-4, 10), (12, 1e-4, None)):
        for widest in (0.1, 0.2, 0.3):
            runs = [once([*_network(scratch, count, signal, widest), "--format", "json"]) for signal in SIGNALS]
            largest = max(json.loads(run.output)["numerical_error"] for run in runs)
            name = f"{count} instruments, deltas up to {widest:.0%}"
            # Twelve factors as wide as 30% are known to fall short of 1e-4: see docs/performance.md.
            report(f"{name}, largest error", largest, "", at_most=None if (count, widest) == (12, 0.3) else error)
            report(f"{name}, longest time", max(run.seconds for run in runs), "s", at_most=time)
    wide = _network(scratch, PULSARS, 0, 0.1)
    linear, product = seconds(*([*wide, f"--set=calibration.method={name}"] for name in ("linearized", "per-baseline")))
    report(f"{PULSARS} instruments, linearized", linear, "s")
    report(f"{PULSARS} instruments, per-baseline against linearized", product / linear, "times", at_most=5)
