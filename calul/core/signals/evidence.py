"""The likelihood of modes that are independent N(0, c²), integrated over them, as a function of calibration.

With M = 1 + c² sum of lambda_k² F_k and b = c sum of lambda_k X_k, its logarithm is
(bᵀ M⁻¹ b - ln det M) / 2. No Fisher matrix is inverted.
"""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.calibration.backend import MOST_DIMENSIONS, Latent
from calul.core.quadrature.peak import Integrand
from calul.errors import InputError


class Evidence(Integrand):
    """One row for each c in `scales`."""

    def __init__(self, latent: Latent, dirty_map: Array, fisher: Array, scales: Array) -> None:
        if latent.dimension > MOST_DIMENSIONS:
            raise InputError(
                f"with several amplitudes, every method integrates over the calibration numerically, in at most "
                f"{MOST_DIMENSIONS} dimensions; this network has {latent.dimension}. Share factors between runs."
            )
        self.latent, self.dirty_map, self.fisher, self.scales = latent, dirty_map, fisher, scales
        self.size = dirty_map.shape[1]
        self.dimension, self.cost = latent.dimension, (self.size + 1) ** 2 // 2 + len(fisher)
        self._bordered = np.pad(fisher, ((0, 0), (0, 1), (0, 1))).reshape(len(fisher), -1)

    def log_f(self, rows: Array, z: Array) -> Array:
        gain = self.scales[rows, None, None] * self.latent.calibration(z)
        value = self.given(gain.transpose(0, 2, 1).reshape(-1, len(self.fisher)))
        return np.asarray(value.reshape(len(rows), -1) - 0.5 * (z**2).sum(axis=1))

    def given(self, gain: Array) -> Array:
        """ln of the likelihood for each c lambda, (points, baselines)."""
        size, diagonal = self.size, np.arange(self.size)
        matrix = (gain**2 @ self._bordered).reshape(-1, size + 1, size + 1)
        # The Cholesky factor of M bordered by b ends in the row L⁻¹ b, which NumPy cannot solve for in bulk.
        matrix[:, size, :size] = b = gain @ self.dirty_map
        matrix[:, size, size] = 1 + 2 * (b**2).sum(axis=1)
        trace = np.einsum("nii->n", matrix[:, :size, :size])
        overflown = ~np.isfinite(trace + matrix[:, size, size])
        matrix[overflown], trace[overflown] = np.eye(size + 1), 0
        matrix[:, diagonal, diagonal] += 1
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:  # Far from any peak, rounding in a singular F can outweigh the 1.
            matrix[:, diagonal, diagonal] += 8 * size * EPSILON * trace[:, None]
            factor = np.linalg.cholesky(matrix)
        value = 0.5 * (factor[:, size, :size] ** 2).sum(axis=1) - np.log(factor[:, diagonal, diagonal]).sum(axis=1)
        return np.where(overflown, -np.inf, value)


def directions(latent: Latent) -> Array:
    """Unit vectors in z that raise all baselines together, then each uncertain one alone."""
    slopes = latent.calibration(1e-3 * np.eye(latent.dimension)) - latent.calibration(np.zeros((latent.dimension, 1)))
    slopes = np.vstack([slopes.sum(axis=0), slopes[:6]])
    lengths = np.linalg.norm(slopes, axis=1)
    return np.asarray(slopes[lengths > 0] / lengths[lengths > 0, None])
