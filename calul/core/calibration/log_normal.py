"""`numerical` with log-normal factors: lambda = exp(A Xi), Xi ~ N(0, delta²), in rank(A) dimensions."""

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import (
    Backend,
    Factored,
    Latent,
    Marginal,
    linear_pulls,
    on_prior_nodes,
    require_tractable,
)
from calul.core.calibration.best_fit import find_peaks, has_one_peak, observed_snr
from calul.core.calibration.closed_form import GaussianMarginal
from calul.core.calibration.network import Network
from calul.core.quadrature import peak
from calul.core.quadrature.sequences import MOST_TENSOR_DIMENSIONS, hermite_rules

WEAK = 1.0
"""The most that one sigma of calibration may change ln of the likelihood, for nodes placed by the prior."""


class _Integrand(peak.Integrand):
    def __init__(self, loadings: Array, a: Array, b: Array) -> None:
        self.loadings, self.a, self.b = loadings, a, b
        self.dimension, self.cost = loadings.shape[1], sum(loadings.shape)

    def log_f(self, rows: Array, z: Array) -> Array:
        calibration = self.loadings @ z
        np.exp(calibration, out=calibration)
        value = (self.b[rows, None, :] @ calibration)[:, 0]
        calibration *= calibration
        value -= 0.5 * ((self.a[rows, None, :] @ calibration)[:, 0] + np.einsum("rdp,rdp->rp", z, z))
        return np.asarray(value)

    def derivatives(self, rows: Array, z: Array, axes: Array, height: Array) -> tuple[Array, Array]:
        calibration = np.exp(z @ self.loadings.T)
        linear, square = self.b[rows] * calibration, self.a[rows] * calibration**2
        curvature = (self.loadings.T * (2 * square - linear)[:, None, :]) @ self.loadings
        return (linear - square) @ self.loadings - z, curvature + np.eye(self.dimension)


class _LogNormalMarginal:
    def __init__(self, network: Network) -> None:
        self.loadings = network.loadings()
        self.variance = network.epsilon**2
        self.epsilon = np.maximum(network.epsilon, 0.02)  # The floor keeps a weak signal's likelihood in range.
        self.dimension = self.loadings.shape[1]
        require_tractable(self.dimension, network)
        self.rules = hermite_rules(self.dimension)
        self.levels = len(self.rules) - 1

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        # A signal too weak to move the calibration from its prior needs no search for the peak.
        weak = (self.epsilon @ (a + abs(b)) < WEAK) & (self.dimension <= MOST_TENSOR_DIMENSIONS)
        weak &= has_one_peak(self.variance, observed_snr(a, b))  # Loud data may fit far out in the prior's tail.
        value, error = np.empty((2, len(weak)))
        for some, method in ((weak, self._on_prior), (~weak, self._on_peak)):
            if some.any():
                value[some], error[some] = method(a[:, some], b[:, some], level)
        return value, error

    def _on_prior(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        rules = (rule() for rule in self.rules[: level + 3][-2:])
        coarse, fine = (on_prior_nodes(np.exp(self.loadings @ rule.nodes), rule.weights, a, b) for rule in rules)
        return np.log(fine), 2 * abs(coarse / fine - 1)

    def _on_peak(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        integrand = _Integrand(self.loadings, a.T.copy(), b.T.copy())
        everything = np.arange(integrand.dimension)
        peaks, rival = find_peaks(integrand, self.loadings, integrand.a, integrand.b, everything)
        value, error = peak.integrate(integrand, np.arange(len(rival)), peaks, self.rules, level)
        return value, error + rival


def _marginal(network: Network) -> Marginal:
    return _LogNormalMarginal(network) if network.factors else GaussianMarginal(network.loadings())


def _factored(network: Network) -> Factored:
    """If L g = 1 for some g, then z along g moves all baselines alike, by 1 / |g| per sigma."""
    loadings, common = network.loadings(), 0.0
    together = np.linalg.pinv(loadings).sum(axis=1)
    if abs(loadings @ together - 1).max() < 1e-10:
        across = np.linalg.svd(together[None])[2][1:].T
        loadings, common = loadings @ across, float(1 / np.linalg.norm(together))
    return Factored(common, loadings.shape[1], lambda z: np.exp(loadings @ z))


def backend(network: Network) -> Backend:
    loadings = network.loadings()
    latent = Latent(loadings.shape[1], lambda z: np.exp(loadings @ z), linear_pulls(network, loadings))
    return Backend(network, _marginal, latent, _factored if network.factors else None)
