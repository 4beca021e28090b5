"""What a summary reads off a scan: where the limit on A crosses 1, and whether a point holds a signal."""

import numpy as np

from calul import text
from calul.core.arrays import Array
from calul.kinds.kind import Facts
from calul.kinds.registry import can_exclude
from calul.results import curves
from calul.results.result import Result

MOST_CROSSINGS = 4
LOUD = 5.0
"""A scan's point is called loud above this many sigma. Noise passes that at one point in three million."""


def _is_geometric(values: Array) -> bool:
    """Whether rising values are positive, and spread more evenly in their logarithm than in themselves."""
    if not values[0] > 0:
        return False
    steps = np.diff(values)
    log_steps = np.diff(np.log(values))
    return bool(log_steps.std() / log_steps.mean() <= steps.std() / steps.mean())


def _crossing(values: Array, limits: Array, is_geometric: bool) -> str:
    """Where the limit is 1 between two points. Its logarithm is taken as linear in the value, or in ln of the value."""
    side = "above" if limits[1] < 1 else "below"
    if np.isinf(limits).any():
        return f"between {values[0]:.4g} and {values[1]:.4g} (excluded {side})"
    share = np.log(limits[0]) / np.log(limits[0] / limits[1])
    place = values[0] * (values[1] / values[0]) ** share if is_geometric else values[0] + share * np.ptp(values)
    return f"{place:.4g} (excluded {side})"


def crossing_facts(result: Result) -> Facts:
    """For a scan of one parameter of a model that predicts its amplitude: where the model becomes excluded."""
    axis, *other_axes = curves.scanned_axes(result)
    if other_axes or axis.is_bank or not can_exclude(result):
        return []
    has_limit = ~np.isnan(result.upper_limit)
    values, order = np.unique(axis.values[has_limit], return_index=True)
    limits = result.upper_limit[has_limit][order]
    starts = np.flatnonzero(np.diff(limits < 1))
    if not starts.size:
        return []
    is_geometric = _is_geometric(values)
    places = [_crossing(values[k : k + 2], limits[k : k + 2], is_geometric) for k in starts[:MOST_CROSSINGS]]
    if len(starts) > MOST_CROSSINGS:
        places.append(f"{len(starts) - MOST_CROSSINGS} more")
    return [("A crosses 1", f"at {axis.name} {text.listed(places)}, by interpolation")]


def loudest_point(result: Result) -> tuple[int, float] | None:
    """The flat index and the signal-to-noise ratio of the scan's loudest point, if that is too loud for noise."""
    if "sigma" not in result:
        return None
    snr = np.nan_to_num(result["point_estimate"] / result["sigma"])
    return (int(snr.argmax()), float(snr.max())) if snr.max() >= LOUD else None
