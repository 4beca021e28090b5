"""The verdict on an adaptive rule: how large its errors are, and which regions need more points."""

from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array

SMALLEST_NEED = 0.03
"""A contribution below this share of the largest one is left for a later round."""


@dataclass(frozen=True)
class Review:
    """How good a rule is for some integrands, and where it needs more points."""

    errors: Array
    """The estimated error of each integral, (integrals,)."""
    needs: Array
    """How much error each way to refine each region addresses, (regions, ways). It is 0 where none is needed."""


def refinement_needs(contributions: Array, errors: Array, allowed: float) -> Array:
    """`Review.needs`, from each region's `contributions` (regions, ways, integrals) to the integrals' `errors`.

    Where an integral misses what is `allowed`, the regions that contribute most need refining. The further it misses,
    the more of them do.
    """
    is_missed = errors > allowed
    if not is_missed.any():
        return np.zeros(contributions.shape[:2])
    contributions = abs(contributions[:, :, is_missed])
    largest = contributions.max(axis=(0, 1))
    threshold = largest * np.maximum(0.5 * allowed / errors[is_missed], SMALLEST_NEED)
    return np.asarray(np.where(contributions >= threshold, contributions, 0.0).max(axis=2))
