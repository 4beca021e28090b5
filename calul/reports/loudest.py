"""What a summary says of a map's loudest element."""

import numpy as np

from calul import text
from calul.kinds.kind import Facts
from calul.reports.figures import probability
from calul.results.map_axes import elements_with_data
from calul.results.result import Result


def _place(result: Result) -> str:
    """Its frequency and its direction, as far as they are known, and its index."""
    parts = []
    if "map/loudest_frequency" in result:
        parts.append(f"{result['map/loudest_frequency']:.9g} Hz")
    if "map/loudest_declination" in result:
        hours = result["map/loudest_right_ascension"] / 15
        parts.append(f"right ascension {hours:.3f} h, declination {result['map/loudest_declination']:+.2f} deg")
    indices = np.unravel_index(result["map/loudest_index"], result.upper_limit.shape)
    element = f"element {', '.join(map(str, indices))}"
    if "map/loudest_declination" in result and not ("healpix/ordering" in result or "reading/direction" in result):
        element += ", if the pixels are in RING order"
    return f"{', '.join(parts)} ({element})" if parts else element


def facts(result: Result) -> Facts:
    """Where it is, how loud, and how likely in noise. A result before 0.3.0 does not record it."""
    if "map/loudest_snr" not in result:
        return []
    trials = text.counted(elements_with_data(result), "trial")
    return [
        ("loudest", f"SNR {result['map/loudest_snr']:.2f} at {_place(result)}"),
        ("its p-value", f"{probability(result['map/loudest_p_value'])} after {trials}"),
        ("", "this is too large if neighbouring pixels or windows are correlated"),
    ]
