"""A spectrum Omega (f / fref)^alpha. At a given alpha, each baseline's bins combine into one estimate:

1 / sigma² = sum of w² / sigma(f)², and x = sigma² sum of w C(f) / sigma(f)², with w = (f / fref)^alpha.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.measurements import Spectrum
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import GRID_POINTS, NEGLIGIBLE, Goal, Posterior, Problem
from calul.core.posterior.priors import Prior
from calul.core.quadrature import panels as quadrature
from calul.core.signals import amplitude
from calul.errors import ComputationError

SENSITIVITY = 0.99


class Bins:
    """One baseline's bins that carry weight."""

    def __init__(self, spectrum: Spectrum, fref: float) -> None:
        used = np.isfinite(spectrum.sigma)
        self.frequencies = spectrum.frequencies[used]
        self.log_ratio = np.log(self.frequencies / fref)
        self.log_sigma = np.log(spectrum.sigma[used])
        self.snr = spectrum.point_estimate[used] / spectrum.sigma[used]
        self._combined: dict[float, tuple[float, float]] = {}

    def log_sensitivity(self, alpha: float) -> Array:
        """ln(w / sigma(f))."""
        return np.asarray(alpha * self.log_ratio - self.log_sigma)

    def combined(self, alpha: float) -> tuple[float, float]:
        """x / sigma and ln sigma."""
        if alpha not in self._combined:
            weight = self.log_sensitivity(alpha)
            top = weight.max()
            np.exp(np.maximum(weight - top, -300), out=weight)  # Subnormal numbers would be slow.
            norm = math.sqrt(weight @ weight)
            self._combined[alpha] = float(weight @ self.snr) / norm, -top - math.log(norm)
        return self._combined[alpha]


def sensitive_band(baselines: Sequence[Bins], alpha: float) -> Array:
    """From the lowest bin up to the one at which 1 / sigma² reaches 99% of its total."""
    frequencies = np.concatenate([bins.frequencies for bins in baselines])
    order = np.argsort(frequencies, kind="stable")
    logs = np.concatenate([bins.log_sensitivity(alpha) for bins in baselines])[order]
    running = np.exp(2 * (logs - logs.max())).cumsum()
    return np.asarray(frequencies[order[[0, np.searchsorted(running, SENSITIVITY * running[-1])]]])


def central(alpha: float | Distribution) -> float:
    """A fixed alpha, or the middle of its prior."""
    if not isinstance(alpha, Distribution):
        return alpha
    return alpha.mean if alpha.mean is not None else ((alpha.min or 0.0) + (alpha.max or 0.0)) / 2


class FreeSlope:
    """The likelihood of Omega with alpha integrated out, and alpha's own posterior."""

    def __init__(self, baselines: Sequence[Bins], prior: Distribution) -> None:
        self.baselines, self.centre = baselines, central(prior)
        self.sigma = prior.sigma
        self.unit = prior.sigma or ((prior.max or 0.0) - (prior.min or 0.0)) / 2
        self.reference = min(bins.combined(self.centre)[1] for bins in baselines)
        # A loud signal can outweigh a Gaussian prior far from its mean, so the range follows the data.
        z = np.linspace(-40, 40, 81) if self.sigma else np.linspace(-1, 1, 17)
        x, sigma = self._estimates(self.centre + self.unit * z)
        score = 0.5 * (np.maximum(x / sigma, 0) ** 2).sum(axis=0) + self._log_prior(self.centre + self.unit * z)
        self.best = z[np.lexsort((abs(z), -score))[0]]
        self.reach = max(8.0, 1 + abs(z[score > score.max() - 24]).max()) if self.sigma else 1.0
        inside = abs(z) <= self.reach
        self.default_max = amplitude.default_max((x / sigma)[:, inside], sigma[:, inside].min(axis=0)).max()

    def _log_prior(self, alpha: Array) -> Array:
        if self.sigma is None:
            return np.full(alpha.shape, -math.log(2 * self.unit))
        return np.asarray(
            -0.5 * ((alpha - self.centre) / self.sigma) ** 2 - math.log(self.sigma * math.sqrt(2 * math.pi))
        )

    def _estimates(self, alpha: Array) -> tuple[Array, Array]:
        """x and sigma, (baselines, *alpha.shape)."""
        distinct, index = np.unique(alpha, return_inverse=True)
        table = np.array([[bins.combined(one) for one in distinct.tolist()] for bins in self.baselines])
        # Hundreds of e-folds away the likelihood is 0 or 1 for every Omega; the cut keeps sigma finite.
        sigma = np.exp(np.clip(table[..., 1], self.reference - 200, self.reference + 200))
        index = index.reshape(alpha.shape)
        return (table[..., 0] * sigma)[:, index], sigma[:, index]

    def _edges(self) -> Array:
        guesses = [-4.0, 0.0, 4.0] if self.sigma else [0.0]
        return np.asarray(self.centre + self.unit * np.array([-self.reach, *guesses, self.best, self.reach]))

    def problem(self, backend: Backend) -> Problem:
        def joint(rows: Array, omega: Array, alpha: Array, level: int) -> tuple[Array, Array]:
            x, sigma = self._estimates(alpha)
            value, error = amplitude.log_likelihood(backend, omega / sigma, x / sigma, level)
            return value + self._log_prior(alpha), error

        return replace(
            amplitude.problem(backend, *self._estimates(np.array([self.centre + self.unit * self.best]))),
            log_likelihood=quadrature.marginalize(joint, self._edges(), backend.levels),
            levels=len(quadrature.NESTED_TOLERANCES),
            default_max=np.array([self.default_max]),
            zoom=1000.0,
            is_costly=False,
        )

    def posterior(self, backend: Backend, prior: Prior) -> tuple[Array, Array, Array]:
        """alpha, density and cdf. Widens the range of alpha until it holds all of the posterior."""

        def evidence(rows: Array, alpha: Array, level: int) -> tuple[Array, Array]:
            problem = amplitude.problem(backend, *self._estimates(alpha.ravel()))
            problem = replace(problem, default_max=np.full(alpha.size, self.default_max))
            if level == 0:  # A first look, mostly at values of alpha that turn out not to matter.
                problem = replace(problem, levels=1, is_costly=False)
            inner = Posterior(problem, Goal(prior, 0.5, (1e-3, 1e-6)[level])).panels
            error = inner.per_row(inner.error).reshape(alpha.shape)
            return inner.log_total.reshape(alpha.shape) + self._log_prior(alpha), error

        for _ in range(5):
            panels = quadrature.integrate(evidence, self._edges()[None], 2, quadrature.to_within(1e-5))
            if not self.sigma or max(panels.density[0, 0], panels.density[-1, -1]) * self.unit < 1e-10:
                low, high = panels.support(NEGLIGIBLE)
                grid = np.linspace(low[0], high[0], GRID_POINTS)
                return grid, *panels.curve(0, grid)
            self.reach *= 2
        raise ComputationError(
            "the data push alpha far beyond its Gaussian prior. Check that prior.min and prior.max are in the "
            "units of the data, or give alpha a uniform prior."
        )
