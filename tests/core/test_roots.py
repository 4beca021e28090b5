import numpy as np
import pytest

from calul.core.roots import bisect, find_root

ROOTS = np.array([0.01, 3.0, 70.0])
BRACKET = (np.full(3, 1e-3), np.full(3, 100.0))


def has_stopped(iterate):
    return abs(iterate.x - iterate.previous).max() < 1e-13


def test_it_converges_where_newtons_method_alone_runs_away():
    def arctangent(x):
        return np.arctan(x - ROOTS), 1 / (1 + (x - ROOTS) ** 2)

    assert not find_root(arctangent, np.full(3, 30.0), BRACKET, has_stopped, 1).is_newton.any()
    root = find_root(arctangent, np.full(3, 30.0), BRACKET, has_stopped, 20)
    assert root.x == pytest.approx(ROOTS, rel=1e-12)
    assert root.slope == pytest.approx(np.ones(3)) and root.is_newton.all()


def test_a_logarithm_takes_one_logarithmic_step_and_the_caller_may_stop_there():
    def logarithm(x):
        return np.log(x / ROOTS), np.ones(3)

    root = find_root(logarithm, np.ones(3), BRACKET, lambda iterate: True, 20, logarithmic=True)
    assert root.x == pytest.approx(ROOTS)
    assert root.previous.tolist() == [1, 1, 1] and root.newton_step == pytest.approx(np.log(ROOTS))


@pytest.mark.parametrize("halvings", [1, 10, 34])
def test_bisection_is_as_fine_as_it_says(halvings):
    places = np.random.default_rng(0).random(100)
    errors = abs(bisect(lambda x: x > places, 100, halvings) - places)
    assert 0.5 < errors.max() * 2 ** (halvings + 1) <= 1
