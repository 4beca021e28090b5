"""`numerical` with Gaussian factors: each is N(1, delta²), cut at 0 and renormalized.

Given the others, a factor's integral is an error function. So a set of factors that share no baseline
is integrated in closed form, and only the rest by quadrature.
"""

import math

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend, Factored, Latent, require_tractable
from calul.core.calibration.best_fit import find_peaks, observed_snr
from calul.core.calibration.network import Network
from calul.core.quadrature import peak
from calul.core.quadrature.sequences import hermite_rules, wide_rules

NARROW = 0.15
"""Up to this delta, the chance that a factor lies near 0 (about 1e-10) leaves no tail in the posterior."""
FURTHEST_SEEN = 7.5
"""Sigmas beyond which a rule on the prior understates the tail, however narrow the factors are."""
FEW_VALUES = 2000
"""Up to so many, the normal cdf is computed one value at a time."""


def _log_ndtr(x: Array) -> Array:
    """ln of the standard normal cdf. Importing SciPy's takes longer than a simple limit, so few values do without."""
    value = np.zeros(x.shape)
    matters = ~(x > 9)
    x = x[matters]
    if len(x) <= FEW_VALUES and (x > -30).all():  # Further out, erfc nears the smallest float.
        tail = 0.5 * np.fromiter(map(math.erfc, (abs(x) / math.sqrt(2)).tolist()), float, len(x))
        value[matters] = np.where(x > 0, np.log1p(-tail), np.log(tail))
    else:
        from scipy.special import log_ndtr

        value[matters] = log_ndtr(x)
    return value


def _factors(z: Array, delta: Array) -> Array:
    """The factors whose quantiles are those of the standard normal z, (..., factors, points)."""
    z = z.copy()
    for j in np.flatnonzero(delta > 0.1):  # For the others the cut lies over ten sigma away.
        from scipy.special import log_ndtr, ndtri_exp  # Slow to import.

        z[..., j, :] = -ndtri_exp(log_ndtr(-z[..., j, :]) + log_ndtr(1 / delta[j]))
    return np.asarray(np.maximum(1 + delta[:, None] * z, 1e-300))


def _lone_factor(a: Array, b: Array, delta: Array) -> Array:
    """ln of the average of exp(xi b - xi² a / 2) over one factor xi."""
    variance = delta**2
    precision = 1 + variance * a
    uncut = (2 * b - a + variance * b**2) / (2 * precision) - 0.5 * np.log(precision)
    return np.asarray(uncut + _log_ndtr((1 + variance * b) / (delta * np.sqrt(precision))) - _log_ndtr(1 / delta))


class _Marginal:
    def __init__(self, network: Network) -> None:
        self.network = network
        closed = np.zeros(len(network.factors), bool)
        for j in np.lexsort((-network.delta, network.incidence.sum(axis=0))):
            closed[j] = not (network.incidence[:, j] @ network.incidence[:, closed]).any()
        self.closed, self.open = network.keeping(closed), network.keeping(~closed)
        self.kept = np.flatnonzero(~closed)
        self.dimension = len(self.kept)
        require_tractable(self.dimension + bool(self.dimension), network)
        self.wide = bool((network.delta > NARROW).any()) and self.dimension <= 3
        self.rules = (wide_rules if self.wide else hermite_rules)(max(self.dimension, 1))
        self.levels = len(self.rules) - 1 if self.dimension else 1

    def given(self, a: Array, b: Array) -> Array:
        """The closed-form part, for a and b (rows, baselines, points) that hold the open factors."""
        incidence = self.closed.incidence
        value = _lone_factor(incidence.T @ a, incidence.T @ b, self.closed.delta[:, None]).sum(axis=1)
        rest = ~incidence.any(axis=1)
        return np.asarray(value + (b[:, rest] - 0.5 * a[:, rest]).sum(axis=1))

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        value, error = np.empty(a.shape[1]), np.zeros(a.shape[1])
        if not self.dimension:
            return self.given(a[None], b[None])[0], error
        # A loud baseline pins a product of factors, which is a straight ridge only in their logarithms.
        in_logs = self.wide | (self.network.epsilon**2 @ observed_snr(a, b) > 0.1 * len(a))
        for logarithmic in (False, True):
            some = in_logs == logarithmic
            if some.any():
                integrand = _Integrand(self, a.T[some], b.T[some], logarithmic)
                peaks, rival = find_peaks(integrand, self.network.spread, integrand.a, integrand.b, self.kept)
                value[some], missed = peak.integrate(integrand, np.arange(len(rival)), peaks, self.rules, level)
                error[some] = missed if self.wide else missed + rival  # A wide rule covers rival peaks.
        return value, error


class _Integrand(peak.Integrand):
    def __init__(self, marginal: _Marginal, a: Array, b: Array, logarithmic: bool) -> None:
        self.marginal, self.a, self.b, self.logarithmic = marginal, a, b, logarithmic
        self.dimension, self.cost = marginal.dimension, 2 * a.shape[1]

    def log_f(self, rows: Array, z: Array) -> Array:
        delta = self.marginal.open.delta[:, None]
        if self.logarithmic:
            logs = delta * z
            log_prior = logs - 0.5 * (np.expm1(logs) / delta) ** 2 - _log_ndtr(1 / delta)
        else:
            logs, log_prior = np.log(_factors(z, delta[:, 0])), -0.5 * z**2
        calibration = np.exp(self.marginal.open.incidence @ logs)
        a, b = self.a[rows, :, None] * calibration**2, self.b[rows, :, None] * calibration
        return np.asarray(self.marginal.given(a, b) + log_prior.sum(axis=1))


def _latent(network: Network) -> Latent:
    return Latent(
        len(network.factors),
        lambda z: np.exp(network.incidence @ np.log(_factors(z, network.delta))),
        lambda z: (_factors(z, network.delta) - 1) / network.delta[:, None],
    )


def _factored(network: Network) -> Factored:
    """No scale splits off from a product of Gaussians, so z is turned to put the widest direction first.

    Any signal fits where a factor is 0, which is 1 / delta sigma away.
    """
    axes, calibration = np.linalg.svd(network.spread)[2].T, _latent(network).calibration
    sigmas = 1 / network.delta.max(initial=1 / FURTHEST_SEEN)
    return Factored(
        0.0, len(network.factors), lambda z: calibration(axes @ z), math.exp(-0.5 * sigmas**2), extra_nodes=1
    )


def backend(network: Network) -> Backend:
    narrow = bool(network.factors) and bool((network.delta <= NARROW).all())
    return Backend(network, _Marginal, _latent(network), _factored if narrow else None)
