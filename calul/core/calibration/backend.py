"""What every marginalization method offers.

Whatever the signal, baseline k enters through two numbers a_k and b_k, and the likelihood ratio to
noise is exp(sum of lambda_k b_k - lambda_k² a_k / 2). A backend averages that over the calibration
lambda. For signals that must be integrated first, it also gives lambda as a function of a standard
normal vector.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.calibration.network import Network
from calul.core.quadrature.sequences import MOST_TENSOR_DIMENSIONS
from calul.errors import InputError

MOST_DIMENSIONS = 12


class Marginal(Protocol):
    """The average over calibration for one connected group of baselines."""

    @property
    def dimension(self) -> int:
        """Of its quadrature."""

    @property
    def levels(self) -> int:
        """How many levels of effort there are; 1 for a closed form."""

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """ln of the likelihood ratio and its relative error, for a and b of shape (baselines, points)."""


@dataclass(frozen=True)
class Latent:
    """The calibration as a function of z ~ N(0, 1), where z has shape (..., dimension, points)."""

    dimension: int
    calibration: Callable[[Array], Array]
    """lambda, (..., baselines, points)."""
    pulls: Callable[[Array], Array]
    """Each factor's distance from its nominal value in units of its delta, (..., factors, points)."""


@dataclass(frozen=True)
class Factored:
    """A connected group's calibration as exp(`common` c) `shape`(z), for independent standard normal c and z.

    c only rescales the signal, so its integral need not multiply the nodes of the others.
    """

    common: float
    dimension: int
    shape: Callable[[Array], Array]
    """(baselines, points), for z of shape (dimension, points)."""
    missed_tail: float = 0.0
    """The likelihood, against its peak, that may remain in a tail which rules on the prior do not reach."""
    extra_nodes: int = 0
    """How many more nodes the first direction of z needs, if that moves all baselines together."""


@dataclass(frozen=True)
class Backend:
    network: Network
    marginal: Callable[[Network], Marginal]
    latent: Latent
    factored: Callable[[Network], Factored] | None = None
    """For each group, where lambda stays clear of 0 and a rule placed on its prior is the quickest way."""

    @cached_property
    def _groups(self) -> list[tuple[Array, Marginal]]:
        return [(members, self.marginal(part)) for members, part in self.network.connected()]

    @property
    def prior_nodes_suffice(self) -> bool:
        """Whether a weak signal is best served by a rule placed on the prior of `latent`."""
        return self.factored is not None

    @property
    def levels(self) -> int:
        return max(marginal.levels for _, marginal in self._groups)

    @property
    def is_costly(self) -> bool:
        """Whether some group needs a sparse rule."""
        return any(marginal.dimension > MOST_TENSOR_DIMENSIONS for _, marginal in self._groups)

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """ln of the marginalized likelihood ratio and its relative error. Baselines run along axis 0."""
        shape = a.shape[1:]
        a, b = a.reshape(len(a), -1), b.reshape(len(b), -1)
        if len(self._groups) == 1:
            value, error = self._groups[0][1](a, b, level)
        else:
            value, error = np.sum([f(a[members], b[members], level) for members, f in self._groups], axis=0)
        return value.reshape(shape), error.reshape(shape)


def require_tractable(dimension: int, network: Network) -> None:
    if dimension > MOST_DIMENSIONS:
        raise InputError(
            f"calibration.method: `numerical` integrates over at most {MOST_DIMENSIONS} connected factors, "
            f"and this network has {len(network.factors)}. Use `linearized` or `per-baseline`, which "
            "have closed forms for any network."
        )


def on_prior_nodes(calibration: Array, weights: Array, a: Array, b: Array) -> Array:
    """The likelihood ratio of a weak signal, averaged over fixed values of lambda, (baselines, nodes)."""
    terms, both = np.vstack([calibration, -0.5 * calibration**2]).T, np.vstack([b, a]).reshape(2 * len(a), -1)
    value = np.empty(both.shape[1])
    for part in chunks(len(value), CACHE_SIZE // 2 // len(terms)):
        exponent = terms @ both[:, part]
        np.maximum(exponent, -200, out=exponent)  # Underflow would be slow.
        value[part] = weights @ np.exp(exponent, out=exponent)
    return value.reshape(a.shape[1:])


def linear_pulls(network: Network, loadings: Array) -> Callable[[Array], Array]:
    """Each factor's expected pull given z, where lambda or its logarithm moves by `loadings @ z`."""
    return lambda z: (np.linalg.pinv(loadings) @ network.spread).T @ z
