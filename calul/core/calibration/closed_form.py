"""The methods whose lambda is Gaussian with mean 1 (Whelan et al., arXiv:1205.3112, section 2).

Write the covariance of lambda as C = L Lᵀ, and call L the loadings. With lambda = 1 + L z the exponent is quadratic in
the standard normal z. So ln of its average is its maximum over z, less half of ln det(1 + Lᵀ diag(a) L). That equals
the paper's equation 16 with M = (diag sigma² + mu² C)⁻¹, and never inverts C.
"""

import itertools
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.backend import Backend, Latent, Marginal, linear_pulls
from calul.core.calibration.network import Network, full_rank

FEWEST_POINTS = 256
"""The fewest points in one pass. With fewer, a wide network would fit the cache, but Python's loops would take the
time.
"""


def uncalibrated(network: Network) -> Backend:
    """The method `none`: lambda = 1."""
    return linearized(Network.exact(network.baselines))


def linearized(network: Network) -> Backend:
    """The method of the paper's section 2.2: C = A diag(delta²) Aᵀ, where A is the network's incidence matrix."""
    loadings = network.loadings()
    latent = Latent(loadings.shape[1], lambda z: 1 + loadings @ z, linear_pulls(network, loadings))
    return Backend(network, lambda group: GaussianMarginal(group.loadings()), latent)


def per_baseline(network: Network) -> Backend:
    """The method of section 2.1: C_kl is the product of (1 + delta²) over the factors that k and l share, minus 1."""
    return Backend(network, _per_baseline_marginal, _per_baseline_latent(network))


