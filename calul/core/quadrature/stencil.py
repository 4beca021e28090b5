"""Interpolation between evenly spaced values, by the polynomial through the nearest few."""

import math

import numpy as np

from calul.core.arrays import Array


def interpolation(points: Array, count: int, width: int) -> Array:
    """The matrix (points, count) that takes values at 0, 1, ..., `count` - 1 to `points`, each from `width` of them.

    Being local, it does not carry a poor value in a far tail to where the function matters.
    """
    width = min(width, count)
    first = np.clip(np.ceil(points - width / 2), 0, count - width).astype(int)
    neighbours = first[:, None] + np.arange(width)
    distance = points[:, None] - neighbours
    matrix = np.zeros((len(points), count))
    for j in range(width):  # Lagrange's formula.
        at_own_node = (-1) ** (width - 1 - j) * math.factorial(j) * math.factorial(width - 1 - j)
        matrix[np.arange(len(points)), first + j] = np.delete(distance, j, axis=1).prod(axis=1) / at_own_node
    return matrix
