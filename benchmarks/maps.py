"""Maps of noise, beside the fixed-grid loop that directional searches use."""

import time

import numpy as np

from benchmarks.measure import O3_DELTAS, calul, config, megabytes, report, seconds
from calul import write_input

MILLION = 10**6


def fixed_grid_rate(count=20_000):
    """One baseline, the Gaussian closed form on 10,001 points. All that the elements share is computed once."""
    snrs, mu = np.random.default_rng(0).normal(size=count), np.linspace(0, 10, 10_001)
    start = time.perf_counter()
    variance = 1 + (O3_DELTAS["H1"] ** 2 + O3_DELTAS["L1"] ** 2) * mu**2
    height, steepness = variance**-0.5, -0.5 / variance
    for snr in snrs:
        running = np.cumsum(height * np.exp(steepness * (snr - mu) ** 2))
        np.interp(0.9 * running[-1], running, mu)
    return count / (time.perf_counter() - start)


def _map(scratch, baselines, size):
    random, data, stem = np.random.default_rng(1), {}, f"{baselines}-{size}"
    for name, typical in list({"H1L1": 1, "H1V1": 3, "L1V1": 2}.items())[:baselines]:
        sigma = 1e-50 * typical * random.lognormal(0, 0.5, (size // 1000, 1000))
        data[name] = random.normal(0, sigma), sigma
    write_input(scratch / f"{stem}.h5", data)
    return config(scratch / f"{stem}.yaml", input=f"{stem}.h5")


def run(scratch):
    loop = max(fixed_grid_rate() for _ in range(3))
    report("the fixed-grid loop", loop, "limits/s")

    def rate(name, path, size, *settings, at_least=None, repeats=3):
        (taken,) = seconds(calul(path, *(f"--set={setting}" for setting in settings)), repeats=repeats)
        report(name, size / taken, "limits/s")
        if at_least:
            report(f"{name}, against the loop", size / taken / loop, "times", at_least=at_least)

    three, one = _map(scratch, 3, MILLION), _map(scratch, 1, 10 * MILLION)
    rate("three baselines, numerical", three, MILLION, at_least=10)
    rate("three baselines, linearized", three, MILLION, "calibration.method=linearized", at_least=20)
    for method in ("numerical", "per-baseline"):
        rate(f"one baseline, {method}", one, 10 * MILLION, f"calibration.method={method}", at_least=100)
    for name, setting in {
        "log-uniform": "prior={type: log-uniform, min: 1e-54, max: 1e-46}",
        "periodic, circular": "signal={type: periodic, inclination: circular}",
        "periodic, isotropic": "signal={type: periodic, inclination: isotropic}",
    }.items():
        rate(f"three baselines, numerical, {name}", three, MILLION, setting, repeats=1)
    large = calul(_map(scratch, 3, 10 * MILLION))
    short, long = seconds(calul(three), large)
    report("ten million elements, against one million", long / short, "times", at_most=11)
    report("ten million elements, memory of all processes", megabytes(large), "MB", at_most=500)
