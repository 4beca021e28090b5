"""A detector's place on Earth and the directions of its arms, as a config gives them."""

import math

from calul.config.values import Value
from calul.core.detectors.overlap import Site, Vector

KEYS = ("vertex", "x", "y")


def parse_sites(value: Value) -> dict[str, Site]:
    """Return `signal.sites`, by their names in capitals."""
    return {name.upper(): _site(item) for name, item in value.items()}


def _site(value: Value) -> Site:
    """Return the site in Earth-fixed coordinates: its vertex in metres, and its arms as unit vectors."""
    value.allow(*KEYS)
    site = Site(_vector(value["vertex"]), _unit_vector(value["x"]), _unit_vector(value["y"]))
    radius = math.hypot(*site.vertex)
    if not 6.3e6 < radius < 6.4e6:
        raise value["vertex"].error(f"lies {radius:g} m from the Earth's centre. Give a place on Earth, in metres.")
    if abs(site.tensor).max() < 1e-6:
        raise value.error("has parallel arms, which see nothing. Correct x or y.")
    return site


def _vector(value: Value) -> Vector:
    if not value.is_list or len(value.elements()) != 3:
        raise value.error("must be three numbers in Earth-fixed coordinates. Write [x, y, z].")
    return tuple(item.number() for item in value.elements())


def _unit_vector(value: Value) -> Vector:
    arm = _vector(value)
    length = math.hypot(*arm)
    if not 0 < length < math.inf:
        raise value.error("has no direction. Give a vector along the arm.")
    return tuple(coordinate / length for coordinate in arm)
