"""The order and the frame of a sky map's pixels."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from calul.errors import InputError
from calul.inputs.formats.contents import strings_in

_ORDERINGS = {"RING": "RING", "NESTED": "NESTED", "NEST": "NESTED"}
_FRAMES = (
    dict.fromkeys(("C", "Q", "CELESTIAL", "EQUATORIAL", "ICRS", "FK5"), "C")
    | dict.fromkeys(("G", "GALACTIC"), "G")
    | dict.fromkeys(("E", "ECLIPTIC"), "E")
)
KEYS = {"ordering": "ordering", "nest": "ordering", "nested": "ordering", "frame": "frame", "coordsys": "frame"}
"""The names under which a file may state the two, in lower case."""
USUAL = {"ordering": "RING", "frame": "C"}
"""What a map counts as that does not say."""


def is_sky(shape: tuple[int, ...]) -> bool:
    """Whether an axis has 12 nside² elements."""
    return any(length and length == 12 * math.isqrt(length // 12) ** 2 for length in shape)


def meaning(key: str, value: Any) -> str | None:
    """As FITS spells it. None for a value that is about something else, as `frame` may well be."""
    if key in ("nest", "nested"):
        flag = np.ravel(value).tolist()
        return "NESTED" if flag == [True] else "RING" if flag == [False] else None
    return (_ORDERINGS if key == "ordering" else _FRAMES).get("".join(strings_in(value) or ()).upper())


def stated(origin: str, holders: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    found: dict[str, str] = {}
    for holder in holders:
        for key in (key for key in holder if key.lower() in KEYS):
            name, value = KEYS[key.lower()], meaning(key.lower(), holder[key])
            if value and found.setdefault(name, value) != value:
                raise InputError(
                    f"{origin}: its {name} is given both as {found[name]} and as {value}. Use matching maps, "
                    "and state it once."
                )
    return found
