"""The random part of a simulation: the calibration errors, and the noise.

Each calibration factor and each baseline has a stream of its own. So adding a detector leaves the others' data as they
were, and changing a delta only rescales that instrument's error.
"""

import zlib

import numpy as np

from calul.analysis.envelope_calibration.factors import read_factors
from calul.core.arrays import Array
from calul.core.calibration.envelopes import knots
from calul.core.calibration.envelopes.errors import NetworkErrors
from calul.inputs.job import Job

NEGLECTED_VARIANCE = 1e-10
"""The variance that may be left in the modes of an envelope that are not drawn."""


def normals(seed: int, name: str, count: int) -> Array:
    """The first `count` standard normal numbers of the stream with this name."""
    # RandomState, unlike Generator, promises the same numbers in every version of NumPy.
    return np.random.RandomState([seed, zlib.crc32(name.encode(errors="replace"))]).standard_normal(count)


def _from_deltas(job: Job, seed: int) -> Array:
    network = job.network
    z = np.array([normals(seed, name, 1) for name in network.factors]).reshape(-1, 1)
    if job.config.calibration.prior == "gaussian":
        return job.model.backend().latent.calibration(z)  # Its z has one coordinate for each factor.
    return np.asarray(np.exp(network.spread @ z))


def _from_envelopes(job: Job, seed: int, f: Array) -> Array:
    factors, _ = read_factors(job, (f[0], f[-1]), NEGLECTED_VARIANCE)
    log_f = np.log(f)
    grid = knots.grid(log_f, (np.log(factor.frequencies) for factor in factors.values()))
    errors = {name: factor.errors(grid, NEGLECTED_VARIANCE) for name, factor in factors.items()}
    z = np.concatenate([normals(seed, name, own.dimension) for name, own in errors.items()])
    on_grid = NetworkErrors(job.baselines, errors).calibration(z[:, None])[:, :, 0]
    return np.array([np.interp(log_f, grid, of_baseline) for of_baseline in on_grid.T])


def calibration(job: Job, seed: int, f: Array) -> Array:
    """One draw of each baseline's lambda at `f` in Hz: (baselines, bins), or (baselines, 1) if all have deltas."""
    return _from_envelopes(job, seed, f) if job.envelopes else _from_deltas(job, seed)
