import numpy as np
import pytest

from calul.core.quadrature import lattice


def rms_error(count, dimension):
    """Over 16 shifts, for the mean of exp(mean of u)."""
    u = lattice.points(np.arange(count), lattice.shifts(16, dimension)[:, None])
    exact = (dimension * np.expm1(1 / dimension)) ** dimension
    return np.sqrt(np.mean((np.exp(u.mean(axis=2)).mean(axis=1) - exact) ** 2))


@pytest.mark.parametrize("dimension", [2, 4, 8])
def test_the_error_falls_far_faster_than_that_of_random_points(dimension):
    assert rms_error(4096, dimension) < rms_error(64, dimension) / 64  # Random points would gain a factor of 8.


@pytest.mark.parametrize("count", [16, 256])
def test_every_power_of_two_is_even_along_each_axis(count):
    u = lattice.points(np.arange(count), lattice.shifts(1, 8))
    for coordinate in u.T:
        assert (np.bincount((coordinate * count / 2).astype(int)) == 2).all()


def test_points_are_shared_out_by_the_two_thirds_power_of_the_mass():
    assert lattice.shared_out(np.array([64, 8, 1e-4, 0]), 640, fewest=8).tolist() == [512, 128, 8, 0]


def test_each_region_gets_a_whole_lattice_of_its_own():
    region, u = lattice.in_regions(np.array([64, 0, 64]), 2)
    assert np.bincount(region).tolist() == [64, 0, 64]
    assert u.reshape(2, 64, 2).mean(axis=1) == pytest.approx(np.full((2, 2), 0.5), abs=1e-12)
    assert not np.allclose(u[:64], u[64:])
