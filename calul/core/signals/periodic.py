"""A periodic signal of strain h0: the estimates measure mu = h0² (((1 + c²) / 2)² + c²) / 2.

c is the cosine of the inclination: 1 for `circular`, uniform for `isotropic`.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from calul.core.arrays import Array
from calul.core.posterior.limit import Problem
from calul.core.quadrature.interpolant import Interpolant
from calul.core.quadrature.panels import NESTED_TOLERANCES, marginalize


def response(cosine: Array) -> Array:
    """mu / h0²: 1/8 edge-on, 1 face-on."""
    return np.asarray((((1 + cosine**2) / 2) ** 2 + cosine**2) / 2)


@cache
def inclinations(count: int) -> tuple[Array, Array]:
    """The root of the response, as a column, and the weights, at the positive nodes of a Gauss-Legendre rule in c."""
    cosine, weights = leggauss(2 * count)
    return np.sqrt(response(cosine[count:]))[:, None], weights[count:]


def default_max(amplitude_max: Array, isotropic: bool) -> Array:
    """The h0 that gives `amplitude_max` at the least favourable inclination."""
    return np.asarray(np.sqrt(amplitude_max * (8 if isotropic else 1)))


def problem(amplitude: Problem, isotropic: bool) -> Problem:
    centre = np.sqrt(amplitude.centre)
    width = np.sqrt(amplitude.centre + amplitude.width) - centre
    bound = default_max(amplitude.default_max, isotropic)
    likelihood = amplitude.log_likelihood
    if not isotropic:
        return Problem(
            lambda rows, h0, level: likelihood(rows, h0**2, level),
            amplitude.levels,
            centre,
            width,
            bound,
            is_costly=amplitude.is_costly,
        )
    if amplitude.levels > 1:  # Every h0 and inclination asks for the same function of mu.
        likelihood = Interpolant(likelihood, amplitude.width)
    averaged = marginalize(
        lambda rows, h0, cosine, level: likelihood(rows, h0**2 * response(cosine), level),
        np.array([0.0, 1.0]),
        amplitude.levels,
    )
    return Problem(averaged, len(NESTED_TOLERANCES), centre, np.maximum(width, centre / 2), bound)
