"""Made-up files of calibration draws."""

import h5py
import numpy as np


def standardized(count, dimension, seed=0):
    """Normal numbers (count, dimension) whose own mean is exactly 0, and whose own covariance is the identity."""
    normals = np.random.default_rng(seed).standard_normal((count, dimension))
    return np.linalg.qr(normals - normals.mean(axis=0))[0] * np.sqrt(count - 1)


def write_draws(name, f, magnitude, phase, compound=False, **storage):
    """In bilby's layout, or as the calibration group's compound tables."""
    with h5py.File(name, "w") as root:
        for key, values in {"freq": f, "draws_amp_rel": magnitude, "draws_phase": phase}.items():
            values = np.array(values, order="C")
            if compound:
                values = values.view([(f"f{k}", values.dtype) for k in range(len(f))]).ravel()
            root.create_dataset(f"deltaR/{key}", data=values, **storage)
    return name


def like_envelope(table, octaves, count=2000):
    """f, magnitudes and phases whose mean and covariance are those of an envelope's table and correlation length."""
    f, magnitude, phase, low, low_phase, high, high_phase = np.loadtxt(table).T
    values, vectors = np.linalg.eigh(np.exp(-0.5 * (np.log2(f[:, None] / f) / octaves) ** 2))
    modes = (vectors * np.sqrt(abs(values)))[:, values > 1e-9].T
    g, h = (z @ modes for z in np.hsplit(standardized(count, 2 * len(modes)), 2))
    return f, magnitude * (high / low) ** (g / 2), phase + (high_phase - low_phase) / 2 * h
