"""Rebuild the examples: two from the tables beside this file, the others from the formulas below."""

import csv
from pathlib import Path

import numpy as np

from calul import write_input

HERE = Path(__file__).parent
NOISE = {"H1L1": 1.0, "H1V1": 2.5, "L1V1": 2.0}


def table(name):
    lines = (line for line in (HERE / name).read_text().splitlines() if not line.startswith("#"))
    return {row["baseline"]: (float(row["point_estimate"]), float(row["sigma"])) for row in csv.DictReader(lines)}


def spectra(random):
    """Noise only."""
    frequencies = np.arange(20.0, 220.0)
    data = {"frequencies": frequencies}
    for name, noise in NOISE.items():
        sigma = 4e-8 * noise * ((frequencies / 35) ** -3 + (frequencies / 35) ** 3)
        data[name] = {"point_estimate_spectrum": random.normal(0, sigma), "sigma_spectrum": sigma}
    return data


def detection(random):
    """A background of compact binaries, with the same sigmas. Each baseline's calibration is a few percent off."""
    data = spectra(random)
    omega = 1e-7 * (data["frequencies"] / 25) ** (2 / 3)
    for name, calibration in {"H1L1": 1.05, "H1V1": 0.98, "L1V1": 1.02}.items():
        data[name]["point_estimate_spectrum"] = random.normal(calibration * omega, data[name]["sigma_spectrum"])
    return data


def narrowband(random):
    """Strain power in 400 bins: one holds a signal, H1L1 lacks a few, and all lack those around 60 Hz."""
    frequencies = 30 + np.arange(400) / 2
    data = {"frequencies": frequencies}
    for name, noise in NOISE.items():
        sigma = 1e-51 * noise * ((frequencies / 70) ** -5 + 1 + (frequencies / 200) ** 2)
        estimate = random.normal(4e-50 * (frequencies == 150), sigma)
        sigma[(abs(frequencies - 60) < 1.2) | ((name == "H1L1") & (abs(frequencies - 180) < 1.2))] = np.inf
        data[name] = estimate, sigma
    return data


def sky_map(random):
    """Noise on a HEALPix RING map with nside 4, deepest near the poles."""
    height = np.linspace(1, -1, 192)
    sigmas = {name: 1e-8 * noise * (2 - height**2) for name, noise in NOISE.items()}
    return {name: (random.normal(0, sigma), sigma) for name, sigma in sigmas.items()}


def harmonics(random):
    """Real harmonics up to l = 2. Each baseline sees only six combinations of the nine modes."""
    l, m = np.array([(l, m) for l in range(3) for m in range(-l, l + 1)]).T
    sky, data = random.normal(0, 1e-9, len(l)), {"l": l, "m": m}
    for name, noise in NOISE.items():
        response = random.normal(0, 1e9 / noise, (6, len(l)))
        measured = response @ sky + random.normal(size=6)
        data[name] = {"dirty_map": response.T @ measured, "fisher": response.T @ response}
    return data


def text_tables():
    """A bump that peaks at 40 Hz, a noise curve, and an envelope for each instrument, as (header, columns)."""
    f = np.geomspace(5, 2000, 40)
    found = {
        "made_up_template.csv": ("frequency,omega", [f, 6e-8 * (f / 40) ** 3 * (7 / (4 + 3 * (f / 40) ** 2)) ** 3.5])
    }
    asd = 2e-24 * np.sqrt((f / 22) ** -10 + (f / 45) ** -3 + 1 + (f / 500) ** 2)
    found["made_up_asd.csv"] = "frequency,asd", [f, asd]
    header = "frequency,magnitude,phase,magnitude_low,phase_low,magnitude_high,phase_high"
    for name, bias, width in (("H1", 0.02, 0.03), ("L1", -0.01, 0.025)):
        wave, spread = bias * np.cos(np.log(f / 30) * 1.5), width * (1 + 0.15 * np.log(f / 100) ** 2)
        bounds = [(np.exp(wave + side * spread), wave / 2 + side * spread / 2) for side in (0, -1, 1)]
        found[f"made_up_envelope_{name}.csv"] = header, [f, *(column for pair in bounds for column in pair)]
    return found


def examples():
    tables = {f"{name}.h5": table(f"{name}.csv") for name in ("o3", "five_baselines")}
    makers = (spectra, detection, narrowband, sky_map, harmonics)
    # RandomState, unlike Generator, promises the same numbers in every NumPy version.
    return tables | {f"made_up_{make.__name__}.h5": make(np.random.RandomState(1)) for make in makers}


if __name__ == "__main__":
    for name, data in examples().items():
        write_input(HERE / name, data)
    for name, (header, columns) in text_tables().items():
        np.savetxt(HERE / name, np.transpose(columns), "%.5e", ",", header=header, comments="")
