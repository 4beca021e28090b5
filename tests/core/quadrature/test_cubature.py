"""Both adaptive rules on the unit cube, on products of Gaussians, whose integrals and marginals are error functions."""

import numpy as np
import pytest
from scipy.stats import norm

from calul.core.quadrature.boxes import Boxes
from calul.core.quadrature.cells import Cells
from calul.core.quadrature.proposals import Proposal, logit
from calul.core.quadrature.review import refinement_needs
from calul.core.quadrature.scattered import Scattered

U = np.linspace(0, 1, 101)


class Bump:
    """A Gaussian that is normalized on the unit cube."""

    def __init__(self, centre, width):
        self.axes = norm(np.array(centre), width)
        self.inside = self.axes.cdf(1) - self.axes.cdf(0)

    def log_density(self, u):
        return (self.axes.logpdf(u) - np.log(self.inside)).sum(axis=-1)

    def marginal(self, axis):
        """The density and the cdf at `U`."""
        density = self.axes.pdf(U[:, None]) / self.inside
        cdf = (self.axes.cdf(U[:, None]) - self.axes.cdf(0)) / self.inside
        return density[:, axis], cdf[:, axis]

    def masses(self, rule):
        u, log_weights = all_nodes(rule)
        return np.exp(self.log_density(u) + log_weights)


def all_nodes(rule):
    return rule.nodes(np.arange(len(rule)))


def cells(dimension):
    return Cells(Boxes.regular([2] * dimension), order=9)


def scattered(dimension, *proposals):
    boxes = Boxes.regular([2] + [1] * (dimension - 1))
    return Scattered.of(boxes, proposals, np.ones(2 + len(proposals), int))


def refine(rule, review_of):
    """The first rule in which nothing needs refining, and the largest error that it states."""
    for _ in range(60):
        review = review_of(rule)
        if not review.needs.any():
            return rule, review.errors.max()
        rule, _, _ = rule.refined(review.needs)
    pytest.fail("the rule does not converge")


def integrate(rule, bump, allowed):
    return refine(rule, lambda rule: rule.review(rule.checks(bump.masses(rule)[..., None]), allowed))


@pytest.mark.parametrize(
    ("first_rule", "dimension", "narrowest", "allowed"),
    [
        (cells, 1, 0.03, 1e-9),
        (cells, 2, 0.03, 1e-6),
        (cells, 3, 0.1, 1e-4),
        (scattered, 3, 0.1, 1e-3),
        (scattered, 6, 0.3, 1e-3),
    ],
)
def test_the_stated_error_covers_the_true_one_and_meets_the_target(first_rule, dimension, narrowest, allowed):
    random = np.random.default_rng(dimension)
    for _ in range(8):
        bump = Bump(random.random(dimension), narrowest * random.uniform(1, 3, dimension))
        rule, stated = integrate(first_rule(dimension), bump, allowed)
        assert abs(bump.masses(rule).sum() - 1) <= stated + 1e-14 and stated <= allowed


def test_a_proposal_makes_a_narrow_peak_cheap():
    centre = np.array([0.3, 0.5, 0.6, 0.8])
    bump = Bump(centre, 0.003)
    proposal = Proposal(logit(centre), np.diag(0.003 / (centre * (1 - centre))), share=1.0)
    rule, stated = integrate(scattered(4, proposal), bump, 1e-3)
    assert abs(bump.masses(rule).sum() - 1) <= stated <= 1e-3
    assert len(rule) * rule.group_size < 20_000

    flat = Bump(centre, 1e3)  # The boxes still cover the rest of the cube.
    rule, stated = integrate(rule, flat, 1e-3)
    assert abs(flat.masses(rule).sum() - 1) <= stated <= 1e-3


@pytest.mark.parametrize("rule", [cells(2), scattered(2)], ids=["cells", "scattered"])
def test_a_finer_rule_keeps_the_groups_that_it_says_it_does(rule):
    needs = np.zeros((len(rule), 2))
    needs[0, 0] = 1
    finer, kept, log_factor = rule.refined(needs)
    u, log_weights = all_nodes(rule)
    finer_u, finer_log_weights = all_nodes(finer)
    assert len(finer) == len(rule) + 1
    assert (finer_u[: len(kept)] == u[kept]).all()
    assert finer_log_weights[: len(kept)] == pytest.approx(log_weights[kept] + log_factor[:, None])
    assert np.exp(finer_log_weights).sum() == pytest.approx(1)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_error_of_a_marginal_density_from_cells(axis):
    bump = Bump([0.3, 0.9], [0.04, 0.1])
    rule, stated = refine(cells(2), lambda rule: rule.review_marginals(bump.masses(rule), 1e-4))
    density, _ = rule.marginal(axis, bump.masses(rule)).at(U)
    exact, _ = bump.marginal(axis)
    assert abs(density - exact).max() / exact.max() <= stated <= 1e-4


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_the_error_of_a_marginal_cdf_from_scattered_points(axis):
    bump = Bump([0.3, 0.9, 0.5], [0.1, 0.2, 0.3])
    rule, stated = refine(scattered(3), lambda rule: rule.review_marginals(bump.masses(rule), 3e-3))
    _, cdf = rule.marginal(axis, bump.masses(rule)).at(U)
    assert abs(cdf - bump.marginal(axis)[1]).max() <= stated <= 3e-3


def test_cells_find_a_peak_between_their_nodes():
    bump = Bump([0.2113, 0.7031], 1e-4)
    assert bump.masses(cells(2)).sum() < 1e-100
    rule, _ = refine(cells(2), lambda rule: rule.review_gaps(bump.log_density(all_nodes(rule)[0]), 1e-6))
    rule, stated = integrate(rule, bump, 1e-5)
    assert abs(bump.masses(rule).sum() - 1) <= stated <= 1e-5


@pytest.mark.parametrize("first_rule", [cells, scattered])
def test_a_sample_is_a_rule_too(first_rule):
    bump = Bump([0.3, 0.6], 0.1)
    rule, _ = integrate(first_rule(2), bump, 1e-3)
    u, log_weights = rule.sample(bump.masses(rule), 4000)
    assert 2000 < len(u) < 8000
    assert np.exp(bump.log_density(u) + log_weights).sum() == pytest.approx(1, abs=1e-3)


def test_only_the_narrowest_boxes_are_singular_and_cells_stop_there():
    boxes = Boxes(np.array([[0], [1e-10]]), np.array([[1e-10], [1]]))
    for rule in (Cells(boxes, 9), Scattered.of(boxes, (), np.ones(2, int))):
        assert rule.is_singular(np.arange(2)).tolist() == [True, False]
    _, kept, _ = Cells(boxes, 9).refined(np.ones((2, 1)))
    assert kept.tolist() == [0]


@pytest.mark.parametrize(("allowed", "expected"), [(2, [0, 0, 0]), (1, [1, 0, 0]), (0.1, [1, 0.2, 0])])
def test_more_regions_are_refined_the_further_an_integral_misses(allowed, expected):
    contributions = np.array([1, -0.2, 0.01]).reshape(3, 1, 1)
    assert refinement_needs(contributions, np.array([1.2]), allowed)[:, 0].tolist() == expected
