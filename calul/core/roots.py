"""The roots of many rising functions at once, each inside its own bracket."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array


class Iterate(NamedTuple):
    """The state after one step. Each field has one entry per function."""

    x: Array
    """The newest estimate of the root."""
    previous: Array
    """The estimate before it, at which the function was last evaluated."""
    slope: Array
    """The function's derivative at `previous`."""
    newton_step: Array
    """The step that Newton's method proposed from `previous`."""
    is_newton: Array
    """Whether that step was taken. If not, the bracket was halved."""


def find_root(
    value_and_slope: Callable[[Array], tuple[Array, Array]],
    start: Array,
    bracket: tuple[Array, Array],
    is_converged: Callable[[Iterate], bool],
    most_steps: int,
    *,
    logarithmic: bool = False,
) -> Iterate:
    """Newton's method from `start`, where a step that would leave the `bracket` halves it instead.

    Each function must be negative below its root and positive above. If `logarithmic`, the slopes and Newton's steps
    are in ln x. Returns the first iterate that `is_converged` accepts, or the one after `most_steps`.
    """
    low, high = bracket
    x = start
    for _ in range(most_steps):
        value, slope = value_and_slope(x)
        is_below_root = value < 0
        low = np.where(is_below_root, x, low)
        high = np.where(is_below_root, high, x)

        newton_step = -value / slope
        proposed = x * np.exp(newton_step) if logarithmic else x + newton_step
        is_newton = (low <= proposed) & (proposed <= high)
        iterate = Iterate(np.where(is_newton, proposed, (low + high) / 2), x, slope, newton_step, is_newton)
        if is_converged(iterate):
            break
        x = iterate.x
    return iterate


def bisect(has_changed: Callable[[Array], Array], count: int, halvings: int) -> Array:
    """For each of `count` intervals from 0 to 1, the place from which on `has_changed` is true.

    It is right to within 2^-(halvings + 1). `halvings` is at least 1.
    """
    no_slope = np.full(count, np.nan)  # So every step halves the bracket.
    return find_root(
        lambda x: (np.where(has_changed(x), 1.0, -1.0), no_slope),
        start=np.full(count, 0.5),
        bracket=(np.zeros(count), np.ones(count)),
        is_converged=lambda _: False,
        most_steps=halvings,
    ).x
