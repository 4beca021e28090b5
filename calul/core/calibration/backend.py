"""What every marginalization method offers.

Whatever the signal, baseline k enters through two inner products: a_k of the signal with itself, and b_k of the
signal with the data. For an amplitude mu they are mu² / sigma² and mu x / sigma². The likelihood (Whelan et al.,
arXiv:1205.3112, equation 8), divided by that of noise alone, is then

    exp( sum over k of  lambda_k b_k - lambda_k² a_k / 2 )

A backend averages that over the calibration lambda. For signals that must be integrated first, it also gives lambda
as a function of a standard normal vector z.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.network import Network
from calul.core.quadrature.sequences import MOST_TENSOR_DIMENSIONS
from calul.errors import InputError

MOST_DIMENSIONS = 12
"""The most dimensions that a numerical integral over the calibration may have."""


class Marginal(Protocol):
    """The average over calibration for one connected group of baselines."""

    @property
    def dimension(self) -> int:
        """The number of dimensions that are integrated numerically; 0 for a closed form."""

    @property
    def levels(self) -> int:
        """How many levels of effort there are; 1 for a closed form."""

    def __call__(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """ln of the averaged likelihood ratio and its relative error, (points,), for a and b (baselines, points)."""


@dataclass(frozen=True)
class Latent:
    """The calibration as a function of a standard normal vector z, of shape (..., dimension, points)."""

    dimension: int
    calibration: Callable[[Array], Array]
    """Gives lambda, (..., baselines, points)."""
    pulls: Callable[[Array], Array]
    """Gives each factor's distance from its nominal value in units of its delta, (..., factors, points)."""


@dataclass(frozen=True)
class Factored:
    """A connected group's calibration as exp(`common` c) `shape`(z), for independent standard normal c and z.

    c only rescales the signal, so its integral need not multiply the nodes of the others.
    """

    common: float
    """The standard deviation of the part of ln lambda that all baselines share; 0 if none splits off."""
    dimension: int
    """The length of z."""
    shape: Callable[[Array], Array]
    """Gives the rest of lambda, (baselines, points), for z of shape (dimension, points)."""
    missed_tail: float = 0.0
    """The likelihood, relative to its peak, that may remain in a tail which rules on the prior do not reach."""
    extra_nodes: int = 0
    """How many more nodes the first direction of z needs, if that moves all baselines together."""


@dataclass(frozen=True)
class Backend:
    """One method, applied to one network."""

    network: Network
    marginal: Callable[[Network], Marginal]
    """Builds the average for one connected group of baselines."""
    latent: Latent
    factored: Callable[[Network], Factored] | None = None
    """Builds a group's `Factored`. It is given where lambda stays clear of 0, so that a rule on its prior is quick."""

    @cached_property
    def _groups(self) -> list[tuple[Array, Marginal]]:
        """For each connected group, the indices of its baselines and its average."""
        return [(baselines, self.marginal(group)) for baselines, group in self.network.connected()]

    @property
    def prior_nodes_suffice(self) -> bool:
        """Whether a weak signal is best served by a rule placed on the prior of `latent`."""
        return self.factored is not None

    @property
    def levels(self) -> int:
        """How many levels of effort `log_likelihood` has."""
        return max(marginal.levels for _, marginal in self._groups)

    @property
    def is_costly(self) -> bool:
        """Whether some group needs a sparse rule."""
        return any(marginal.dimension > MOST_TENSOR_DIMENSIONS for _, marginal in self._groups)

    def log_likelihood(self, a: Array, b: Array, level: int) -> tuple[Array, Array]:
        """ln of the marginalized likelihood ratio and its relative error, (...), for a and b (baselines, ...)."""
        shape = a.shape[1:]
        a = a.reshape(len(a), -1)
        b = b.reshape(len(b), -1)
        if len(self._groups) == 1:  # This spares a copy of a and b.
            _, marginal = self._groups[0]
            log_ratio, error = marginal(a, b, level)
        else:  # The groups are independent, so both their logarithms and their relative errors add.
            by_group = [marginal(a[baselines], b[baselines], level) for baselines, marginal in self._groups]
            log_ratio, error = np.sum(by_group, axis=0)
        return log_ratio.reshape(shape), error.reshape(shape)


def require_tractable(dimension: int, network: Network) -> None:
    """Refuse a numerical integral over more than `MOST_DIMENSIONS`."""
    if dimension > MOST_DIMENSIONS:
        raise InputError(
            f"calibration.method: `numerical` integrates over at most {MOST_DIMENSIONS} connected factors, "
            f"and this network has {len(network.factors)}. Use `linearized` or `per-baseline`, which "
            "have closed forms for any network."
        )


def linear_pulls(network: Network, loadings: Array) -> Callable[[Array], Array]:
    """`Latent.pulls`, where lambda or its logarithm moves by `loadings @ z`.

    The baselines may not fix every factor, so these are the pulls' means given z.
    """
    return lambda z: (np.linalg.pinv(loadings) @ network.spread).T @ z
