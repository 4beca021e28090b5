import itertools

import numpy as np
import pytest
from helpers import approx, solve
from spectra import baselines, limit, spectra, summed

import calul
from calul.core.detectors.overlap import SITES, STOKES_V, overlaps


def over_the_sky(first, second, f):
    """Each polarization's pair of antenna patterns, averaged with the phase of the delay."""
    height, weight = np.polynomial.legendre.leggauss(60)
    phi, z = (one.ravel() for one in np.meshgrid(np.linspace(0, 2 * np.pi, 120, endpoint=False), height))
    n = np.array([np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z])
    u = np.array([-np.sin(phi), np.cos(phi), 0 * z])
    v = np.cross(n, u, axis=0)

    def patterns(site):
        def pair(a, b):
            return ((site.x @ a) * (site.x @ b) - (site.y @ a) * (site.y @ b)) / 2

        return {
            "tensor": [pair(u, u) - pair(v, v), 2 * pair(u, v)],
            "vector": [2 * pair(u, n), 2 * pair(v, n)],
            "scalar": [pair(u, u) + pair(v, v), np.sqrt(2) * pair(n, n)],
        }

    phase = 2 * np.pi * np.outer(f, np.subtract(first.vertex, second.vertex) @ n) / 299_792_458
    one, two, mean = patterns(first), patterns(second), np.repeat(weight, 120) / 240
    scale = {"tensor": 2.5, "vector": 2.5, "scalar": 5 / 3}
    gamma = {name: scale[name] * np.cos(phase) @ (mean * np.multiply(one[name], two[name]).sum(axis=0)) for name in one}
    (plus_1, cross_1), (plus_2, cross_2) = one["tensor"], two["tensor"]
    return gamma | {STOKES_V: 2.5 * np.sin(phase) @ (mean * (plus_1 * cross_2 - cross_1 * plus_2))}


@pytest.mark.parametrize(("first", "second"), [*itertools.pairwise(SITES), ("H1", "V1"), ("H1", "H1")])
def test_against_an_integral_over_the_sky(first, second):
    f = np.array([0.0, 10, 64, 200])
    found, expected = overlaps(SITES[first], SITES[second], f), over_the_sky(SITES[first], SITES[second], f)
    for name in expected:
        assert found[name] == pytest.approx(expected[name], abs=1e-9)


def test_the_triangle_has_the_overlap_of_arms_at_sixty_degrees():
    for first, second in itertools.combinations(["E1", "E2", "E3"], 2):
        assert overlaps(SITES[first], SITES[second], np.array([10.0]))["tensor"] == approx(-3 / 8, 5e-3)


@pytest.mark.parametrize("polarization", ["vector", "scalar"])
def test_a_limit_on_another_polarization(polarization):
    data, estimates, lost = spectra(), {}, 0
    for name, *_ in baselines(data):
        gamma = over_the_sky(SITES[name[:2]], SITES[name[2:]], data["frequencies"])
        kept = abs(gamma["tensor"]) >= 0.01 * abs(gamma[polarization])
        estimates[name], lost = summed(data, kept * gamma[polarization] / gamma["tensor"])[name], lost + (~kept).sum()
    result = limit(data, {"formula": "1", "polarization": polarization})
    assert result.upper_limit == approx(solve(estimates).upper_limit)
    assert sum(result[f"input/{name}/bins_without_overlap"] for name in estimates) == lost > 0


def test_another_site():
    signal, deltas = {"formula": "1", "polarization": "vector"}, {"H1": 0.05, "L1": 0.05, "X1": 0.05}
    data = spectra(noise={"H1X1": 1})
    with pytest.raises(calul.InputError, match=r"H1X1.*signal\.sites"):
        limit(data, signal, deltas=deltas)
    moved = limit(data, signal | {"sites": {"X1": vars(SITES["L1"])}}, deltas=deltas)
    assert moved.upper_limit == approx(limit(spectra(noise={"H1L1": 1}), signal, deltas=deltas).upper_limit)
