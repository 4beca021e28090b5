"""Rules and their sequences, against the moments of a standard normal vector."""

import itertools
import math

import numpy as np
import pytest

from calul.core.quadrature import rules, sequences


def worst_moment_error(rule, degree):
    """Over all products of powers of the coordinates, of just this total degree."""
    errors = []
    for axes in itertools.combinations_with_replacement(range(len(rule.nodes)), degree):
        powers = [axes.count(axis) for axis in set(axes)]
        exact = math.prod(0 if power % 2 else math.prod(range(1, power, 2)) for power in powers)
        errors.append(abs(rule.weights @ rule.nodes[list(axes)].prod(axis=0) - exact))
    return max(errors)


@pytest.mark.parametrize(
    ("rule", "degree"),
    [
        (rules.tensor_rule(1, 5), 9),
        (rules.tensor_rule(3, 3), 5),
        (rules.sparse_rule(2, 4), 9),
        (rules.sparse_rule(4, 3), 7),
        (rules.sparse_rule(7, 1), 3),
        (rules.sparse_rule(6, 2), 5),
        (rules.mirrored_rule(9, 24), 3),
        (rules.hermite_by_mirrored_rule(5, 5, 24), 3),
    ],
)
def test_a_rule_is_exact_to_its_stated_degree_and_no_further(rule, degree):
    assert max(worst_moment_error(rule, lower) for lower in range(degree + 1)) < 1e-10
    assert worst_moment_error(rule, degree + 1) > 0.1


def test_the_finer_axis_has_its_higher_degree():
    first = rules.tensor_rule(2, 2, extra_nodes=1)
    assert first.nodes**4 @ first.weights == pytest.approx([3, 1])
    last = rules.hermite_by_mirrored_rule(10, 5, 24)
    assert last.nodes[-1] ** 8 @ last.weights == pytest.approx(105)


def test_a_rule_of_no_dimensions_has_one_node():
    rule = rules.tensor_rule(0, 5)
    assert rule.nodes.shape == (0, 1) and rule.weights.tolist() == [1]


def test_leaving_out_the_corners_costs_no_accuracy():
    rule = rules.tensor_rule(3, 20)
    assert rule.weights.size < 20**3
    assert rule.weights @ np.cos(rule.nodes.sum(axis=0)) == pytest.approx(math.exp(-1.5), abs=1e-13)


@pytest.mark.parametrize(("dimension", "depth"), [(1, 1), (4, 5), (8, 3)])
def test_the_size_of_a_sparse_rule_is_foreseen(dimension, depth):
    assert rules.sparse_size(dimension, depth) == rules.sparse_rule(dimension, depth).weights.size


def test_flat_weights_integrate_another_gaussian():
    rule = rules.tensor_rule(2, 15)
    assert rule.flat_weights @ np.exp(-0.5 * (rule.nodes**2).sum(axis=0) / 0.9**2) == pytest.approx(0.81, rel=1e-10)


def test_wide_rules_reach_a_long_tail_and_a_distant_mode():
    rule = sequences.wide_rules(1)[-1]()
    u = rule.nodes[0]
    integrand = 1 / np.cosh(u / 3) + np.exp(-0.5 * (u - 30) ** 2)
    assert rule.flat_weights @ integrand == pytest.approx(3 * math.pi / math.sqrt(2 * math.pi) + 1, rel=1e-9)
    assert rule.weights @ u**2 == pytest.approx(1)


@pytest.mark.parametrize(
    ("sequence", "dimension", "finest_error"),
    [
        (sequences.hermite_rules, 2, 1e-13),
        (sequences.hermite_rules, 5, 1e-9),
        (sequences.hermite_rules, 7, 1e-6),
        (sequences.economical_rules, 3, 1e-13),
        (sequences.economical_rules, 6, 1e-7),
        (sequences.economical_rules, 20, 1e-3),
    ],
)
def test_a_sequence_grows_within_its_budget_and_converges(sequence, dimension, finest_error):
    built = [rule() for rule in sequence(dimension, 5000)]
    sizes = [rule.weights.size for rule in built]
    assert sizes == sorted(set(sizes)) and sizes[-1] < 2 * 5000

    slopes = np.full(dimension, 0.5 / math.sqrt(dimension))
    errors = [abs(rule.weights @ np.exp(slopes @ rule.nodes - 0.125) - 1) for rule in built]
    assert errors[-1] < finest_error and errors[-1] < errors[0]


@pytest.mark.parametrize("dimension", [1, 4, 6, 12])
def test_no_budget_leaves_too_few_rules_to_compare(dimension):
    assert len(sequences.hermite_rules(dimension, 1)) >= 2
    assert len(sequences.economical_rules(dimension, 1)) >= 3
