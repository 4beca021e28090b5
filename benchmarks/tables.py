"""A paper's grid of limits on the O3 spectra, and what the files' digests add to a run."""

import statistics
import time

import h5py
import numpy as np

from benchmarks.measure import calul, config, report, seconds
from benchmarks.spectra import O3, PRIOR, SPECTRA
from calul import write_input
from calul.files.digests import digest
from calul.files.reading import File

GRID = ("--vary", "signal.alpha=[0, 2/3, 2, 3]", "--vary", "prior.type=[uniform, log-uniform]")
MAP_SHAPE = (2000, 1000)
UNUSED_MEGABYTES = 100


def _seconds_to_hash(paths):
    start = time.perf_counter()
    for path in paths:
        digest(File.at(path))
    return time.perf_counter() - start


def _hashing(name, command, paths, at_most=10):
    """Report the time that the digests of `paths` take, as a share of the rest of the command's."""
    (whole,) = seconds(command)
    hashing = statistics.median(_seconds_to_hash(paths) for _ in range(3))
    report(f"hashing adds, {name}", 100 * hashing / (whole - hashing), "%", at_most=at_most)


def _o3(scratch):
    one = calul(config(scratch / "o3.yaml", input=O3, signal={"type": "power-law", "alpha": 0}, prior=PRIOR))
    grid = [*one, *GRID, "-o", f"{scratch}/grid/"]
    unit, eight, serial = seconds(one, grid, [*grid, "--jobs", "1"], repeats=5)
    report("eight limits on O3", eight, "s")
    report("eight limits, against one", eight / unit, "times", at_most=3)
    report("eight limits with --jobs 1, against one", serial / unit, "times", at_most=3)
    _hashing("O3", one, [SPECTRA / path for path in O3.values()])


def run(scratch):
    if SPECTRA.is_dir():
        _o3(scratch)
    else:
        print("  The O3 spectra are skipped: set O3_SPECTRA to their directory.")

    # Of all maps, one baseline's has the least work for each byte.
    path = scratch / "data.h5"
    command = calul(config(scratch / "data.yaml", input=path.name))
    write_input(path, {"H1L1": (np.random.default_rng(0).normal(size=MAP_SHAPE), np.ones(MAP_SHAPE))})
    _hashing("a map of one baseline", command, [path])

    # A digest needs every byte, however few of them the run uses.
    write_input(path, {"H1L1": (0.0, 1.0)})
    with h5py.File(path, "a") as file:
        file["H1L1/unused"] = np.ones(UNUSED_MEGABYTES * 10**6, np.uint8)
    _hashing(f"one estimate in a file of {UNUSED_MEGABYTES} MB", command, [path], at_most=None)
