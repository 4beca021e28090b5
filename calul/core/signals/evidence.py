"""The likelihood of modes that are independent N(0, c²), integrated over them, as a function of the calibration.

Baseline k has the dirty map X_k and the Fisher matrix F_k. In units of the prior's width c, the modes' posterior has
the precision M = 1 + c² sum of lambda_k² F_k, and the mean M⁻¹ b with b = c sum of lambda_k X_k. ln of the likelihood
ratio to noise is then (bᵀ M⁻¹ b - ln det M) / 2. No Fisher matrix is inverted.
"""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.calibration.backend import MOST_DIMENSIONS, Latent
from calul.core.calibration.best_fit import MOST_SINGLE_FITS
from calul.core.quadrature.peak import Integrand
from calul.errors import InputError


class Evidence(Integrand):
    """That likelihood ratio times the prior of the calibration's z, with one row for each c in `scales`.

    `dirty_map` is (baselines, modes) and `fisher` is (baselines, modes, modes), both in a real basis.
    """

    def __init__(self, latent: Latent, dirty_map: Array, fisher: Array, scales: Array) -> None:
        if latent.dimension > MOST_DIMENSIONS:
            raise InputError(
                f"with several amplitudes, every method integrates over the calibration numerically, in at most "
                f"{MOST_DIMENSIONS} dimensions; this network has {latent.dimension}. Share factors between runs."
            )
        self.latent = latent
        self.dirty_map = dirty_map
        self.fisher = fisher
        self.scales = scales
        self.mode_count = dirty_map.shape[1]
        self.dimension = latent.dimension
        self.cost = (self.mode_count + 1) ** 2 // 2 + len(fisher)
        self._padded_fisher = np.pad(fisher, ((0, 0), (0, 1), (0, 1))).reshape(len(fisher), -1)

    def log_f(self, rows: Array, z: Array) -> Array:
        gain = self.scales[rows, None, None] * self.latent.calibration(z)
        log_ratio = self._log_ratio(gain.transpose(0, 2, 1).reshape(-1, len(self.fisher)))
        return np.asarray(log_ratio.reshape(len(rows), -1) - 0.5 * (z**2).sum(axis=1))

    def _log_ratio(self, gain: Array) -> Array:
        """ln of the likelihood ratio, (points,), for each `gain` c lambda, (points, baselines); -inf on overflow."""
        # NumPy cannot solve triangular systems in bulk. But if M = L Lᵀ is given b as one more row, then the last
        # row of its Cholesky factor is L⁻¹ b. The corner only has to keep that matrix positive definite.
        n = self.mode_count
        b = gain @ self.dirty_map
        corner = 1 + 2 * (b**2).sum(axis=1)
        matrix = (gain**2 @ self._padded_fisher).reshape(-1, n + 1, n + 1)
        matrix[:, n, :n] = b
        matrix[:, n, n] = corner

        trace = np.einsum("pii->p", matrix[:, :n, :n])
        overflows = ~np.isfinite(trace + corner)
        matrix[overflows] = np.eye(n + 1)
        trace[overflows] = 0

        diagonal = np.arange(n)
        matrix[:, diagonal, diagonal] += 1
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:  # Far from any peak, rounding in a singular F can outweigh the 1.
            matrix[:, diagonal, diagonal] += 8 * n * EPSILON * trace[:, None]
            factor = np.linalg.cholesky(matrix)
        whitened_b = factor[:, n, :n]
        half_log_determinant = np.log(factor[:, diagonal, diagonal]).sum(axis=1)
        return np.where(overflows, -np.inf, 0.5 * (whitened_b**2).sum(axis=1) - half_log_determinant)


def raising_directions(latent: Latent) -> Array:
    """Unit vectors in z, (directions, dimension), along which to look for peaks.

    The first raises lambda of all baselines together. Each of the others raises that of one of the first few
    baselines most steeply; an exactly calibrated baseline has none.
    """
    nominal = latent.calibration(np.zeros((latent.dimension, 1)))
    gradients = latent.calibration(1e-3 * np.eye(latent.dimension)) - nominal
    directions = np.vstack([gradients.sum(axis=0), gradients[:MOST_SINGLE_FITS]])
    lengths = np.linalg.norm(directions, axis=1)
    return np.asarray(directions[lengths > 0] / lengths[lengths > 0, None])
