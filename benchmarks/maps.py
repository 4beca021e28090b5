"""Maps on real networks, beside the fixed-grid loop that directional searches use."""

import itertools
import time

import numpy as np

from benchmarks.measure import O3_DELTAS, calul, config, megabytes, report, seconds
from benchmarks.models import ENVELOPES
from calul import write_input

MILLION = 10**6
UNIT = 1e-50
ISOTROPIC = "signal={type: periodic, inclination: isotropic}"
SCO_X1 = "signal={type: periodic, inclination: isotropic, declination: -15.64, window: {bins: 1}}"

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


def _map(scratch, network, size, snr=0, over_frequency=False):
    """Noise, and a signal of `snr` combined sigmas. Each call replaces the last map, to spare the disk."""
    typical, deltas = network
    random = np.random.default_rng(1)
    shape = (size // 40, 40) if over_frequency else (size // 1000, 1000)
    sigmas = {name: UNIT * sigma * random.lognormal(0, 0.5, shape) for name, sigma in typical.items()}
    signal = snr * UNIT * sum((UNIT / sigma) ** 2 for sigma in sigmas.values()) ** -0.5
    data = {name: (random.normal(signal, sigma), sigma) for name, sigma in sigmas.items()}
    if over_frequency:
        data["frequencies"] = np.linspace(20, 1726, shape[0])
    write_input(scratch / "map.h5", data)
    return config(scratch / "map.yaml", input="map.h5", calibration={"instruments": deltas})


def run(scratch):
    loop = max(fixed_grid_rate() for _ in range(3))
    report("the fixed-grid loop", loop, "limits/s")

    def timed(network, size, rows, **options):
        """Each row is a name, the least rate in multiples of the loop's, and settings. Returns the first's time."""
        path = _map(scratch, network, size, **options)
        commands = [calul(path, *(f"--set={one}" for one in settings)) for _, _, *settings in rows]
        times = seconds(*commands, repeats=1)  # Each is long enough to be steady.
        for (name, at_least, *_), taken in zip(rows, times, strict=True):
            report(name, size / taken, "limits/s")
            report(f"{name}, against the loop", size / taken / loop, "times", at_least=at_least)
        return times[0]

    def memory(name, *options):
        """Reports the memory of all processes together, for the last map."""
        report(f"{name}, memory", megabytes(calul(scratch / "map.yaml", *options)), "MB", at_most=300)

    short = timed(THREE, MILLION, [("three baselines, a million elements", 10)])
    long = timed(THREE, 10 * MILLION, [("three baselines", 50)])
    report("ten million elements, against one million", long / short, "times", at_most=11)
    memory("ten million elements")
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
    timed(THREE, MILLION // 2, [("three baselines, isotropic", 25, ISOTROPIC)])
    timed(THREE, MILLION // 2, [("three baselines, 8 sigma", 30)], snr=8)
    timed(RUNS, 2 * MILLION, [("three runs", 10), ("three runs, tolerance 1e-3", 25, "tolerance=1e-3")])
    timed(RUNS, MILLION // 2, [("three runs, isotropic", 3, ISOTROPIC)])
    timed(FIVE, MILLION // 2, [("five detectors", 30)])
    memory("five detectors")
    over_frequency = [
        ("with a window", 2 * MILLION, 25, "signal.window={doppler: 2.3e-3}"),
        ("isotropic, with a declination", MILLION // 10, 5, SCO_X1),
    ]
    if ENVELOPES.is_dir():
        envelopes = {site: {"envelope": str(ENVELOPES / f"O3a_GW190412_{site}.txt")} for site in O3_DELTAS}
        over_frequency.append(("with envelopes", MILLION // 2, 25, f"calibration.instruments={envelopes}"))
    for name, size, at_least, setting in over_frequency:
        timed(THREE, size, [(f"three baselines, {name}", at_least, setting)], over_frequency=True)
        memory(f"three baselines, {name}", f"--set={setting}")
    methods = ("numerical", "per-baseline")
    timed(ONE, 10 * MILLION, [(f"one baseline, {method}", 100, f"calibration.method={method}") for method in methods])
