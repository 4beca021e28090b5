"""Maps on real networks, beside the fixed-grid loop that directional searches use."""

import itertools
import time

import numpy as np

from benchmarks.measure import O3_DELTAS, calul, config, megabytes, report, seconds
from calul import write_input

MILLION = 10**6
UNIT = 1e-50
ISOTROPIC = "signal={type: periodic, inclination: isotropic}"

# A network is each baseline's typical sigma, and the deltas.
ONE = {"H1L1": 1}, O3_DELTAS
THREE = {"H1L1": 1, "H1V1": 3, "L1V1": 2}, O3_DELTAS
RUNS = (
    {"H1L1@O1": 4, "H1L1@O2": 2, "H1L1@O3": 1, "H1V1@O3": 3, "L1V1@O3": 2},
    {"H1@O1": 0.048, "L1@O1": 0.054, "H1@O2": 0.03, "L1@O2": 0.039} | O3_DELTAS,
)
FIVE_DELTAS = O3_DELTAS | {"K1": 0.1, "I1": 0.08}
FIVE = {a + b: 1 + k / 4 for k, (a, b) in enumerate(itertools.combinations(FIVE_DELTAS, 2))}, FIVE_DELTAS


def fixed_grid_rate(count=10_000):
    """One baseline, the Gaussian closed form on 10,001 points. All that the elements share is computed once."""
    snrs, mu = np.random.default_rng(0).normal(size=count), np.linspace(0, 10, 10_001)
    start = time.perf_counter()
    variance = 1 + (O3_DELTAS["H1"] ** 2 + O3_DELTAS["L1"] ** 2) * mu**2
    height, steepness = variance**-0.5, -0.5 / variance
    for snr in snrs:
        running = np.cumsum(height * np.exp(steepness * (snr - mu) ** 2))
        np.interp(0.9 * running[-1], running, mu)
    return count / (time.perf_counter() - start)


def _map(scratch, network, size, snr=0):
    """Noise, and a signal of `snr` combined sigmas. Each call replaces the last map, to spare the disk."""
    typical, deltas = network
    random = np.random.default_rng(1)
    sigmas = {name: UNIT * sigma * random.lognormal(0, 0.5, (size // 1000, 1000)) for name, sigma in typical.items()}
    signal = snr * UNIT * sum((UNIT / sigma) ** 2 for sigma in sigmas.values()) ** -0.5
    write_input(scratch / "map.h5", {name: (random.normal(signal, sigma), sigma) for name, sigma in sigmas.items()})
    return config(scratch / "map.yaml", input="map.h5", calibration={"instruments": deltas})


def run(scratch):
    loop = max(fixed_grid_rate() for _ in range(3))
    report("the fixed-grid loop", loop, "limits/s")

    def timed(network, size, rows, snr=0):
        """Each row is a name, the least rate in multiples of the loop's, and settings. Returns the first's time."""
        path = _map(scratch, network, size, snr)
        commands = [calul(path, *(f"--set={one}" for one in settings)) for _, _, *settings in rows]
        times = seconds(*commands, repeats=1)  # Each is long enough to be steady.
        for (name, at_least, *_), taken in zip(rows, times, strict=True):
            report(name, size / taken, "limits/s")
            report(f"{name}, against the loop", size / taken / loop, "times", at_least=at_least)
        return times[0]

    short = timed(THREE, MILLION, [("three baselines, a million elements", 10)])
    long = timed(THREE, 10 * MILLION, [("three baselines", 50)])
    report("ten million elements, against one million", long / short, "times", at_most=11)
    report("ten million elements, memory of all processes", megabytes(calul(scratch / "map.yaml")), "MB", at_most=500)
    timed(THREE, 2 * MILLION, [("three baselines, linearized", 20, "calibration.method=linearized")])
    timed(
        THREE,
        MILLION,
        [
            ("three baselines, log-uniform", None, "prior={type: log-uniform, min: 1e-54, max: 1e-46}"),
            ("three baselines, circular", None, "signal={type: periodic, inclination: circular}"),
            ("three baselines, tight prior", 3, f"prior.max={UNIT / 1000}"),
        ],
    )
    timed(THREE, MILLION // 2, [("three baselines, isotropic", None, ISOTROPIC)])
    timed(THREE, MILLION // 2, [("three baselines, 8 sigma", 3)], snr=8)
    timed(RUNS, 2 * MILLION, [("three runs", 10), ("three runs, tolerance 1e-3", 25, "tolerance=1e-3")])
    timed(RUNS, MILLION // 2, [("three runs, isotropic", 3, ISOTROPIC)])
    timed(FIVE, MILLION // 2, [("five detectors", 4)])
    report("five detectors, memory of all processes", megabytes(calul(scratch / "map.yaml")), "MB", at_most=500)
    methods = ("numerical", "per-baseline")
    timed(ONE, 10 * MILLION, [(f"one baseline, {method}", 100, f"calibration.method={method}") for method in methods])
