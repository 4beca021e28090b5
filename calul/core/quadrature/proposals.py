"""Importance proposals: distributions that put scattered points where a narrow posterior lies.

They live in z = logit(u), in which the unit cube has no faces. Each is a product of logistic distributions along
its own axes. That is nearly a Gaussian, but its tails are long enough to keep every point's weight small.
"""

import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array

LOGISTIC_SCALE = 0.62
"""The logistic's scale, in standard deviations of the Gaussian that it stands for. It makes a proposal an eighth wider.
"""
FITTING_STEPS = 12
POINTS_PER_PARAMETER = 6
"""A cluster is split only if each half keeps this many effective points for each entry of its covariance."""


def logit(u: Array) -> Array:
    """z = ln(u / (1 - u)), held finite at 0 and 1."""
    u = np.clip(u, 1e-15, 1 - 1e-15)
    return np.asarray(np.log(u / (1 - u)))


def logistic(z: Array) -> Array:
    """The inverse of `logit`."""
    return np.asarray(1 / (1 + np.exp(-z)))


def log_logistic_density(z: Array) -> Array:
    """ln of du / dz, summed over the last axis."""
    size = abs(z)
    return np.asarray(-size.sum(axis=-1) - 2 * np.log((1 + np.exp(-size)).prod(axis=-1)))


def effective_count(weights: Array) -> float:
    """How many points of equal weight these are worth: (sum of weights)² / sum of weights²."""
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights**2).sum())


@dataclass(frozen=True)
class Proposal:
    """A distribution in z that stands for the Gaussian of this mean and covariance, with longer tails."""

    mean: Array
    """(dimension,)."""
    root: Array
    """A lower triangular matrix whose product with its transpose is the covariance."""
    share: float
    """Roughly how much of the posterior's probability it covers."""

    @classmethod
    def fitted(cls, z: Array, weights: Array) -> "Proposal":
        """The proposal with the mean and covariance of points z (points, dimension). Its share is the sum of their
        weights.
        """
        mean = weights @ z / weights.sum()
        covariance = (z - mean).T * weights @ (z - mean) / weights.sum()
        covariance += np.diag(1e-8 * covariance.diagonal() + 1e-24)  # Keeps it positive definite.
        return cls(mean, np.linalg.cholesky(covariance), float(weights.sum()))

    def z_at(self, quantiles: Array) -> Array:
        """The points that have these `quantiles` (..., dimension) along its axes."""
        return np.asarray(self.mean + LOGISTIC_SCALE * logit(quantiles) @ self.root.T)

    def log_density(self, z: Array) -> Array:
        """ln of its normalized density, (...), at z of shape (..., dimension)."""
        scaled_root = LOGISTIC_SCALE * self.root
        whitened = (z - self.mean) @ np.linalg.inv(scaled_root).T
        return np.asarray(log_logistic_density(whitened) - np.log(scaled_root.diagonal()).sum())


def fitted_mixture(z: Array, weights: Array, most: int) -> list[Proposal]:
    """A few proposals that together follow points z (points, dimension), whose `weights` sum to 1.

    The points are split into clusters, which expectation maximization then softens.
    """
    fewest = POINTS_PER_PARAMETER * math.comb(z.shape[1] + 1, 2)
    mixture = [Proposal.fitted(z[cluster], weights[cluster]) for cluster in _clusters(z, weights, most, fewest)]
    if len(mixture) > 1:
        for _ in range(FITTING_STEPS):
            mixture = _refitted(mixture, z, weights, fewest / 3)
    return mixture


def _clusters(z: Array, weights: Array, most: int, fewest: int) -> list[Array]:
    """The indices of each cluster's points. The heaviest that is worth twice the `fewest` points is split next."""
    clusters = [np.arange(len(z))]
    while len(clusters) < most:
        can_split = np.array([effective_count(weights[cluster]) > 2 * fewest for cluster in clusters])
        masses = np.array([weights[cluster].sum() for cluster in clusters])
        heaviest = int(np.argmax(masses * can_split))
        if not can_split[heaviest]:
            break
        clusters += _halves(z, weights, clusters.pop(heaviest))
    return clusters


def _refitted(mixture: list[Proposal], z: Array, weights: Array, fewest: float) -> list[Proposal]:
    """One step of expectation maximization. Proposals worth under the `fewest` points are dropped, but never all."""
    log_densities = np.array([math.log(proposal.share) + proposal.log_density(z) for proposal in mixture])
    shared_weights = np.exp(log_densities - log_densities.max(axis=0))
    shared_weights *= weights / shared_weights.sum(axis=0)
    counts = np.array([effective_count(row) if row.any() else 0.0 for row in shared_weights])
    is_kept = counts >= min(fewest, counts.max())
    return [Proposal.fitted(z, row) for row in shared_weights[is_kept]]


def _halves(z: Array, weights: Array, cluster: Array) -> list[Array]:
    """A cluster's points on either side of its mean, along its longest axis."""
    whole = Proposal.fitted(z[cluster], weights[cluster])
    longest_axis = np.linalg.svd(whole.root)[0][:, 0]
    is_beyond = (z[cluster] - whole.mean) @ longest_axis > 0
    return [cluster[is_beyond], cluster[~is_beyond]]
