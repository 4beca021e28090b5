import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval, chebvander

from calul.core.quadrature import chebyshev


@pytest.mark.parametrize("ends", [True, False])
def test_a_basis_interpolates_and_integrates_an_exponential(ends):
    basis = chebyshev.basis(17, ends=ends)
    values = np.exp(basis.nodes)
    x = np.linspace(-1, 1, 50)
    assert (np.diff(basis.nodes) > 0).all()
    assert (basis.nodes[-1] == 1) == ends
    assert chebval(x, basis.series @ values) == pytest.approx(np.exp(x), abs=1e-13)
    assert chebval(x, basis.antiderivative @ values) == pytest.approx(np.exp(x) - 1 / np.e, abs=1e-13)
    assert basis.running @ values == pytest.approx(values - 1 / np.e, abs=1e-13)
    assert basis.weights @ values == pytest.approx(2 * np.sinh(1), abs=1e-13)


def test_three_nodes_with_ends_are_simpsons_rule():
    basis = chebyshev.basis(3, ends=True)
    assert basis.weights == pytest.approx([1 / 3, 4 / 3, 1 / 3])
    nodes = chebyshev.nodes_between(basis, np.array([0.0, 2.0]), np.array([1.0, 6.0]))
    assert nodes == pytest.approx(np.array([[0, 0.5, 1], [2, 4, 6]]))


@pytest.mark.parametrize("terms", [1, 2, 9])
def test_each_point_has_a_series_of_its_own(terms):
    coefficients = np.random.default_rng(0).normal(size=(terms, 20))
    x = np.linspace(-1, 1, 20)
    assert chebyshev.evaluate(coefficients, x) == pytest.approx(chebval(x, coefficients, tensor=False), abs=1e-13)
    assert chebyshev.polynomials(x, terms) == pytest.approx(chebvander(x, terms - 1), abs=1e-13)
