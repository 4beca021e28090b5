"""Guesses at where an element's posterior lies. A poor guess costs another try, never accuracy."""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.maps.elements import PAST_BOUND, Elements
from calul.core.signals.response import Response

BULK = 3.0
"""Sigmas past the estimate over which the nodes are evenly spread. Beyond, they thin out to follow a tail."""
LEAST_STRETCH = 1.5
"""Of a grid in mu. Weak elements all get this one, so that they are solved together."""
NODES_PER_WIDTH = 3.3
"""The fewest, per width of the peak, with which a series is worth trying. With far fewer the peak could hide."""


@dataclass(frozen=True)
class Ranges:
    """Per element: where its series ends, its `Grid`'s stretch and cut, and the fewest nodes that could resolve it."""

    end: Array
    stretch: Array
    cut: Array
    least_count: Array


def _log_normal_reach(x: Array, epsilon: Array, radius: Array) -> Array:
    """About the largest (x + n) exp(epsilon c) with n² + c² = radius²."""
    slope = epsilon * (x + radius)
    n = radius / np.sqrt(1 + slope**2 / 2)
    c = radius * slope / np.sqrt(2 + slope**2)
    return np.asarray(np.maximum((x + n) * np.exp(epsilon * c), x + radius))


def _gaussian_reach(x: Array, epsilon: Array, radius: Array) -> Array:
    """The largest (x + n) / (1 - epsilon c) with n² + c² = radius². It is infinite if lambda can reach 0."""
    room = 1 - (epsilon * radius) ** 2
    return np.where(room > 0, (x + radius * np.sqrt(room + (epsilon * x) ** 2)) / room, np.inf)


def _curable_misfit(elements: Elements) -> Array:
    """The chi² by which the baselines disagree, as far as calibration at another mu could explain it."""
    power = (elements.snr**2).sum(axis=0)
    pliancy = elements.epsilon**2 * power
    return np.asarray((power - elements.estimate**2) * pliancy / (1 + pliancy))


def guess(backend: Backend, elements: Elements, response: Response, sigmas: Array) -> Ranges:
    """Ranges that end where the likelihood has fallen by `sigmas`² / 2, or else at ten times the prior's bound."""
    x, epsilon = elements.estimate, elements.epsilon
    excluded = np.maximum(elements.lower**response.power - x, 0)
    radius = np.sqrt(excluded**2 + sigmas**2 + _curable_misfit(elements))
    reach = (_log_normal_reach if backend.factored else _gaussian_reach)(x, epsilon, radius)
    furthest = PAST_BOUND * elements.upper
    end = np.fmin(response.unit(reach), furthest)
    last_mu = end**response.power
    centre = np.clip(x, 0, last_mu)
    ideal = np.arcsinh(last_mu / (centre + BULK))
    stretch = np.where(ideal < 2, LEAST_STRETCH, np.round(ideal))  # Few values, so that few grids serve all.
    spacing = stretch * np.sqrt(centre**2 + (last_mu / np.sinh(stretch)) ** 2)
    width = np.sqrt(1 + (epsilon * centre) ** 2)
    return Ranges(end, stretch / response.power, end == furthest, NODES_PER_WIDTH * spacing / width)
