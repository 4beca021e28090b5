import numpy as np
import pytest

from calul.core.quadrature.stencil import interpolation

POINTS = np.linspace(0, 11, 67)


@pytest.mark.parametrize("width", [2, 5, 6])
def test_it_is_exact_below_the_degree_of_its_width(width):
    matrix = interpolation(POINTS, 12, width)
    assert matrix @ (np.arange(12) - 4.0) ** (width - 1) == pytest.approx((POINTS - 4) ** (width - 1), abs=1e-9)


def test_a_value_reaches_only_its_neighbours():
    reached = POINTS[interpolation(POINTS, 12, 4)[:, 6] != 0]
    assert 4 <= reached.min() < 4.5 and 7.5 < reached.max() <= 8


def test_fewer_values_than_the_width_are_all_used():
    assert interpolation(np.array([0.5]), 3, 8) @ np.arange(3) ** 2 == pytest.approx([0.25])
