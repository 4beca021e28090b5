"""Made-up spectra, and limits on them by brute force."""

import numpy as np
from helpers import solve
from scipy.integrate import simpson
from scipy.interpolate import CubicSpline

NOISE = {"H1L1": 1.0, "H1V1": 2.5, "L1V1": 2.0}


def spectra(bins=300, signal=lambda f: 0, seed=1, noise=NOISE):
    f, random = np.linspace(20, 220, bins), np.random.default_rng(seed)
    sigmas = {name: 3e-9 * bins**0.5 * level * ((f / 35) ** -3 + (f / 35) ** 2) for name, level in noise.items()}
    return {"frequencies": f} | {
        name: {"point_estimate_spectrum": random.normal(signal(f), sigma), "sigma_spectrum": sigma}
        for name, sigma in sigmas.items()
    }


def baselines(data):
    """Each one's name, estimates and sigmas."""
    return [(name, *own.values()) for name, own in data.items() if name != "frequencies"]


def summed(data, shape):
    """One estimate of the shape's amplitude a baseline, by the plain sum."""
    weights = {name: ((shape / sigma) ** 2).sum() for name, _, sigma in baselines(data)}
    return {name: ((x * shape / s**2).sum() / weights[name], weights[name] ** -0.5) for name, x, s in baselines(data)}


def limit(data, signal, **settings):
    return solve(data, signal={"type": "spectrum"} | signal, **settings)


def peaked(**parameters):
    return {"shape": "log-normal-peak", "parameters": {"width": 0.3} | parameters}


def uniform(low, high):
    return {"type": "uniform", "min": low, "max": high}


def quantile(grid, density, level=0.9):
    """Of a smooth density on an even grid; and its integral."""
    total = simpson(density, x=grid)
    cdf = CubicSpline(grid / grid[-1], density * grid[-1] / total).antiderivative()
    return grid[-1] * cdf.solve(level, extrapolate=False)[0], total


def write_envelope(name, f=(5.0, 5000.0), m=0.0, s=0.0, p=0.0, q=0.0):
    columns = [f, *(column for side in (0, -1, 1) for column in (np.exp(m + side * s), p + side * q))]
    np.savetxt(name, np.column_stack(np.broadcast_arrays(*columns)))
    return name
