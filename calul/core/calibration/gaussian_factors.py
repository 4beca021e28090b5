"""`numerical` with Gaussian factors: lambda is a product of factors xi ~ N(1, delta²), each cut at 0 and renormalized.

Given the others, a factor's integral is an error function. So a set of factors that share no baseline
is integrated in closed form, and only the remaining ones by quadrature.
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
REACH_OF_PRIOR_RULES = 7.5
"""Sigmas beyond which a rule on the prior understates the tail, however narrow the factors are."""
FEW_VALUES = 2000
"""Up to this many values, the normal cdf is computed one value at a time."""


def backend(network: Network) -> Backend:
    """The method for this network."""
    is_narrow = bool(network.factors) and bool((network.delta <= NARROW).all())
    return Backend(network, _Marginal, _latent(network), _factored if is_narrow else None)


def _log_ndtr(x: Array) -> Array:
    """ln of the standard normal cdf. Importing SciPy's takes longer than a simple limit, so few values do without."""
    log_cdf = np.zeros(x.shape)
    matters = ~(x > 9)  # This keeps NaN.
    x = x[matters]
    if len(x) <= FEW_VALUES and (x > -30).all():  # Further out, erfc nears the smallest float.
        arguments = (abs(x) / math.sqrt(2)).tolist()
        tail = 0.5 * np.fromiter(map(math.erfc, arguments), float, len(x))
        log_cdf[matters] = np.where(x > 0, np.log1p(-tail), np.log(tail))
    else:
        from scipy.special import log_ndtr

        log_cdf[matters] = log_ndtr(x)
    return log_cdf


def _factors(z: Array, delta: Array) -> Array:
    """The factors xi whose quantiles are those of the standard normal z; both (..., factors, points)."""
    pulls = z.copy()
    for j in np.flatnonzero(delta > 0.1):  # For the others the cut lies over ten sigma away.
        from scipy.special import log_ndtr, ndtri_exp  # Slow to import.

        log_upper_tail = log_ndtr(-z[..., j, :]) + log_ndtr(1 / delta[j])
        pulls[..., j, :] = -ndtri_exp(log_upper_tail)
    return np.asarray(np.maximum(1 + delta[:, None] * pulls, 1e-300))


def _log_average_over_one_factor(a: Array, b: Array, delta: Array) -> Array:
    """ln of the average of exp(xi b - xi² a / 2) over one factor xi.

    Without the cut at 0, this is equation 5 of Whelan et al. (arXiv:1205.3112), over the likelihood of noise. The cut
    multiplies it by the probability that xi > 0 given the data, over that probability under the prior.
    """
    variance = delta**2
    widening = 1 + variance * a
    uncut = (2 * b - a + variance * b**2) / (2 * widening) - 0.5 * np.log(widening)
    sigmas_above_zero = (1 + variance * b) / (delta * np.sqrt(widening))
    return np.asarray(uncut + _log_ndtr(sigmas_above_zero) - _log_ndtr(1 / delta))


def _factors_sharing_no_baseline(network: Network) -> Array:
    """A mask of such factors. Those with the fewest baselines are chosen first, and among them the widest."""
    is_chosen = np.zeros(len(network.factors), bool)
    for j in np.lexsort((-network.delta, network.incidence.sum(axis=0))):
        shared_baselines = network.incidence[:, j] @ network.incidence[:, is_chosen]
        is_chosen[j] = not shared_baselines.any()
    return is_chosen


