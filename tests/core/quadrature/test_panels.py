import numpy as np
import pytest
from scipy.stats import norm

from calul.core.quadrature import panels as quadrature

RANDOM = np.random.default_rng(0)
MEAN = RANDOM.uniform(-3, 3, 60)
WIDTH = 10 ** RANDOM.uniform(-5, 1, 60)
LOG_SCALE = RANDOM.uniform(-2000, 2000, 60)
BELOW = norm.cdf(-4, MEAN, WIDTH)
INSIDE = norm.cdf(4, MEAN, WIDTH) - BELOW


def gaussians(tolerance):
    """Peaks of any width and height on [-4, 4], of which the integrator is told nothing."""

    def function(rows, x, level):
        return LOG_SCALE[rows, None] + norm.logpdf(x, MEAN[rows, None], WIDTH[rows, None]), np.zeros(x.shape)

    return quadrature.integrate(function, np.tile([4.0, -4.0], (60, 1)), 1, quadrature.to_within(tolerance))


def on_unit_interval(function, levels, tolerance):
    """The integral, and its stated relative error."""
    panels = quadrature.integrate(function, np.array([[0.0, 1.0]]), levels, quadrature.to_within(tolerance))
    return np.exp(panels.log_total[0]), panels.error.sum()


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_the_stated_error_covers_the_true_one_and_meets_the_tolerance(tolerance):
    panels = gaussians(tolerance)
    stated = panels.per_row(panels.error)
    assert (abs(panels.log_total - LOG_SCALE - np.log(INSIDE)) <= stated).all()
    assert (stated <= tolerance).all()


@pytest.mark.parametrize("probability", [0.01, 0.5, 0.95, np.linspace(0.1, 0.9, 60)])
def test_quantiles_and_the_density_there(probability):
    x, density = gaussians(1e-9).quantile(probability)
    assert (norm.cdf(x, MEAN, WIDTH) - BELOW) / INSIDE == pytest.approx(probability, abs=1e-9)
    assert density == pytest.approx(norm.pdf(x, MEAN, WIDTH) / INSIDE, rel=1e-6)


def test_the_curve_spans_the_support_and_is_right_far_into_the_tails():
    panels = gaussians(1e-9)
    low, high = panels.support(1e-12)
    assert (low <= np.maximum(MEAN - 7 * WIDTH, -4) + 1e-12).all()
    assert (high >= np.minimum(MEAN + 7 * WIDTH, 4) - 1e-12).all()
    assert np.median((high - low) / WIDTH) < 20
    for row in range(10):
        exact = norm(MEAN[row], WIDTH[row])
        x = np.linspace(low[row], high[row], 101)
        density, cdf = panels.curve(row, x)
        assert density == pytest.approx(exact.pdf(x) / INSIDE[row], rel=1e-5, abs=1e-100)
        assert cdf == pytest.approx((exact.cdf(x) - BELOW[row]) / INSIDE[row], abs=1e-9)


def test_the_density_at_each_end():
    panels = gaussians(1e-9)
    assert panels.density_at_start == pytest.approx(norm.pdf(-4, MEAN, WIDTH) / INSIDE)
    assert panels.density_at_end == pytest.approx(norm.pdf(4, MEAN, WIDTH) / INSIDE)


def test_a_kink_is_homed_in_on():
    value, stated = on_unit_interval(lambda rows, x, level: (-5 * abs(x - 0.3), np.zeros(x.shape)), 1, 1e-8)
    assert abs(value / ((2 - np.exp(-1.5) - np.exp(-3.5)) / 5) - 1) <= stated <= 1e-8


@pytest.mark.parametrize(("levels", "highest_used"), [(9, 3), (2, 1)])
def test_the_integrands_level_rises_as_far_as_is_needed_and_possible(levels, highest_used):
    used = set()

    def biased(rows, x, level):
        used.add(level)
        bias = 0.01 ** (level + 1)
        return x + 0.9 * bias, np.full(x.shape, bias)

    value, stated = on_unit_interval(biased, levels, 1e-7)
    assert max(used) == highest_used
    assert abs(value / (np.e - 1) - 1) <= stated < 1.1 * 0.01 ** (highest_used + 1)


def test_nan_counts_as_zero():
    def half_defined(rows, x, level):
        return np.where(x < 0.3, np.nan, 0.0), np.zeros(x.shape)

    value, stated = on_unit_interval(half_defined, 1, 1e-6)
    assert abs(value / 0.7 - 1) <= stated <= 1e-6


@pytest.mark.parametrize(("level", "tolerance"), list(enumerate(quadrature.NESTED_TOLERANCES)))
def test_a_nuisance_is_integrated_out(level, tolerance):
    def function(rows, point, nuisance, inner_level):
        return -(rows[:, None] + 1) * point * nuisance, np.zeros(nuisance.shape)

    points = np.tile(np.geomspace(0.1, 1e4, 6), (2, 1))
    log_f, stated = quadrature.marginalize(function, np.array([0.0, 1.0]), 1)(np.arange(2), points, level)
    rate = points * [[1], [2]]
    assert (abs(np.exp(log_f) * rate / -np.expm1(-rate) - 1) <= stated).all()
    assert (stated <= tolerance).all()
