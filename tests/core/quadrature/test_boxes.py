import numpy as np
import pytest

from calul.core.quadrature.boxes import Boxes


def holders(boxes):
    """How many of the boxes hold each of some points in the unit square."""
    points = np.random.default_rng(0).random((500, 1, 2))
    return ((boxes.lower <= points) & (points < boxes.upper)).all(axis=2).sum(axis=1)


def test_regular_boxes_and_their_halves_tile_the_square():
    boxes = Boxes.regular([2, 3])
    halves = boxes.halved(np.array([0, 1, 0, 1, 0, 1]))
    assert (holders(boxes) == 1).all() and (holders(halves) == 1).all()
    assert halves.widths[:2] == pytest.approx(np.array([[1 / 4, 1 / 3], [1 / 2, 1 / 6]]))
    assert np.exp(halves.log_volume) == pytest.approx(np.full(12, 1 / 12))


def test_the_overlaps_of_two_tilings_are_a_tiling():
    overlaps = Boxes.regular([2, 2]).overlaps(Boxes.regular([3, 2]))
    assert len(overlaps) == 8  # Boxes that only touch do not count.
    assert (holders(overlaps) == 1).all()


def test_points_across_a_box():
    last = Boxes.regular([2, 4])[-1:]
    assert last.at(np.array([[0, 0], [0.5, 1]])).tolist() == [[[0.5, 0.75], [0.75, 1]]]
