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
    """mu / h0² at this cosine of the inclination: 1/8 edge-on, 1 face-on."""
    return np.asarray((((1 + cosine**2) / 2) ** 2 + cosine**2) / 2)


@cache
def inclinations(count: int) -> tuple[Array, Array]:
    """A rule for the isotropic average: the root of the `response`, (count, 1), and weights that sum to 1, (count,).

    The response is even in c, so these are the positive nodes of a Gauss-Legendre rule of twice as many.
    """
    cosine, weights = leggauss(2 * count)
    return np.sqrt(response(cosine[count:]))[:, None], weights[count:]


def default_max(amplitude_max: Array, isotropic: bool) -> Array:
    """The h0 that gives mu = `amplitude_max` at the least favourable inclination."""
    return np.asarray(np.sqrt(amplitude_max * (8 if isotropic else 1)))


def problem(amplitude: Problem, isotropic: bool) -> Problem:
    """The likelihood of h0, from that of the `amplitude` mu. If `isotropic`, it is averaged over the inclination."""
    centre = np.sqrt(amplitude.centre)
    width = np.sqrt(amplitude.centre + amplitude.width) - centre
    bound = default_max(amplitude.default_max, isotropic)
    of_mu = amplitude.log_likelihood
    if not isotropic:
        return Problem(
            lambda rows, h0, level: of_mu(rows, h0**2, level),
            levels=amplitude.levels,
            centre=centre,
            width=width,
            default_max=bound,
            is_costly=amplitude.is_costly,
        )

    if amplitude.levels > 1:  # It has no closed form, and every h0 and inclination asks for the same function of mu.
        of_mu = Interpolant(of_mu, amplitude.width)
    averaged = marginalize(
        lambda rows, h0, cosine, level: of_mu(rows, h0**2 * response(cosine), level),
        edges=np.array([0.0, 1.0]),
        levels=amplitude.levels,
    )
    width = np.maximum(width, centre / 2)  # The unknown inclination blurs even a loud signal's h0.
    return Problem(averaged, len(NESTED_TOLERANCES), centre, width, bound)