class GaussianMarginal:
    """The `Marginal` for lambda = 1 + `loadings` @ z, where `loadings` is (baselines, rank). It is exact."""

    dimension = 0
    levels = 1

    def __init__(self, loadings: Array) -> None:
        self.loadings = loadings

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        log_ratio = np.empty(a.shape[1])
        numbers_per_point = len(a) + self.loadings.shape[1] ** 2 // 2
        for chunk in chunks(len(log_ratio), max(CACHE_SIZE // numbers_per_point, FEWEST_POINTS)):
            log_ratio[chunk] = self._log_likelihood(a[:, chunk], b[:, chunk])
        return log_ratio, np.zeros(len(log_ratio))

    def _log_likelihood(self, a: Array, b: Array) -> Array:
        """The maximum lies where (1 + Lᵀ diag(a) L) z = Lᵀ (b - a)."""
        loadings = self.loadings
        upper_rows = [(loadings[:, i:] * loadings[:, i, None]).T @ a for i in range(loadings.shape[1])]
        z, pivots = solve_in_place(upper_rows, loadings.T @ (b - a))

        # The exponent is evaluated at its maximum: the expanded form cancels badly when a is large.
        calibration = loadings @ z
        calibration += 1
        linear = np.einsum("kn,kn->n", calibration, b)
        quadratic = np.einsum("kn,kn,kn->n", calibration, calibration, a)
        z_squared = np.einsum("jn,jn->n", z, z)
        log_determinant = _log_product(pivots)
        return np.asarray(linear - 0.5 * quadratic - 0.5 * (z_squared + log_determinant))


def solve_in_place(upper_rows: list[Array], right_side: Array, least_pivot: float = 1.0) -> tuple[Array, Array]:
    """Solve (1 + S) z = `right_side` by Gaussian elimination, for all points at once. Both arguments are overwritten.

    `upper_rows[i]` is row i of the symmetric S from its diagonal on, (rank - i, points). Returns z and the pivots,
    whose product is the determinant; both (rank, points). LAPACK would be called once per tiny matrix.
    A pivot below `least_pivot` is raised to it. If S is positive, only rounding can put one below 1.
    """
    z = right_side
    pivots = np.empty(z.shape)
    for i, (row, pivot) in enumerate(zip(upper_rows, pivots, strict=True)):
        np.maximum(row[0], least_pivot - 1, out=pivot)
        pivot += 1
        multipliers = row[1:] / pivot
        for j in range(i + 1, len(upper_rows)):
            upper_rows[j] -= multipliers[j - i - 1] * row[j - i :]
        multipliers *= z[i]
        z[i + 1 :] -= multipliers

    for i in reversed(range(len(upper_rows))):
        z[i] -= np.einsum("jn,jn->n", upper_rows[i][1:], z[i + 1 :])
        z[i] /= pivots[i]
    return z, pivots


def _log_product(factors: Array) -> Array:
    """ln of the product along axis 0, with one logarithm unless that overflows."""
    with np.errstate(over="ignore"):
        product = factors.prod(axis=0)
    return np.asarray(np.log(product) if np.isfinite(product).all() else np.log(factors).sum(axis=0))


class _SplitCovariance(NamedTuple):
    """C = `shared` @ `shared`ᵀ + diag(`unshared_variance`)."""

    shared: Array
    """(baselines, columns)."""
    unshared_variance: Array
    """(baselines,)."""

    def loadings(self, rank: int) -> Array:
        """L, (baselines, rank), for both terms of C together."""
        eigenvalues, eigenvectors = np.linalg.eigh(self.shared @ self.shared.T + np.diag(self.unshared_variance))
        largest = slice(len(eigenvalues) - rank, None)
        return np.asarray(eigenvectors[:, largest] * np.sqrt(np.maximum(eigenvalues[largest], 0)))


class _SplitMarginal(GaussianMarginal):
    """Each baseline's unshared error is averaged first. That only shrinks its a and b, and adds a term."""

    def __init__(self, covariance: _SplitCovariance) -> None:
        super().__init__(covariance.shared)
        self.unshared_variance = covariance.unshared_variance

    def _log_likelihood(self, a: Array, b: Array) -> Array:
        widening = 1 + self.unshared_variance[:, None] * a
        shrunk_b = b / widening
        unshared_term = 0.5 * (self.unshared_variance @ (b * shrunk_b) - _log_product(widening))
        return np.asarray(super()._log_likelihood(a / widening, shrunk_b) + unshared_term)


def _per_baseline_covariance(network: Network) -> _SplitCovariance:
    """The C of `per_baseline`.

    Multiplied out, C_kl is the sum of the products of delta², over every set of factors that k and l share. A pair
    of instruments mostly belongs to one baseline, so `shared` has about one column per instrument, not per baseline.
    """
    baselines_with: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for baseline, row in enumerate(network.incidence):
        factors = np.flatnonzero(row).tolist()
        for size in range(1, len(factors) + 1):
            for subset in itertools.combinations(factors, size):
                baselines_with[subset].append(baseline)

    count = len(network.baselines)
    unshared_variance = np.zeros(count)
    columns = []
    for subset, baselines in baselines_with.items():
        width = network.delta[list(subset)].prod()
        if len(baselines) == 1:
            unshared_variance[baselines] += width**2
        else:
            columns.append(width * np.bincount(baselines, minlength=count))
    shared = np.reshape(columns, (-1, count)).T
    return _SplitCovariance(full_rank(shared), unshared_variance)


def _per_baseline_marginal(network: Network) -> Marginal:
    covariance = _per_baseline_covariance(network)
    baselines, columns = covariance.shared.shape
    if columns < baselines:
        return _SplitMarginal(covariance)
    return GaussianMarginal(covariance.loadings(baselines))  # The split would save no column.


def _per_baseline_latent(network: Network) -> Latent:
    covariance = _per_baseline_covariance(network)
    has_unshared = covariance.unshared_variance > 0
    rank = int(has_unshared.sum()) + full_rank(covariance.shared[~has_unshared]).shape[1]

    @cache  # Only signals of several amplitudes ask, and for a wide network it would take seconds.
    def loadings() -> Array:
        return covariance.loadings(rank)

    return Latent(rank, lambda z: 1 + loadings() @ z, lambda z: linear_pulls(network, loadings())(z))
