"""The methods whose lambda is Gaussian with mean 1 (Whelan et al., arXiv:1205.3112, section 2).

With lambda = 1 + L z the exponent is quadratic in z, so its average is its maximum over z less half of
ln det(1 + Lᵀ diag(a) L). That equals the paper's form with M = (diag sigma² + mu² C)⁻¹ for C = L Lᵀ,
and never inverts C.
"""

from collections.abc import Callable

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend, Latent, linear_pulls
from calul.core.calibration.network import Network


class GaussianMarginal:
    dimension, levels = 0, 1

    def __init__(self, loadings: Array) -> None:
        self.loadings = loadings

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        value = np.empty(a.shape[1])
        for part in chunks(len(value), CACHE_SIZE // (len(a) + self.loadings.shape[1] ** 2 // 2)):
            value[part] = self._log_likelihood(a[:, part], b[:, part])
        return value, np.zeros(len(value))

    def _log_likelihood(self, a: Array, b: Array) -> Array:
        loadings, rank = self.loadings, self.loadings.shape[1]
        # Gaussian elimination across all points at once; LAPACK would be called once per tiny matrix.
        rows = [(loadings[:, i:] * loadings[:, i, None]).T @ a for i in range(rank)]
        z = loadings.T @ (b - a)
        log_determinant = np.zeros(a.shape[1])
        for i, row in enumerate(rows):
            pivot = 1 + np.maximum(row[0], 0)
            log_determinant += np.log(pivot)
            ratio = row[1:] / pivot
            for j in range(i + 1, rank):
                rows[j] -= ratio[j - i - 1] * row[j - i :]
            z[i + 1 :] -= ratio * z[i]
            z[i] /= pivot
            row[1:] = ratio
        for i in reversed(range(rank - 1)):
            z[i] -= np.einsum("jn,jn->n", rows[i][1:], z[i + 1 :])
        # The exponent is evaluated at its maximum: the expanded form cancels badly when a is large.
        calibration = 1 + loadings @ z
        fit = np.einsum("kn,kn->n", calibration, b - 0.5 * a * calibration)
        return np.asarray(fit - 0.5 * (np.einsum("jn,jn->n", z, z) + log_determinant))


def _backend(network: Network, loadings_of: Callable[[Network], Array]) -> Backend:
    loadings = loadings_of(network)
    latent = Latent(loadings.shape[1], lambda z: 1 + loadings @ z, linear_pulls(network, loadings))
    return Backend(network, lambda part: GaussianMarginal(loadings_of(part)), latent)


def _product_loadings(network: Network) -> Array:
    covariance = np.expm1((network.incidence * np.log1p(network.delta**2)) @ network.incidence.T)
    values, vectors = np.linalg.eigh(covariance)
    keep = values > 1e-14 * values.max()
    return np.asarray(vectors[:, keep] * np.sqrt(values[keep]))


def per_baseline(network: Network) -> Backend:
    """C_kl = product of (1 + delta²) over the factors that k and l share, minus 1."""
    return _backend(network, _product_loadings)


def linearized(network: Network) -> Backend:
    """C = A diag(delta²) Aᵀ."""
    return _backend(network, Network.loadings)


def uncalibrated(network: Network) -> Backend:
    """lambda = 1."""
    return linearized(Network.exact(network.baselines))
