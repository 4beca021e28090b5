"""Laplace's approximation to the average of the method `numerical`, for a quick look at very many points.

The integrand is replaced by the Gaussian that matches it at its peak. That errs at order delta², and it states no
error, so no limit is taken from it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend
from calul.core.calibration.closed_form import FEWEST_POINTS, solve_in_place
from calul.core.calibration.methods import CalibrationModel, heeds_prior
from calul.core.calibration.network import Network

FAR_STEPS = 2
MOST_STEPS = 12
ARRIVED = 1e-3
"""A climb ends once the square of Newton's step, in widths of the peak, is below this at every point."""
LEAST_CURVATURE = 0.25
"""A floor on the curvature of the integrand's logarithm, which keeps Newton's step finite. The prior alone gives 1."""


def backend(model: CalibrationModel) -> Backend:
    """The model's backend, with Laplace's approximation in place of any numerical integral."""
    exact = model.backend()
    if not (heeds_prior(model.method) and model.network.factors):
        return exact
    return replace(exact, marginal=partial(_LaplaceMarginal, is_gaussian=model.prior == "gaussian"))


class _LaplaceMarginal:
    """The `Marginal` of one connected group, in the coordinates z_j = ln(xi_j) / delta_j of its factors xi."""

    dimension = 0
    levels = 1

    def __init__(self, network: Network, is_gaussian: bool) -> None:
        self.spread = network.spread
        self.delta = network.delta[:, None]
        self.is_gaussian = is_gaussian

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        log_ratio = np.empty(a.shape[1])
        numbers_per_point = 4 * len(a) + len(self.delta) ** 2
        for chunk in chunks(len(log_ratio), max(CACHE_SIZE // numbers_per_point, FEWEST_POINTS)):
            log_ratio[chunk] = self._log_likelihood(a[:, chunk], b[:, chunk])
        return log_ratio, np.zeros(len(log_ratio))

    def _log_prior(self, z: Array) -> tuple[Array, Array, Array | None]:
        """ln of each factor's prior in z, its derivative, and how far its curvature lies above 1 (None for 0)."""
        if not self.is_gaussian:
            return -0.5 * z**2, -z, None
        factor = np.exp(self.delta * z)
        pull = (factor - 1) / self.delta
        return self.delta * z - 0.5 * pull**2, self.delta - pull * factor, factor * (2 * factor - 1) - 1

    def _log_likelihood(self, a: Array, b: Array) -> Array:
        """Climb to the peak by Newton's method, for a and b of shape (baselines, points)."""
        spread = self.spread
        z = np.zeros((spread.shape[1], a.shape[1]))
        for step_number in range(MOST_STEPS):
            calibration = np.exp(spread @ z)
            linear = b * calibration
            quadratic = a * calibration**2
            log_prior, prior_slope, prior_curvature = self._log_prior(z)
            gradient = spread.T @ (linear - quadratic) + prior_slope

            # Far from a loud estimate the true curvature misleads. The mean of the two terms nearly hits it at once.
            is_far = step_number < FAR_STEPS
            curvature = (quadratic + np.maximum(linear, 0)) / 2 if is_far else 2 * quadratic - linear
            upper_rows = [(spread[:, j:] * spread[:, j, None]).T @ curvature for j in range(len(z))]
            if prior_curvature is not None:
                for row, own_curvature in zip(upper_rows, prior_curvature, strict=True):
                    row[0] += own_curvature
            step, pivots = solve_in_place(upper_rows, gradient.copy(), LEAST_CURVATURE)
            z += step
            step_squared = (gradient * step).sum(axis=0)
            if not is_far and step_squared.max() < ARRIVED:
                break

        height = (linear - 0.5 * quadratic).sum(axis=0) + log_prior.sum(axis=0) + 0.5 * step_squared
        return np.asarray(height - 0.5 * np.log(pivots).sum(axis=0))
