"""The order and the frame of a sky map's pixels."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from calul.errors import InputError
from calul.inputs.formats.contents import Attributes, strings_in

USUAL = {"ordering": "RING", "frame": "C"}
"""The ordering and the frame that are assumed for a map that states none."""
_SETTINGS = {"ordering": "ordering", "nest": "ordering", "nested": "ordering", "frame": "frame", "coordsys": "frame"}
"""The names under which a file may state the two, in lower case."""
_ORDERINGS = {"RING": "RING", "NESTED": "NESTED", "NEST": "NESTED"}
_FRAMES = (
    dict.fromkeys(("C", "Q", "CELESTIAL", "EQUATORIAL", "ICRS", "FK5"), "C")
    | dict.fromkeys(("G", "GALACTIC"), "G")
    | dict.fromkeys(("E", "ECLIPTIC"), "E")
)


def is_sky(shape: tuple[int, ...]) -> bool:
    """Whether an axis has 12 nside² elements."""
    return any(length and length == 12 * math.isqrt(length // 12) ** 2 for length in shape)


def meaning(key: str, value: Any) -> str | None:
    """Return the ordering or frame as FITS spells it; or None for a value about something else, as `frame` may be."""
    if key in ("nest", "nested"):
        flags = np.ravel(value).tolist()
        if flags == [True]:
            return "NESTED"
        return "RING" if flags == [False] else None
    spellings = _ORDERINGS if key == "ordering" else _FRAMES
    return spellings.get("".join(strings_in(value) or ()).upper())


def stated(origin: str, holders: Iterable[Attributes]) -> dict[str, str]:
    """Return the `ordering` and the `frame`, as far as any of these attributes state them. All must agree."""
    settings: dict[str, str] = {}
    for attributes in holders:
        for key in attributes:
            name = _SETTINGS.get(key.lower())
            value = meaning(key.lower(), attributes[key]) if name else None
            if name and value and settings.setdefault(name, value) != value:
                raise InputError(
                    f"{origin}: its {name} is given both as {settings[name]} and as {value}. Use matching maps, "
                    "and state it once."
                )
    return settings
