"""The methods whose lambda is Gaussian with mean 1 (Whelan et al., arXiv:1205.3112, section 2).

With lambda = 1 + L z the exponent is quadratic in z, so its average is its maximum over z less half of
ln det(1 + Lᵀ diag(a) L). That equals the paper's form with M = (diag sigma² + mu² C)⁻¹ for C = L Lᵀ,
and never inverts C.
"""

import itertools
from collections import defaultdict
from functools import cache

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend, Latent, Marginal, linear_pulls
from calul.core.calibration.network import Network, full_rank

FEWEST_POINTS = 256
"""Per pass. A wide network overflows the cache with so many, but with fewer Python's loops would take the time."""


def _eliminate(rows: list[Array], z: Array) -> Array:
    """Gaussian elimination of (1 + `rows`) y = z, in place and for all points at once. Returns the pivots.

    `rows` holds a symmetric matrix from its diagonal on. LAPACK would be called once per tiny matrix.
    """
    pivots = np.empty(z.shape)
    for i, (row, pivot) in enumerate(zip(rows, pivots, strict=True)):
        np.maximum(row[0], 0, out=pivot)
        pivot += 1
        ratio = row[1:] / pivot
        for j in range(i + 1, len(rows)):
            rows[j] -= ratio[j - i - 1] * row[j - i :]
        ratio *= z[i]
        z[i + 1 :] -= ratio
    return pivots


def _log_product(factors: Array) -> Array:
    """ln of the product along axis 0, with one logarithm unless that overflows."""
    with np.errstate(over="ignore"):
        product = factors.prod(axis=0)
    return np.asarray(np.log(product) if np.isfinite(product).all() else np.log(factors).sum(axis=0))


class GaussianMarginal:
    dimension, levels = 0, 1

    def __init__(self, loadings: Array) -> None:
        self.loadings = loadings

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        value = np.empty(a.shape[1])
        size = CACHE_SIZE // (len(a) + self.loadings.shape[1] ** 2 // 2)
        for part in chunks(len(value), max(size, FEWEST_POINTS)):
            value[part] = self._log_likelihood(a[:, part], b[:, part])
        return value, np.zeros(len(value))

    def _log_likelihood(self, a: Array, b: Array) -> Array:
        loadings, rank = self.loadings, self.loadings.shape[1]
        rows = [(loadings[:, i:] * loadings[:, i, None]).T @ a for i in range(rank)]
        z = loadings.T @ (b - a)
        pivots = _eliminate(rows, z)
        for i in reversed(range(rank)):
            z[i] -= np.einsum("jn,jn->n", rows[i][1:], z[i + 1 :])
            z[i] /= pivots[i]
        # The exponent is evaluated at its maximum: the expanded form cancels badly when a is large.
        calibration = loadings @ z
        calibration += 1
        fit = np.einsum("kn,kn->n", calibration, b) - 0.5 * np.einsum("kn,kn,kn->n", calibration, calibration, a)
        return np.asarray(fit - 0.5 * (np.einsum("jn,jn->n", z, z) + _log_product(pivots)))


class _WithOwnScatter(GaussianMarginal):
    """For C = L Lᵀ + diag(`own`). A baseline's own part is averaged first, which only shrinks its a and b."""

    def __init__(self, loadings: Array, own: Array) -> None:
        super().__init__(loadings)
        self.own = own

    def _log_likelihood(self, a: Array, b: Array) -> Array:
        widening = 1 + self.own[:, None] * a
        shrunk = b / widening
        own_fit = self.own @ (b * shrunk) - _log_product(widening)
        return np.asarray(super()._log_likelihood(a / widening, shrunk) + 0.5 * own_fit)


def _product_covariance(network: Network) -> tuple[Array, Array]:
    """L and `own` with C = L Lᵀ + diag(own), for `per_baseline`.

    Multiplied out, C_kl is the sum of the products of delta², over every set of factors that k and l share. A pair
    of instruments mostly belongs to one baseline, so L has about one column per instrument, not per baseline.
    """
    members: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for k, row in enumerate(network.incidence):
        factors = np.flatnonzero(row).tolist()
        for size in range(len(factors)):
            for subset in itertools.combinations(factors, size + 1):
                members[subset].append(k)
    own, columns = np.zeros(len(network.baselines)), []
    for subset, baselines in members.items():
        width = network.delta[list(subset)].prod()
        if len(baselines) == 1:
            own[baselines] += width**2
        else:
            columns.append(width * np.bincount(baselines, minlength=len(own)))
    return full_rank(np.reshape(columns, (-1, len(own))).T), own


def _product_latent(network: Network) -> Latent:
    shared, own = _product_covariance(network)
    rank = int(np.count_nonzero(own)) + full_rank(shared[own == 0]).shape[1]

    @cache  # Only signals of several amplitudes ask, and for a wide network it would take seconds.
    def loadings() -> Array:
        return _product_loadings(shared, own, rank)

    return Latent(rank, lambda z: 1 + loadings() @ z, lambda z: linear_pulls(network, loadings())(z))


def _product_loadings(shared: Array, own: Array, rank: int) -> Array:
    """`rank` columns that stand for both parts of C."""
    values, vectors = np.linalg.eigh(shared @ shared.T + np.diag(own))
    largest = slice(len(values) - rank, None)
    return np.asarray(vectors[:, largest] * np.sqrt(np.maximum(values[largest], 0)))


def _product_marginal(network: Network) -> Marginal:
    shared, own = _product_covariance(network)
    if shared.shape[1] < len(own):
        return _WithOwnScatter(shared, own)
    return GaussianMarginal(_product_loadings(shared, own, len(own)))  # It has no more columns for holding both.


def per_baseline(network: Network) -> Backend:
    """C_kl = product of (1 + delta²) over the factors that k and l share, minus 1."""
    return Backend(network, _product_marginal, _product_latent(network))


def linearized(network: Network) -> Backend:
    """C = A diag(delta²) Aᵀ."""
    loadings = network.loadings()
    latent = Latent(loadings.shape[1], lambda z: 1 + loadings @ z, linear_pulls(network, loadings))
    return Backend(network, lambda part: GaussianMarginal(part.loadings()), latent)


def uncalibrated(network: Network) -> Backend:
    """lambda = 1."""
    return linearized(Network.exact(network.baselines))
