"""Guesses at where an element's posterior lies. A poor guess costs another try, never accuracy.

Here x is the combined estimate in units of its sigma. A signal mu gives x = lambda mu - n, for noise n and a
calibration lambda that is c sigmas from 1. The likelihood has fallen by radius² / 2 where n² + c² = radius².
"""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Backend
from calul.core.maps.elements import PAST_BOUND, Elements
from calul.core.signals.response import Response

EVEN_SIGMAS = 3.0
"""The nodes are evenly spread up to this many sigmas past the estimate. Beyond, they thin out to follow a tail."""
LEAST_STRETCH = 1.5
"""The stretch of a grid in mu that all weak elements get, so that they are solved together."""
NODES_PER_WIDTH = 3.3
"""A series is worth trying if it has this many nodes per width of the peak. With far fewer the peak could hide."""


@dataclass(frozen=True)
class Ranges:
    """Each array has an entry per element. `stretch` and `is_cut` are those of its `Grid`."""

    end: Array
    """The largest value of the limited quantity that the series covers."""
    stretch: Array
    is_cut: Array
    fewest_nodes: Array
    """The fewest nodes with which the grid can resolve the peak."""


def _largest_mu_log_normal(x: Array, epsilon: Array, radius: Array) -> Array:
    """About the largest (x + n) exp(epsilon c) with n² + c² = radius²."""
    slope = epsilon * (x + radius)
    n = radius / np.sqrt(1 + slope**2 / 2)
    c = radius * slope / np.sqrt(2 + slope**2)
    return np.asarray(np.maximum((x + n) * np.exp(epsilon * c), x + radius))


def _largest_mu_gaussian(x: Array, epsilon: Array, radius: Array) -> Array:
    """The largest (x + n) / (1 - epsilon c) with n² + c² = radius². It is infinite if lambda can reach 0."""
    margin = 1 - (epsilon * radius) ** 2
    return np.where(margin > 0, (x + radius * np.sqrt(margin + (epsilon * x) ** 2)) / margin, np.inf)


def _misfit_that_calibration_explains(elements: Elements) -> Array:
    """The part of the chi² between the baselines that calibration could take up at another mu."""
    snr_squared = (elements.snr**2).sum(axis=0)
    chi_squared = snr_squared - elements.estimate**2
    variance_ratio = elements.epsilon**2 * snr_squared  # The calibration's variance over the noise's.
    return np.asarray(chi_squared * variance_ratio / (1 + variance_ratio))


def guess(backend: Backend, elements: Elements, response: Response, sigmas: Array) -> Ranges:
    """Ranges that end where ln L has fallen by `sigmas`² / 2, or else at ten times the prior's upper bound."""
    x = elements.estimate
    sigmas_up_to_min = np.maximum(elements.prior_min**response.power - x, 0)
    radius = np.sqrt(sigmas_up_to_min**2 + sigmas**2 + _misfit_that_calibration_explains(elements))
    largest_mu = _largest_mu_log_normal if backend.factored else _largest_mu_gaussian
    furthest_end = PAST_BOUND * elements.prior_max
    end = np.fmin(response.unit(largest_mu(x, elements.epsilon, radius)), furthest_end)

    last_mu = end**response.power
    peak_mu = np.clip(x, 0, last_mu)
    ideal_stretch = np.arcsinh(last_mu / (peak_mu + EVEN_SIGMAS))
    stretch = np.where(ideal_stretch < 2, LEAST_STRETCH, np.round(ideal_stretch))  # So that few grids serve all.

    spacing_times_count = stretch * np.sqrt(peak_mu**2 + (last_mu / np.sinh(stretch)) ** 2)  # At the peak.
    peak_width = np.sqrt(1 + (elements.epsilon * peak_mu) ** 2)
    fewest_nodes = NODES_PER_WIDTH * spacing_times_count / peak_width
    return Ranges(end, stretch / response.power, is_cut=end == furthest_end, fewest_nodes=fewest_nodes)
