"""Single limits, alone and in a batch."""

import sys

import numpy as np

from benchmarks.measure import ROOT, calul, config, megabytes, report, seconds
from calul import write_input
from calul.template import O3


def single(scratch):
    imports = [sys.executable, "-c", "import numpy, scipy.special, h5py, yaml, click"]
    o3, five = (calul(ROOT / f"configs/{name}.yaml", "-o", scratch / "out.h5") for name in ("o3", "five_baselines"))
    base, *times = seconds(imports, o3, five, repeats=15)
    report("importing the dependencies", base, "s")
    for name, command, time, most in zip(("O3", "five baselines"), (o3, five), times, (1.3, 2), strict=True):
        report(name, time, "s")
        report(f"{name}, against the imports", time / base, "times", at_most=most)
        report(f"{name}, memory", megabytes(command), "MB", at_most=150)


def batch(scratch):
    random, configs = np.random.default_rng(0), []
    for index in range(200):
        write_input(
            scratch / f"{index}.h5", {name: (random.normal(0, sigma), sigma) for name, (_, sigma) in O3.items()}
        )
        configs.append(config(scratch / f"{index}.yaml", input=f"{index}.h5", prior={"max": 1e-6}))
    commands = calul(configs[0]), calul(*configs, "--format", "tsv"), calul(*configs, "--format", "tsv", "--jobs", "1")
    one, many, serial = seconds(*commands, repeats=5)
    report("200 configs", many, "s")
    report("200 configs, against one", many / one, "times", at_most=10)
    report("200 configs with --jobs 1, against one", serial / one, "times")
