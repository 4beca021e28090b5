"""Overlap functions of two interferometers for isotropic backgrounds of each polarization.

With detector tensors D = (x xᵀ - y yᵀ) / 2, the unit vector s and the distance d between the vertices:

    gamma(f) = [D1:D2, (D1 s)·(D2 s), (s D1 s)(s D2 s)] M [j0(z), j2(z), j4(z)]ᵀ,    z = 2 pi f d / c

x and y are the arms, j_n is a spherical Bessel function, and each polarization has its own constant matrix M.
Circular polarization, which is the Stokes parameter V of a tensor background, has

    gamma_V(f) = eps_abc s_a (D1 D2)_bc (4 j1 - j3) + 5 s·((D1 s) × (D2 s)) j3

s points from the second detector to the first. That sign is pygwb's, and the order of the two does not matter.
"""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array

LIGHT_SPEED = 299_792_458.0
"""In m/s."""
_MATRICES = {
    "tensor": np.array([[28, -40, 2], [0, 120, -20], [0, 0, 35]]) / 14,
    "vector": np.array([[7, 5, -2], [0, -15, 20], [0, 0, -35]]) * 2 / 7,
    "scalar": np.array([[14, 20, 6], [0, -60, -60], [0, 0, 105]]) / 21,
}
POLARIZATIONS = tuple(_MATRICES)
STOKES_V = "circularly polarized"
"""The key of gamma_V among the overlap functions."""
LARGEST_RATIO = 100.0
"""The largest ratio of another polarization's overlap function to the search's that is trusted. Near a zero of the
search's, a larger one hangs on the last digits of the geometry."""

Vector = tuple[float, ...]


@dataclass(frozen=True)
class Site:
    """In Earth-fixed coordinates: the vertex in metres, and each arm as a unit vector."""

    vertex: Vector
    x: Vector
    y: Vector

    @property
    def tensor(self) -> Array:
        """The detector tensor D, (3, 3)."""
        return np.asarray((np.outer(self.x, self.x) - np.outer(self.y, self.y)) / 2)


SITES = {
    "H1": Site(
        (-2161414.92636, -3834695.17889, 4600350.22664),
        (-0.223892661542, 0.799830627461, 0.556904878308),
        (-0.913978185739, 0.026094039886, -0.40492342125),
    ),
    "L1": Site(
        (-74276.04472, -5496283.71971, 3224257.01744),
        (-0.954574121533, -0.141580773405, -0.262189113242),
        (0.297741568936, -0.487910336472, -0.820544612859),
    ),
    "V1": Site(
        (4546374.099, 842989.69763, 4378576.96241),
        (-0.70045821479, 0.208489486188, 0.68256166277),
        (-0.053792553682, -0.969081805486, 0.240804517077),
    ),
    "K1": Site(
        (-3777336.02393, 3484898.41099, 3765313.69669),
        (-0.375904079502, -0.836158340991, 0.399418767468),
        (0.716437902188, 0.011140815229, 0.697561907321),
    ),
    "G1": Site(
        (3856309.94926, 666598.95632, 5019641.41725),
        (-0.44530676416, 0.866513544904, 0.225513108911),
        (-0.626057589255, -0.552186059244, 0.550583736513),
    ),
    "I1": Site(
        (1348971.15479, 5857428.26577, 2127569.25209),
        (0.384962646267, -0.393872743817, 0.834666413999),
        (0.898388405901, -0.047226317111, -0.436655410036),
    ),
    "E1": Site(
        (4546374.099, 842989.69763, 4378576.96241),
        (-0.700458214567, 0.208489490177, 0.68256166178),
        (-0.396814756777, -0.735004797549, 0.549823604789),
    ),
    "E2": Site(
        (4539369.51685, 845074.59249, 4385402.57904),
        (0.303643511601, -0.943494146392, -0.132738139156),
        (0.700458210887, -0.208489555559, -0.682561645585),
    ),
    "E3": Site(
        (4542405.95075, 835639.65044, 4384075.19902),
        (0.396814810031, 0.735004736473, -0.549823648002),
        (-0.303643391316, 0.943494204053, 0.132738004463),
    ),
}
"""LIGO Hanford and Livingston, Virgo, KAGRA, GEO 600, LIGO India, and the three interferometers of an Einstein
Telescope at Virgo's site, as LALSuite and bilby have them."""


def sites_of(baseline: str, sites: Mapping[str, Site]) -> tuple[Site, Site] | None:
    """The two sites in a name such as H1L1@O3 or HL; None unless it has exactly one reading."""
    without_run, _, _ = baseline.partition("@")
    letters = _letters(without_run)
    pairs = list(itertools.permutations(sites, 2))
    by_full_names = [(first, second) for first, second in pairs if _letters(first + second) == letters]
    by_initials = [(first, second) for first, second in pairs if first[0] + second[0] == letters]
    for readings in (by_full_names, by_initials):
        if len(readings) == 1:
            first, second = readings[0]
            return sites[first], sites[second]
    return None


def _letters(name: str) -> str:
    """Only its letters and digits."""
    return re.sub(r"[\W_]", "", name)


def overlaps(first: Site, second: Site, frequencies: Array) -> dict[str, Array]:
    """gamma(f) for each polarization and for `STOKES_V`, at `frequencies` in Hz.

    The tensor one is 1 for two detectors with perpendicular arms that coincide and are aligned.
    """
    from scipy.special import spherical_jn  # Slow to import, and a tensor background does without.

    separation = np.subtract(first.vertex, second.vertex)
    distance = np.linalg.norm(separation)
    s = separation / (distance or 1.0)
    d1 = first.tensor
    d2 = second.tensor
    contractions = np.array([(d1 * d2).sum(), (d1 @ s) @ (d2 @ s), (s @ d1 @ s) * (s @ d2 @ s)])
    z = 2 * np.pi * frequencies * distance / LIGHT_SPEED
    j0, j1, j2, j3, j4 = (spherical_jn(order, z) for order in range(5))
    gamma = {polarization: contractions @ matrix @ np.array([j0, j2, j4]) for polarization, matrix in _MATRICES.items()}

    twist = s @ np.cross(d1, d2).sum(axis=0)  # eps_abc s_a (D1 D2)_bc, since D is symmetric.
    gamma[STOKES_V] = twist * (4 * j1 - j3) + 5 * (s @ np.cross(d1 @ s, d2 @ s)) * j3
    return gamma
