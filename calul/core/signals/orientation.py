"""How much of a periodic source each baseline measures, by its inclination and its polarization angle psi.

With c = cos(inclination), A+ = (1 + c²) / 2 and Ax = c, and sums over a sidereal day, baseline IJ measures

    mu / h0² = sum of G (A+² F+_I F+_J + Ax² Fx_I Fx_J) / sum of G²,    G = F+_I F+_J + Fx_I Fx_J.

Turning psi multiplies F = F+ + i Fx by exp(2 i psi). So this is (A+² + Ax²) / 2 + Re(rho exp(4 i psi)) (A+² - Ax²) / 2,
where rho = sum of G F_I F_J / sum of G² at psi = 0 is the baseline's polarization term.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from calul.core.arrays import Array
from calul.core.detectors.overlap import Site
from calul.core.quadrature.rules import Rule
from calul.core.signals import periodic

HOUR_ANGLES = 16
"""The products in rho are sums of up to the eighth harmonic of a day, so this many times give their exact means."""
RULE_SIZES = [(2, 2), (4, 4), (5, 6), (7, 8), (9, 11), (12, 15), (16, 20), (22, 27), (30, 36), (42, 50), (60, 70)]
RULE_SIZES += [(85, 100), (120, 140), (170, 200)]
"""For each rule: its inclinations, and its values of psi edge-on."""
ANGLE_DECAY = 1.4
"""About how many e-folds an edge-on source's likelihood falls from one harmonic of 4 psi to the next."""
GOLDEN_TURN = (math.sqrt(5) - 1) / 2


def polarization_term(first: Site, second: Site, declination: float) -> complex:
    """rho, for a baseline that observes a source at this `declination`, in degrees, evenly over a sidereal day."""
    angle = 2 * np.pi * np.arange(HOUR_ANGLES) / HOUR_ANGLES
    sine = math.sin(math.radians(declination))
    cosine = math.cos(math.radians(declination))
    east = np.array([-np.sin(angle), np.cos(angle), np.zeros(HOUR_ANGLES)])
    north = np.array([-sine * np.cos(angle), -sine * np.sin(angle), np.full(HOUR_ANGLES, cosine)])
    circular = east + 1j * north
    f_first, f_second = (np.einsum("it,ij,jt->t", circular, site.tensor, circular) for site in (first, second))
    g = (f_first * f_second.conj()).real
    return complex((g * f_first * f_second).sum() / (g**2).sum())


def _linear_power(cosine: Array) -> Array:
    """(A+² - Ax²) / 2: the part of mu / h0² that psi turns."""
    return np.asarray((1 - cosine**2) ** 2 / 8)


def responses(terms: tuple[complex, ...], cosine: Array, angle: Array) -> Array:
    """mu / h0², (baselines, ...), for the baselines' `terms` rho, at each `cosine` of inclination and `angle` 4 psi."""
    rho = np.reshape(terms, (-1, *[1] * angle.ndim))
    turned = rho.real * np.cos(angle) - rho.imag * np.sin(angle)
    return np.asarray(periodic.response(cosine) + _linear_power(cosine) * turned)


@cache
def rule(index: int) -> Rule:
    """A rule for the mean over all orientations. The two rows of its nodes are c and 4 psi.

    The nearer a source is to face-on, the less psi matters, and the fewer values of it there are.
    """
    inclinations, most_angles = RULE_SIZES[index]
    cosines, weights = (values[inclinations:] for values in leggauss(2 * inclinations))  # The response is even in c.
    linear_share = _linear_power(cosines) / periodic.response(cosines)
    counts = np.ceil(most_angles * ANGLE_DECAY / (ANGLE_DECAY - np.log(linear_share))).astype(int)
    # Each ring starts at another angle, so that their errors do not add up.
    angles = [2 * np.pi * (np.arange(count) + ring * GOLDEN_TURN) / count for ring, count in enumerate(counts)]
    return Rule(np.array([np.repeat(cosines, counts), np.concatenate(angles)]), np.repeat(weights / counts, counts))


def rule_size(index: int) -> int:
    """About how many nodes that rule has, without building it."""
    inclinations, most_angles = RULE_SIZES[index]
    return inclinations * most_angles // 2
