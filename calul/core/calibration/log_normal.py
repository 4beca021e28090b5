"""`numerical` with log-normal factors: the exact integral of Whelan et al. (arXiv:1205.3112), equations 12 to 15.

There ln lambda = A Xi, with Xi ~ N(0, delta²) and the network's incidence matrix A. Here that is written as
ln lambda = L z, for a standard normal z of only rank(A) dimensions. L is called the loadings.
"""

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend, Factored, Latent, Marginal, linear_pulls, require_tractable
from calul.core.calibration.best_fit import find_peaks, has_one_peak, observed_snr
from calul.core.calibration.closed_form import GaussianMarginal
from calul.core.calibration.network import Network
from calul.core.quadrature import peak
from calul.core.quadrature.rules import Rule
from calul.core.quadrature.sequences import MOST_TENSOR_DIMENSIONS, hermite_rules

WEAK = 1.0
"""The most that one sigma of calibration may change ln of the likelihood, for a rule placed on the prior."""
LEAST_EPSILON = 0.02
"""In that test no baseline counts as better calibrated than this, which keeps a weak signal's likelihood in range."""


def backend(network: Network) -> Backend:
    """The method for this network."""
    loadings = network.loadings()
    latent = Latent(loadings.shape[1], lambda z: np.exp(loadings @ z), linear_pulls(network, loadings))
    return Backend(network, _marginal, latent, _factored if network.factors else None)


def _marginal(network: Network) -> Marginal:
    return _LogNormalMarginal(network) if network.factors else GaussianMarginal(network.loadings())


def _factored(network: Network) -> Factored:
    """If L g = (1, ..., 1) for some g, then z along g moves ln lambda of all baselines alike, by 1 / |g| per sigma."""
    loadings = network.loadings()
    common = 0.0
    g = np.linalg.pinv(loadings).sum(axis=1)
    if abs(loadings @ g - 1).max() < 1e-10:
        common = float(1 / np.linalg.norm(g))
        _, _, axes = np.linalg.svd(g[None])  # The first lies along g, and the others across it.
        loadings = loadings @ axes[1:].T
    return Factored(common, loadings.shape[1], lambda z: np.exp(loadings @ z))


class _LogNormalMarginal:
    """The `Marginal` of one connected group, by Gauss-Hermite rules on the prior or on the integrand's peak."""

    def __init__(self, network: Network) -> None:
        self.loadings = network.loadings()
        self.epsilon = network.epsilon
        self.dimension = self.loadings.shape[1]
        require_tractable(self.dimension, network)
        self.rules = hermite_rules(self.dimension)
        self.levels = len(self.rules) - 1

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        is_weak = self._is_weak(a, b)
        log_ratio = np.empty(len(is_weak))
        error = np.empty(len(is_weak))
        for chosen, average in ((is_weak, self._on_prior), (~is_weak, self._on_peak)):
            if chosen.any():
                log_ratio[chosen], error[chosen] = average(a[:, chosen], b[:, chosen], level)
        return log_ratio, error

    def _is_weak(self, a: Array, b: Array) -> Array:
        """Which points hardly move the calibration from its prior, and so need no search for the peak."""
        change_per_sigma = np.maximum(self.epsilon, LEAST_EPSILON) @ (a + abs(b))
        is_single_peak = has_one_peak(self.epsilon**2, observed_snr(a, b))  # Loud data may fit far out in the tail.
        return np.asarray((change_per_sigma < WEAK) & is_single_peak & (self.dimension <= MOST_TENSOR_DIMENSIONS))

    def _on_prior(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """These rules are cheap, so they are one order finer than `_on_peak` takes at the same level."""
        finer_index = min(level + 2, len(self.rules) - 1)
        coarse = self._ratio_by(self.rules[finer_index - 1](), a, b)
        fine = self._ratio_by(self.rules[finer_index](), a, b)
        return np.log(fine), 2 * abs(coarse / fine - 1)

    def _ratio_by(self, rule: Rule, a: Array, b: Array) -> Array:
        """The likelihood ratio, (points,), averaged over the nodes of one `rule` on the prior."""
        # The exponent, lambda b - lambda² a / 2, is one matrix product for all nodes and points.
        calibration = np.exp(self.loadings @ rule.nodes)
        coefficients = np.vstack([calibration, -0.5 * calibration**2]).T
        b_and_a = np.vstack([b, a])
        ratio = np.empty(a.shape[1])
        for chunk in chunks(len(ratio), CACHE_SIZE // 2 // len(coefficients)):
            exponent = coefficients @ b_and_a[:, chunk]
            np.maximum(exponent, -200, out=exponent)  # Underflow would be slow.
            ratio[chunk] = rule.weights @ np.exp(exponent, out=exponent)
        return ratio

    def _on_peak(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        integrand = _Integrand(self.loadings, a.T.copy(), b.T.copy())
        peaks, secondary = find_peaks(integrand, self.loadings, integrand.a, integrand.b, np.arange(self.dimension))
        log_ratio, error = peak.integrate(integrand, np.arange(len(integrand.a)), peaks, self.rules, level)
        return log_ratio, error + secondary


class _Integrand(peak.Integrand):
    """ln f = sum of (lambda b - lambda² a / 2) - z² / 2, for a and b of shape (rows, baselines)."""

    def __init__(self, loadings: Array, a: Array, b: Array) -> None:
        self.loadings = loadings
        self.a = a
        self.b = b
        self.dimension = loadings.shape[1]
        self.cost = sum(loadings.shape)

    def log_f(self, rows: Array, z: Array) -> Array:
        # This is the innermost loop, so one array holds ln lambda, then lambda, then lambda².
        calibration = self.loadings @ z
        np.exp(calibration, out=calibration)
        log_f = (self.b[rows, None, :] @ calibration)[:, 0]
        calibration *= calibration
        quadratic = (self.a[rows, None, :] @ calibration)[:, 0]
        log_f -= 0.5 * (quadratic + np.einsum("rdp,rdp->rp", z, z))
        return np.asarray(log_f)

    def derivatives(self, rows: Array, z: Array, axes: Array, height: Array) -> tuple[Array, Array]:
        calibration = np.exp(z @ self.loadings.T)
        linear = self.b[rows] * calibration
        quadratic = self.a[rows] * calibration**2
        gradient = (linear - quadratic) @ self.loadings - z
        data_curvature = (self.loadings.T * (2 * quadratic - linear)[:, None, :]) @ self.loadings
        return gradient, data_curvature + np.eye(self.dimension)
