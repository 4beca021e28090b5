import numpy as np
import pytest
from scipy.special import gammaln

from calul.core.quadrature import peak
from calul.core.quadrature.sequences import hermite_rules

ROWS = np.arange(20)


class LogGamma(peak.Integrand):
    """The product of exp(k y - exp(y)) over y = B (z - shift). Each factor peaks at y = ln k, and has the area Γ(k)."""

    cost = 10

    def __init__(self, dimension):
        random = np.random.default_rng(dimension)
        self.dimension = dimension
        self.k = random.uniform(8, 60, (len(ROWS), dimension))
        self.matrix = np.eye(dimension) + 0.15 * random.normal(size=(dimension, dimension))
        self.shift = random.uniform(-4, 0, (len(ROWS), dimension))

    def log_f(self, rows, z):
        y = self.matrix @ (z - self.shift[rows, :, None])
        with np.errstate(over="ignore"):  # The line search may overshoot.
            return (self.k[rows, :, None] * y - np.exp(y)).sum(axis=1)

    def log_integral(self):
        return gammaln(self.k).sum(axis=1) - np.linalg.slogdet(self.matrix)[1] - self.dimension * np.log(2 * np.pi) / 2

    def climbed(self):
        return peak.climb(self, ROWS, np.zeros((len(ROWS), self.dimension)))


class TwoModes(peak.Integrand):
    """A tall, narrow Gaussian of mass 0.2 at -5, and a low, wide one of mass 1 at 5."""

    dimension = 1
    cost = 1

    def log_f(self, rows, z):
        return np.logaddexp(np.log(2) - 0.5 * ((z[:, 0] + 5) / 0.1) ** 2, -0.5 * (z[:, 0] - 5) ** 2)


def test_a_climb_finds_the_maximum_and_its_curvature():
    integrand = LogGamma(3)
    peaks = integrand.climbed()
    k, matrix = integrand.k, integrand.matrix
    assert peaks.centre == pytest.approx(integrand.shift + np.log(k) @ np.linalg.inv(matrix).T, abs=2e-3)
    assert peaks.height == pytest.approx((k * np.log(k) - k).sum(axis=1), abs=1e-5)
    curvature = (matrix.T * k[:, None, :]) @ matrix
    assert peaks.axes.transpose(0, 2, 1) @ curvature @ peaks.axes == pytest.approx(
        np.tile(np.eye(3), (20, 1, 1)), abs=2e-3
    )


@pytest.mark.parametrize(("dimension", "levels", "reached"), [(1, 8, 1e-8), (3, 6, 1e-5)])
def test_the_stated_error_covers_the_true_one_at_every_level(dimension, levels, reached):
    integrand = LogGamma(dimension)
    peaks = integrand.climbed()
    for level in range(levels):
        log_integral, stated = peak.integrate(integrand, ROWS, peaks, hermite_rules(dimension), level)
        assert (abs(log_integral - integrand.log_integral()) <= stated + 1e-12).all(), level
    assert stated.max() < reached


def test_a_sparse_rules_error_is_covered_by_the_larger_of_two_levels():
    """Two neighbouring sparse rules can err alike, as those of levels 0 and 3 do here."""
    integrand = LogGamma(6)
    peaks = integrand.climbed()
    _, earlier = peak.integrate(integrand, ROWS, peaks, hermite_rules(6), 0)
    for level in range(1, 5):
        log_integral, stated = peak.integrate(integrand, ROWS, peaks, hermite_rules(6), level)
        true_error = abs(log_integral - integrand.log_integral())
        assert (true_error <= np.maximum(stated, earlier)).all(), level
        earlier = stated
    assert true_error.max() < 1e-4


def test_the_mode_of_most_mass_wins_and_the_other_is_reported():
    starts = np.array([-5.2, 4.0, 6.0]).reshape(3, 1, 1)
    best, secondary = peak.highest_peaks(TwoModes(), ROWS[:1], starts)
    assert best.centre[0] == pytest.approx([5], abs=1e-2)
    assert secondary == pytest.approx([0.2], rel=1e-3)
    assert peak.highest_peaks(TwoModes(), ROWS[:1], starts[1:])[1] == 0


def test_an_integrand_that_is_nan_is_wholly_uncertain():
    integrand = LogGamma(1)
    peaks = integrand.climbed()
    integrand.k[0] = np.nan
    _, stated = peak.integrate(integrand, ROWS, peaks, hermite_rules(1), 3)
    assert stated[0] == 1 and (stated[1:] < 0.01).all()
