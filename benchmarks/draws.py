"""Files of calibration draws on the O3 spectra, against the envelopes that they were drawn from."""

import h5py
import numpy as np

from benchmarks.measure import calul, config, megabytes, report, seconds
from benchmarks.models import ENVELOPES
from benchmarks.spectra import O3, SPECTRA

SITES = ("H1", "L1", "V1")
DRAWS = 10_000
FREQUENCIES = 1_000
OCTAVES = 1


def write_draws(file, envelope, is_compound, seed):
    """Random curves from an envelope's table, which are correlated over `OCTAVES`."""
    rows, *columns = np.loadtxt(envelope).T
    f = np.geomspace(rows[0], rows[-1], FREQUENCIES)
    magnitude, phase, low, low_phase, high, high_phase = (np.interp(np.log(f), np.log(rows), one) for one in columns)
    values, vectors = np.linalg.eigh(np.exp(-0.5 * (np.log2(f[:, None] / f) / OCTAVES) ** 2))
    modes = (vectors * np.sqrt(abs(values)))[:, values > 1e-9].T
    g, h = np.random.default_rng(seed).standard_normal((2, DRAWS, len(modes))) @ modes
    tables = {
        "freq": f,
        "draws_amp_rel": magnitude * (high / low) ** (g / 2),
        "draws_phase": phase + (high_phase - low_phase) / 2 * h,
    }
    fields = [(f"f{k}", float) for k in range(FREQUENCIES)]
    with h5py.File(file, "w") as root:
        for name, table in tables.items():
            root[f"deltaR/{name}"] = table.view(fields).ravel() if is_compound else table
    return str(file)


def run(scratch):
    if not (SPECTRA.is_dir() and ENVELOPES.is_dir()):
        print("  Skipped: set O3_SPECTRA and O3_ENVELOPES to the directories of the O3 spectra and envelopes.")
        return

    def command(name, instruments):
        settings = {"input": O3, "signal": {"type": "power-law", "alpha": 0}}
        return calul(config(scratch / name, **settings, calibration={"instruments": instruments}))

    tables = {site: str(ENVELOPES / f"O3a_GW190412_{site}.txt") for site in SITES}
    base = command("base.yaml", {site: {"envelope": tables[site], "correlation_octaves": OCTAVES} for site in SITES})
    for layout, is_compound in (("plain arrays", False), ("compound tables", True)):
        instruments = {
            site: {"draws": write_draws(scratch / f"{site}.h5", tables[site], is_compound, seed)}
            for seed, site in enumerate(SITES)
        }
        drawn = command("draws.yaml", instruments)
        unit, time = seconds(base, drawn)
        name = f"3 x {DRAWS:,} x {FREQUENCIES:,} draws, {layout}"
        report(name, time, "s")
        report(f"{name}, against envelopes", time / unit, "times", at_most=2)
        report(f"{name}, memory", megabytes(drawn), "MB", at_most=500)