class _Marginal:
    """The `Marginal` of one connected group, whose factors are split into `analytic` and `numerical` ones."""

    def __init__(self, network: Network) -> None:
        self.network = network
        is_analytic = _factors_sharing_no_baseline(network)
        self.analytic = network.keeping(is_analytic)
        self.numerical = network.keeping(~is_analytic)
        self.numerical_indices = np.flatnonzero(~is_analytic)
        self.dimension = len(self.numerical_indices)
        require_tractable(self.dimension + 1, network)  # At least one more factor is analytic.

        self.uses_wide_rules = bool((network.delta > NARROW).any()) and self.dimension <= 3
        self.rules = (wide_rules if self.uses_wide_rules else hermite_rules)(max(self.dimension, 1))
        self.levels = len(self.rules) - 1 if self.dimension else 1

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        error = np.zeros(a.shape[1])
        if not self.dimension:
            return self.log_analytic_average(a[None], b[None])[0], error

        # A loud baseline pins a product of factors, which is a straight ridge only in their logarithms.
        is_loud = self.network.epsilon**2 @ observed_snr(a, b) > 0.1 * len(a)
        needs_logarithms = self.uses_wide_rules | is_loud
        log_ratio = np.empty(a.shape[1])
        for logarithmic in (False, True):
            chosen = needs_logarithms == logarithmic
            if chosen.any():
                integrand = _Integrand(self, a.T[chosen], b.T[chosen], logarithmic)
                log_ratio[chosen], error[chosen] = self._integrate(integrand, level)
        return log_ratio, error

    def _integrate(self, integrand: "_Integrand", level: int) -> tuple[Array, Array]:
        peaks, secondary = find_peaks(integrand, self.network.spread, integrand.a, integrand.b, self.numerical_indices)
        log_ratio, error = peak.integrate(integrand, np.arange(len(integrand.a)), peaks, self.rules, level)
        return log_ratio, error if self.uses_wide_rules else error + secondary  # A wide rule covers secondary modes.

    def log_analytic_average(self, a: Array, b: Array) -> Array:
        """ln of the likelihood ratio, averaged over the analytic factors, (rows, points).

        a and b are (rows, baselines, points), and already multiplied by the numerical factors.
        """
        incidence = self.analytic.incidence
        by_factor = _log_average_over_one_factor(incidence.T @ a, incidence.T @ b, self.analytic.delta[:, None])
        has_no_factor = ~incidence.any(axis=1)
        by_other_baseline = b[:, has_no_factor] - 0.5 * a[:, has_no_factor]
        return np.asarray(by_factor.sum(axis=1) + by_other_baseline.sum(axis=1))


class _Integrand(peak.Integrand):
    """The analytic average times the prior of the numerical factors, for a and b of shape (rows, baselines).

    If `logarithmic`, the coordinates are z = ln(xi) / delta. Otherwise they are the z of `_factors`.
    """

    def __init__(self, marginal: _Marginal, a: Array, b: Array, logarithmic: bool) -> None:
        self.marginal = marginal
        self.a = a
        self.b = b
        self.logarithmic = logarithmic
        self.dimension = marginal.dimension
        self.cost = 2 * a.shape[1]

    def log_f(self, rows: Array, z: Array) -> Array:
        network = self.marginal.numerical
        if self.logarithmic:
            delta = network.delta[:, None]
            log_factors = delta * z
            pulls = np.expm1(log_factors) / delta
            log_prior = log_factors - 0.5 * pulls**2 - _log_ndtr(1 / delta)  # The first term is the Jacobian.
        else:
            log_factors = np.log(_factors(z, network.delta))
            log_prior = -0.5 * z**2
        calibration = np.exp(network.incidence @ log_factors)
        a = self.a[rows, :, None] * calibration**2
        b = self.b[rows, :, None] * calibration
        return np.asarray(self.marginal.log_analytic_average(a, b) + log_prior.sum(axis=1))


def _latent(network: Network) -> Latent:
    return Latent(
        dimension=len(network.factors),
        calibration=lambda z: np.exp(network.incidence @ np.log(_factors(z, network.delta))),
        pulls=lambda z: (_factors(z, network.delta) - 1) / network.delta[:, None],
    )


def _factored(network: Network) -> Factored:
    """No common scale splits off from a product of Gaussians, so z is only turned to put the widest direction first."""
    _, _, principal_axes = np.linalg.svd(network.spread)
    calibration = _latent(network).calibration
    # Any signal fits the data where a factor is 0, which is 1 / delta sigma away.
    sigmas_to_tail = 1 / network.delta.max(initial=1 / REACH_OF_PRIOR_RULES)
    return Factored(
        common=0.0,
        dimension=len(network.factors),
        shape=lambda z: calibration(principal_axes.T @ z),
        missed_tail=math.exp(-0.5 * sigmas_to_tail**2),
        extra_nodes=1,
    )
