import numpy as np
import pytest

from calul.core.quadrature.interpolant import Interpolant

ROWS = np.arange(2)
UNIT = np.array([1.0, 1e-9])
POINTS = UNIT[:, None] * np.linspace(0, 30, 3001)


class Counted:
    """ln f of x / unit, with a stated error. It counts the points that it is asked for."""

    def __init__(self, log_f, error=0.0):
        self.log_f = log_f
        self.error = error
        self.count = 0

    def __call__(self, rows, x, level):
        self.count += x.size
        return self.log_f(x / UNIT[rows, None]) + level, np.full(x.shape, self.error)


@pytest.mark.parametrize("error", [0.0, 1e-8, 1e-4])
def test_the_stated_error_covers_the_true_one_at_far_fewer_calls(error):
    function = Counted(lambda x: np.sin(x) - 0.1 * x**2, error)
    log_f, stated = Interpolant(function, UNIT)(ROWS, POINTS, 0)
    assert function.count < POINTS.size / 3
    assert (abs(log_f - function(ROWS, POINTS, 0)[0]) <= stated + 1e-12).all()
    assert (error <= stated).all() and (stated <= 1.3 * error + 1e-11).all()


def test_a_cell_is_built_once_for_each_level():
    function = Counted(np.cos)
    interpolant = Interpolant(function, UNIT)
    first, _ = interpolant(ROWS, POINTS, 0)
    count = function.count
    assert (interpolant(ROWS, POINTS, 0)[0] == first).all() and function.count == count
    assert interpolant(ROWS, POINTS, 1)[0] == pytest.approx(first + 1, abs=1e-10)


def test_at_a_kink_the_function_itself_answers():
    x = 2 + np.linspace(-1e-3, 1e-3, 41)
    log_f, _ = Interpolant(Counted(lambda x: abs(x - 2)), UNIT)(ROWS, UNIT[:, None] * x, 0)
    assert log_f == pytest.approx(np.tile(abs(x - 2), (2, 1)), abs=1e-12)


def test_an_infinite_point_is_wholly_uncertain():
    log_f, stated = Interpolant(Counted(np.cos), UNIT)(ROWS[:1], np.array([[np.inf]]), 0)
    assert np.isnan(log_f[0, 0]) and stated[0, 0] == 1
