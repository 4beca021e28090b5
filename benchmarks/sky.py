"""Spherical harmonics up to l = 16."""

import numpy as np

from benchmarks.measure import calul, config, megabytes, report, seconds
from calul import write_input


def run(scratch):
    random = np.random.default_rng(0)
    l, m = np.array([(l, m) for l in range(17) for m in range(-l, l + 1)]).T
    sky, data = random.normal(size=len(l)), {"l": l, "m": m}
    for name, noise in {"H1L1": 1, "H1V1": 3, "L1V1": 2}.items():
        response = random.normal(size=(200, len(l))) / (5 * noise * (1 + l / 4))  # Singular, and weaker at high l.
        data[name] = {"dirty_map": response.T @ random.normal(response @ sky), "fisher": response.T @ response}
    write_input(scratch / "sky.h5", data)
    for signal, prior in {"modes": {"type": "gaussian", "sigma": 1}, "angular-power": {"max": 100}}.items():
        command = calul(config(scratch / "sky.yaml", input="sky.h5", signal={"type": signal}, prior=prior))
        report(f"{signal}, 289 modes", seconds(command)[0], "s", at_most=10)
        report(f"{signal}, memory", megabytes(command), "MB", at_most=1000)
