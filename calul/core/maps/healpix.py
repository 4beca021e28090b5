"""Where on the sky the pixels of a HEALPix map lie. astropy-healpix knows this too, but it is an optional extra.

The pixels' centres lie on 4 nside - 1 rings of constant latitude, which count from 1 at the north pole. Ring i has
4 min(i, nside, 4 nside - i) pixels. RING order runs along each ring in turn. NESTED order runs through twelve square
faces, and within a face the even and the odd bits of the index are its two coordinates.
"""

import math
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array

_FRAME_POLES = {"G": (192.85948, 27.12825, 122.93192), "E": (270.0, 90 - 23.4392911, 90.0)}
"""For the galactic and the ecliptic frame, in degrees at J2000: the right ascension and the declination of its pole,
and the longitude in it of the celestial pole."""


class SkyPosition(NamedTuple):
    """Equatorial coordinates, in degrees."""

    right_ascension: Array
    declination: Array


def _quarter_length(ring: Array, nside: int) -> Array:
    """How many pixels each ring has in 90° of longitude."""
    return np.asarray(np.minimum(np.minimum(ring, 4 * nside - ring), nside))


def _in_ring_order(pixels: Array, nside: int) -> tuple[Array, Array]:
    """Each pixel's ring, and its longitude in radians."""
    every_ring = np.arange(1, 4 * nside)
    lengths = 4 * _quarter_length(every_ring, nside)
    first_pixels = np.cumsum(lengths) - lengths
    ring = np.searchsorted(first_pixels, pixels, side="right")
    starts_at_zero = (ring > nside) & (ring < 3 * nside) & ((ring - nside) % 2 == 1)
    place = pixels - first_pixels[ring - 1] + np.where(starts_at_zero, 0.0, 0.5)
    return ring, 2 * np.pi * place / lengths[ring - 1]


def _in_nested_order(pixels: Array, nside: int) -> tuple[Array, Array]:
    """Each pixel's ring, and its longitude in radians."""
    face, index = np.divmod(pixels, nside**2)
    north_east = np.zeros_like(index)
    north_west = np.zeros_like(index)
    for bit in range(nside.bit_length()):
        north_east |= (index >> 2 * bit & 1) << bit
        north_west |= (index >> 2 * bit + 1 & 1) << bit
    row_of_faces, column = np.divmod(face, 4)
    ring = (row_of_faces + 2) * nside - north_east - north_west - 1
    face_centre = 2 * column + (row_of_faces != 1)  # In units of 45°.
    return ring, np.pi / 4 * (face_centre + (north_east - north_west) / _quarter_length(ring, nside))


def _latitude(ring: Array, nside: int) -> Array:
    """Each ring's latitude in radians."""
    from_pole = 2 * np.arcsin(_quarter_length(ring, nside) / (nside * math.sqrt(6)))
    in_caps = np.copysign(np.pi / 2 - from_pole, 2 * nside - ring)
    in_belt = np.arcsin(np.clip((2 * nside - ring) / (1.5 * nside), -1, 1))
    return np.asarray(np.where(abs(ring - 2 * nside) > nside, in_caps, in_belt))


def _to_equatorial(longitude: Array, latitude: Array, frame: str) -> tuple[Array, Array]:
    """Right ascension and declination from galactic or ecliptic coordinates, all in radians."""
    pole_ascension, pole_declination, celestial_longitude = np.radians(_FRAME_POLES[frame])
    angle = celestial_longitude - longitude
    towards_celestial_pole = np.cos(latitude) * np.cos(angle)
    x = np.cos(pole_declination) * np.sin(latitude) - np.sin(pole_declination) * towards_celestial_pole
    y = np.cos(latitude) * np.sin(angle)
    z = np.sin(pole_declination) * np.sin(latitude) + np.cos(pole_declination) * towards_celestial_pole
    return pole_ascension + np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))


def centres(pixels: Array, pixel_count: int, ordering: str, frame: str) -> SkyPosition | None:
    """The equatorial centres of these `pixels`, for a map in RING or NESTED `ordering` and the `frame` C, G or E.

    None if the map's size does not allow NESTED order.
    """
    nside = math.isqrt(pixel_count // 12)
    if ordering == "NESTED" and nside.bit_count() != 1:
        return None
    ring, longitude = (_in_nested_order if ordering == "NESTED" else _in_ring_order)(pixels, nside)
    latitude = _latitude(ring, nside)
    if frame in _FRAME_POLES:
        longitude, latitude = _to_equatorial(longitude, latitude, frame)
    return SkyPosition(np.degrees(longitude) % 360, np.degrees(latitude))


def ecliptic_latitude(right_ascension: float, declination: float) -> float:
    """The ecliptic latitude of a direction. All three are in degrees."""
    pole_ascension, pole_declination, _ = _FRAME_POLES["E"]
    ascension, own, poles = np.radians([right_ascension - pole_ascension, declination, pole_declination])
    sine = math.sin(own) * math.sin(poles) + math.cos(own) * math.cos(poles) * math.cos(ascension)
    return math.degrees(math.asin(min(max(sine, -1.0), 1.0)))
