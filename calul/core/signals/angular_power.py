"""The angular power spectrum: the 2l + 1 modes of one l are N(0, C_l), all others 0; the limit is on sqrt(C_l).

`dirty_map` is (baselines, modes) and `fisher` is (baselines, modes, modes), for the modes of that l in a real basis.
"""

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.posterior.limit import Problem
from calul.core.quadrature import peak
from calul.core.quadrature.sequences import hermite_rules
from calul.core.signals.evidence import Evidence, raising_directions

MOST_NODES = 20_000
"""The most nodes that a rule for the calibration may have."""


def resolved_modes(dirty_map: Array, fisher: Array, floor: float) -> tuple[Array, Array]:
    """Both arrays in the eigenvectors of the summed Fisher matrix, without those whose eigenvalue is below `floor`."""
    eigenvalues, eigenvectors = np.linalg.eigh(fisher.sum(axis=0))
    resolved = eigenvectors[:, eigenvalues > max(floor, 1e-14 * eigenvalues[-1])]
    return dirty_map @ resolved, resolved.T @ fisher @ resolved


def problem(backend: Backend, dirty_map: Array, fisher: Array) -> Problem:
    """The likelihood of sqrt(C_l), as a problem of one row, for arrays from `resolved_modes`."""
    latent = backend.latent
    rules = hermite_rules(latent.dimension, MOST_NODES)
    starts = np.zeros((1, latent.dimension))
    if latent.dimension > 1 and _is_loud(backend, dirty_map, fisher):
        starts = np.vstack([starts, 4 * raising_directions(latent)[1:]])

    def log_likelihood(rows: Array, scale: Array, level: int) -> tuple[Array, Array]:
        evidence = Evidence(latent, dirty_map, fisher, scale.ravel())
        points = np.arange(scale.size)
        if not latent.dimension:
            log_ratio = evidence.log_f(points, np.zeros((scale.size, 0, 1)))
            return log_ratio.reshape(scale.shape), np.zeros(scale.shape)
        peaks, secondary = peak.highest_peaks(evidence, points, np.repeat(starts[:, None], scale.size, axis=1))
        log_ratio, error = peak.integrate(evidence, points, peaks, rules, level)
        return log_ratio.reshape(scale.shape), (error + secondary).reshape(scale.shape)

    information = np.diag(fisher.sum(axis=0))
    sigma = np.sort(information**-0.5)  # Of each mode, from the best measured on.
    centre = _best_of(sigma[0] * np.geomspace(0.01, 1e9, 200), dirty_map.sum(axis=0), information)
    noise_width = sigma[0] / ((sigma[0] / sigma) ** 4).sum() ** 0.25
    cosmic_variance_width = centre / np.sqrt(2 * len(sigma))
    return Problem(
        log_likelihood,
        levels=len(rules) - 1 if latent.dimension else 1,
        centre=np.array([centre]),
        width=np.array([np.hypot(noise_width, cosmic_variance_width)]),
        # The posterior falls only as a power, once two modes are resolved, so the default bound lies far out.
        default_max=np.array([1e4 * (centre + sigma[:2].max())]),
    )


def _best_of(scales: Array, summed_map: Array, information: Array) -> float:
    """The most likely of these values of sqrt(C_l) if lambda = 1. `information` is the Fisher matrix's diagonal."""
    widening = 1 + scales[:, None] ** 2 * information
    twice_log_ratio = ((scales[:, None] * summed_map) ** 2 / widening - np.log(widening)).sum(axis=1)
    return float(scales[twice_log_ratio.argmax()])


def _is_loud(backend: Backend, dirty_map: Array, fisher: Array) -> bool:
    """Whether the data could give the calibration's posterior several peaks; compare `best_fit.has_one_peak`."""
    chi_squared = [x @ np.linalg.pinv(f, 1e-10, hermitian=True) @ x for x, f in zip(dirty_map, fisher, strict=True)]
    snr_squared = np.maximum(np.array(chi_squared) - dirty_map.shape[1], 0)  # Noise gives 1 for each mode.
    return bool(backend.network.epsilon**2 @ snr_squared > 8)
