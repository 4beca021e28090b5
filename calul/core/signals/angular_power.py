"""The angular power spectrum: the 2l + 1 modes of one l are N(0, C_l), all others 0; the limit is on sqrt(C_l)."""

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.posterior.limit import Problem
from calul.core.quadrature import peak
from calul.core.quadrature.sequences import hermite_rules
from calul.core.signals.evidence import Evidence, directions

MOST_NODES = 20_000


def resolved_modes(dirty_map: Array, fisher: Array, floor: float) -> tuple[Array, Array]:
    """One l's arrays in the eigenvectors of their summed Fisher matrix, without those below `floor`."""
    values, vectors = np.linalg.eigh(fisher.sum(axis=0))
    vectors = vectors[:, values > max(floor, 1e-14 * values[-1])]
    return dirty_map @ vectors, vectors.T @ fisher @ vectors


def _is_loud(backend: Backend, dirty_map: Array, fisher: Array) -> bool:
    """Whether some baseline's signal could bend the calibration's prior into several peaks."""
    power = [x @ np.linalg.pinv(f, 1e-10, hermitian=True) @ x - len(x) for x, f in zip(dirty_map, fisher, strict=True)]
    return bool(backend.network.epsilon**2 @ np.maximum(power, 0) > 8)


def problem(backend: Backend, dirty_map: Array, fisher: Array) -> Problem:
    """For arrays from `seen`."""
    latent = backend.latent
    rules = hermite_rules(latent.dimension, MOST_NODES)
    starts = np.zeros((1, latent.dimension))
    if latent.dimension > 1 and _is_loud(backend, dirty_map, fisher):
        starts = np.vstack([starts, 4 * directions(latent)[1:]])

    def log_likelihood(rows: Array, scale: Array, level: int) -> tuple[Array, Array]:
        evidence, each = Evidence(latent, dirty_map, fisher, scale.ravel()), np.arange(scale.size)
        if not latent.dimension:
            return evidence.log_f(each, np.zeros((scale.size, 0, 1))).reshape(scale.shape), np.zeros(scale.shape)
        peaks, rival = peak.highest_peaks(evidence, each, np.repeat(starts[:, None], scale.size, axis=1))
        value, error = peak.integrate(evidence, each, peaks, rules, level)
        return value.reshape(scale.shape), (error + rival).reshape(scale.shape)

    sigma = np.sort(np.diag(fisher.sum(axis=0)) ** -0.5)
    trial = sigma[0] * np.geomspace(0.01, 1e9, 200)
    variance = 1 + trial[:, None] ** 2 * np.diag(fisher.sum(axis=0))
    score = ((trial[:, None] * dirty_map.sum(axis=0)) ** 2 / variance - np.log(variance)).sum(axis=1)
    centre = trial[score.argmax()]
    width = np.hypot(sigma[0] / ((sigma[0] / sigma) ** 4).sum() ** 0.25, centre / np.sqrt(2 * len(sigma)))
    # The posterior falls only as a power, once two modes are resolved, so the default bound lies far out.
    bound = 1e4 * (centre + sigma[:2].max())
    levels = len(rules) - 1 if latent.dimension else 1
    return Problem(log_likelihood, levels, np.array([centre]), np.array([width]), np.array([bound]))
