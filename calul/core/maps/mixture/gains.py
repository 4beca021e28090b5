"""The calibration's part of the baselines' gains: exp(`common` c) times a shape, for standard normal c and z."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array, distinct
from calul.core.calibration.backend import Backend
from calul.core.calibration.envelopes.pointwise import LocalErrors
from calul.core.calibration.gaussian_factors import NARROW

LEAST_COMMON = 0.01
COMMON_RATIO = 1.4
"""A calibration over frequency takes its `common` from a series with this ratio, and leaves the rest in its shape.
Each value needs a table, and a larger rest needs a finer rule."""

Shapes = Callable[[Array], Array]
"""Gives the shape at a rule's nodes for the elements with these indices: (baselines, nodes, elements), or
(baselines, nodes) if it is the same for all."""


@dataclass(frozen=True)
class Gains:
    """The calibration of some elements."""

    common: float
    dimension: int
    """The length of z."""
    at: Callable[[Array], Shapes]
    """Takes the nodes z, (dimension, nodes)."""
    variance: Array
    """About that of ln shape, (baselines, elements) or (baselines, 1)."""
    missed_tail: Array | float = 0.0
    """The likelihood, relative to its peak, that may remain in a tail which rules on the prior do not reach."""


def _tail_of_gaussian(variance: Array) -> Array:
    """Any signal fits the data where a Gaussian lambda is 0. This is the prior there, for each element."""
    return np.asarray(np.exp(-0.5 / variance.max(axis=0, initial=1e-300)))


def of_network(backend: Backend) -> Gains | None:
    """The gains under a calibration that all elements share. None if lambda may come near 0."""
    network = backend.network
    variance = network.epsilon[:, None] ** 2

    def same_for_all(shape: Callable[[Array], Array]) -> Callable[[Array], Shapes]:
        def at(z: Array) -> Shapes:
            values = shape(z)
            return lambda _: values

        return at

    if backend.factored:
        factored = backend.factored(network)
        variance = np.maximum(variance - factored.common**2, 0)
        return Gains(factored.common, factored.dimension, same_for_all(factored.shape), variance, factored.missed_tail)
    if network.epsilon.max() > NARROW:
        return None
    latent = backend.latent
    return Gains(0.0, latent.dimension, same_for_all(latent.calibration), variance, _tail_of_gaussian(variance).item())


def _linearized(errors: LocalErrors) -> Gains:
    slopes = errors.magnitude_modes - np.tan(errors.phase)[:, None] * errors.phase_modes
    median = errors.median[:, None]
    variance = (slopes**2).sum(axis=1)

    def at(z: Array) -> Shapes:
        return lambda indices: median[..., indices] * (1 + z.T @ slopes[..., indices])

    return Gains(0.0, errors.dimension, at, variance, _tail_of_gaussian(variance))


def _numerical(errors: LocalErrors, common: float) -> Gains:
    errors = errors.without_common(common)
    # The medians go in as the modes of one more coordinate, which is 1 at every node.
    magnitude = np.concatenate([errors.magnitude_modes, errors.magnitude[:, None]], axis=1)
    phase = np.concatenate([errors.phase_modes, errors.phase[:, None]], axis=1)

    def at(z: Array) -> Shapes:
        nodes = np.vstack([z, np.ones(z.shape[1])]).T

        def shapes(indices: Array) -> Array:
            size = nodes @ magnitude.take(indices, axis=-1)
            angle = nodes @ phase.take(indices, axis=-1)
            np.exp(size, out=size)
            size *= np.cos(angle, out=angle)
            return np.asarray(size)

        return shapes

    phase_variance = (errors.phase_modes**2).sum(axis=1)
    variance = (errors.magnitude_modes**2).sum(axis=1) + phase_variance**2
    angle_to_zero_gain = np.maximum(np.pi / 2 - abs(errors.phase), 1e-9)
    return Gains(common, errors.dimension, at, variance, _tail_of_gaussian(phase_variance / angle_to_zero_gain**2))


def of_frequencies(method: str, errors: LocalErrors) -> Iterator[tuple[Array, Gains]]:
    """The indices of each set of elements that share a `common`, and their gains."""
    if method == "linearized":
        yield np.arange(len(errors)), _linearized(errors)
        return
    steps = np.floor(np.log(np.maximum(errors.largest_common(), 1e-300) / LEAST_COMMON) / math.log(COMMON_RATIO))
    commons = np.where(steps >= 0, LEAST_COMMON * COMMON_RATIO**steps, 0.0)
    for common in distinct(commons):
        indices = np.flatnonzero(commons == common)
        yield indices, _numerical(errors[indices], float(common))
