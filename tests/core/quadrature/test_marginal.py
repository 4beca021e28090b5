"""Marginals as polynomials, and their projection from weighted points."""

import numpy as np
import pytest
from scipy.stats import beta, norm

from calul.core.quadrature import lattice, projection
from calul.core.quadrature.marginal import Marginal

U = np.linspace(0, 1, 201)


def test_overlapping_intervals_add_up():
    """The density is u on [0, 1], plus 1 on [0.25, 0.75)."""
    marginal = Marginal(np.array([0, 0.25]), np.array([1, 0.75]), np.array([[0.5, 0.5], [1, 0]]))
    density, cdf = marginal.at(U)
    assert density == pytest.approx(U + ((U >= 0.25) & (U < 0.75)))
    assert cdf == pytest.approx(U**2 / 2 + np.clip(U - 0.25, 0, 0.5))
    assert marginal.span() == (0, 1)


def test_a_narrow_marginal_is_tabulated_where_it_lies():
    parabola = np.array([[3750.0, 0, -3750]])  # Of area 1, on an interval of width 2e-4.
    u, density, cdf = Marginal(np.array([0.4]), np.array([0.4002]), parabola).tabulated()
    assert 0.3999 < u[0] < 0.4 and 0.4002 < u[-1] < 0.4003
    assert cdf == pytest.approx(beta.cdf(u, 2, 2, 0.4, 2e-4), abs=1e-9)
    assert np.trapezoid(density, u) == pytest.approx(1, abs=1e-4)


def test_a_spike_on_a_wide_marginal_gets_finer_steps():
    series = np.array([[0.5, 0, 0], [1875, 0, -1875]])
    u, density, _ = Marginal(np.array([0, 0.4011]), np.array([1, 0.4013]), series).tabulated()
    assert np.trapezoid(density, u) == pytest.approx(1, abs=1e-3)


def projected(density):
    u = lattice.points(np.arange(2048), lattice.shifts(8, 1)[:, None]).ravel()
    masses = density(u)
    return projection.marginal(u, masses / masses.sum(), np.repeat(np.arange(8), 2048))


def test_a_flat_density_comes_out_flat():
    density, _ = projected(np.ones_like).at(U)
    assert density == pytest.approx(np.ones(len(U)), abs=1e-12)


@pytest.mark.parametrize("exact", [beta(2, 5), norm(0.6, 0.01), norm(0.4, 0.05)])
def test_a_projection_recovers_the_distribution(exact):
    density, cdf = projected(exact.pdf).at(U)
    assert cdf == pytest.approx(exact.cdf(U), abs=2.5e-3)  # The mass of one point on the narrowest peak.
    assert density == pytest.approx(exact.pdf(U), abs=0.02 * exact.pdf(U).max())


def test_rough_quantiles():
    u = np.linspace(0, 1, 100_001)
    probabilities = np.array([0.01, 0.25, 0.9])
    assert projection.rough_quantiles(u, u, probabilities) == pytest.approx(np.sqrt(probabilities), abs=1e-4)
