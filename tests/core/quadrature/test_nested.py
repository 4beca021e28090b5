import itertools
import math

import numpy as np
import pytest

from calul.core.quadrature import nested


def normal_moment(power):
    return 0 if power % 2 else math.prod(range(1, power, 2))


@pytest.mark.parametrize("depth", range(nested.DEEPEST + 1))
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_rule_is_exact_to_its_degree(dimension, depth):
    rule = nested.nested_rule(dimension, depth)
    assert len(rule.weights) <= nested.nested_size(dimension, depth)
    for powers in itertools.product(range(2 * depth + 2), repeat=dimension):
        if sum(powers) <= 2 * depth + 1:
            mean = rule.weights @ np.prod(rule.nodes.T**powers, axis=1)
            assert mean == pytest.approx(math.prod(map(normal_moment, powers)), rel=1e-9, abs=1e-7)
