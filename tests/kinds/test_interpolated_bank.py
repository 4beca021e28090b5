"""A bank that is interpolated in its parameter, against plain sums over the bins."""

import itertools

import numpy as np
import pytest
from helpers import approx, solve
from oracles import quantile
from scipy.integrate import simpson
from scipy.stats import norm
from spectra import baselines, limit, spectra, summed, uniform

import calul

DATA = spectra(bins=2000)
F = DATA["frequencies"]
ROWS = np.array([5, 33, 70, 3000.0])
VALUES = [1e-16, 1e-14, 3e-12, 1e-11]
TABLE = np.array([[1, 2, 5, 9], [2, 3, 1, 1], [4, 9, 3, 30], [6, 7, 8, 2]]) * 1e-8
"""A row for each curve."""


def bank(parameter, table=TABLE, rows=ROWS, values=VALUES, **options):
    np.savetxt("bank.txt", np.c_[rows, table.T])
    template = {"file": "bank.txt", "parameter": "gmu", "values": values} | options
    return {"template": template, "parameters": {"gmu": parameter}}


def between(gmu, table=TABLE, rows=ROWS, values=VALUES, scale=np.log):
    at_rows = [np.interp(scale(gmu), scale(values), np.log(column)) for column in table.T]
    return np.exp(np.interp(np.log(F), np.log(rows), at_rows))


def marginalized(data, shapes, weights, upper):
    """The limit on A under a flat prior, and ln of the Bayes factor, without calibration."""
    a = sum(shapes**2 @ sigma**-2 for _, _, sigma in baselines(data))
    b = sum(shapes @ (x / sigma**2) for _, x, sigma in baselines(data))
    amplitude = np.linspace(0, upper, 4001)
    density = np.exp(amplitude[:, None] * b - amplitude[:, None] ** 2 * a / 2) @ weights
    return quantile(amplitude, density, 0.9), np.log(simpson(density, x=amplitude) / upper)


def gauss_between(edges, points=40):
    nodes, weights = np.polynomial.legendre.leggauss(points)
    steps = list(itertools.pairwise(edges))
    return (
        np.concatenate([low + (high - low) * (nodes + 1) / 2 for low, high in steps]),
        np.concatenate([(high - low) * weights / 2 for low, high in steps]),
    )


@pytest.mark.parametrize(("interpolate", "scale"), [("log", np.log), ("linear", np.asarray)])
def test_fixed_and_scanned(interpolate, scale):
    points = [1e-16, 4e-15, 1e-14, 1e-12, 5e-12, 1e-11]
    expected = [solve(summed(DATA, between(gmu, scale=scale))).upper_limit for gmu in points]
    scan = limit(DATA, bank({"scan": points}, interpolate=interpolate))
    assert scan.upper_limit == approx(expected, 2e-6)
    assert list(scan["scanned"]) == ["gmu"]
    assert limit(DATA, bank(1e-12, interpolate=interpolate)).upper_limit == approx(expected[3], 2e-6)


def test_the_curves_may_come_in_any_order_and_in_several_files():
    expected = limit(DATA, bank(1e-13)).upper_limit
    order = [2, 0, 3, 1]
    files = [f"curve_{index}.txt" for index in order]
    for file, index in zip(files, order, strict=True):
        np.savetxt(file, np.c_[ROWS, TABLE[index]])
    values = [VALUES[index] for index in order]
    together = {"file": files, "parameter": "gmu", "values": values}
    apart = [{"file": file, "parameter": "gmu", "values": [gmu]} for file, gmu in zip(files, values, strict=True)]
    for template in (together, apart):
        assert limit(DATA, {"template": template, "parameters": {"gmu": 1e-13}}).upper_limit == expected


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ({"type": "log-uniform", "min": 1e-16, "max": 1e-11}, np.ones_like),
        ({"type": "log-normal", "median": 1e-12, "sigma": 3}, norm(np.log(1e-12), 3).pdf),
    ],
)
def test_marginalized_under_a_prior_that_is_cut_at_the_last_curves(prior, density):
    log_gmu, weights = gauss_between(np.log(VALUES))
    weights *= density(log_gmu)
    shapes = np.array([between(gmu) for gmu in np.exp(log_gmu)])
    expected, log_bayes_factor = marginalized(DATA, shapes, weights / weights.sum(), 3)
    result = limit(DATA, bank(prior), method="none", prior={"max": 3})
    assert result.upper_limit == approx(expected, 1e-5)
    assert result.log_bayes_factor == pytest.approx(log_bayes_factor, abs=1e-4)


def test_a_narrow_peak_in_one_curve_of_many_is_found():
    rows = np.array([5, 47.0, 47.2, 47.4, 3000])
    values = list(np.arange(1.0, 201))
    table = np.full((200, 5), 1e-9)
    table[77, 2] = 4.5e-6
    options = {"table": table, "rows": rows, "values": values}
    data = spectra(bins=2000, signal=lambda f: between(78.0, **options))

    gmu, weights = gauss_between([1, 77, 77.8, 78, 78.2, 79, 200])
    shapes = np.array([between(value, **options, scale=np.asarray) for value in gmu])
    expected, log_bayes_factor = marginalized(data, shapes, weights / 199, 3)
    result = limit(data, bank(uniform(1, 200), **options, interpolate="linear"), method="none", prior={"max": 3})
    assert log_bayes_factor > 10
    assert result.upper_limit == approx(expected, 1e-5)
    assert result.log_bayes_factor == pytest.approx(log_bayes_factor, abs=1e-4)


def test_between_two_curves_the_shape_is_zero_where_either_is():
    table = TABLE.copy()
    table[1, 2:] = 0
    log_gmu, weights = gauss_between(np.log(VALUES))
    shapes = np.array([between(gmu) * ((F <= 33) | (gmu > VALUES[2])) for gmu in np.exp(log_gmu)])
    expected, _ = marginalized(DATA, shapes, weights, 3)
    prior = {"type": "log-uniform", "min": 1e-16, "max": 1e-11}
    result = limit(DATA, bank(prior, table), method="none", prior={"max": 3})
    assert result.upper_limit == approx(expected, 1e-5)
    assert limit(DATA, bank(VALUES[2], table)).upper_limit == approx(limit(DATA, bank(VALUES[2])).upper_limit)


def test_a_bank_as_a_foreground():
    signal = {"shape": "power-law", "parameters": {"alpha": 3}}
    np.savetxt("curve.txt", np.c_[F, between(1e-13)])
    results = [
        limit(DATA, signal | {"plus": [foreground | {"amplitude": 0.1}]})
        for foreground in (bank(1e-13), {"template": "curve.txt"})
    ]
    assert results[0].upper_limit == approx(results[1].upper_limit)


@pytest.mark.parametrize(
    ("parameter", "options", "words"),
    [
        (1e-14, {"values": VALUES[:3]}, "lists 3 values of gmu, but bank.txt has 4 curves"),
        (1e-14, {"values": [1e-14]}, "needs two or more `values`"),
        (1e-14, {"values": None}, "values must list the gmu of each curve"),
        (1e-14, {"values": [1e-16, 1e-14, 1e-14, 1e-11]}, "has 1e-14 more than once"),
        (1e-14, {"values": [0, 1e-14, 1e-12, 1e-11]}, "add `interpolate: linear`"),
        (1e-14, {"values": [1e-16, "x", 1e-12, 1e-11]}, "must be a finite number"),
        (1e-14, {"interpolate": "cubic"}, "cannot be 'cubic'"),
        (1e-10, {}, "gmu reaches 1e-10, but the bank's values run from 1e-16 to 1e-11"),
        (uniform(0, 1e-12), {}, "gmu reaches 0, but"),
        ({"scan": [1e-12, 1e-9]}, {}, "gmu reaches 1e-09, but"),
        ({"type": "log-normal", "median": 1, "sigma": 1}, {}, "gmu reaches 1, but"),
    ],
)
def test_bad_values(parameter, options, words):
    with pytest.raises(calul.InputError, match=words):
        limit(DATA, bank(parameter, **options))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameters": {}}, "lacks gmu, which the bank needs"),
        ({"parameters": {"Gmu": 1e-14}}, "Gmu is not the bank's parameter, which is gmu"),
        ({"template": "bank.txt"}, "to interpolate a bank, write template: {file: ..., parameter: gmu"),
        ({"template": {"file": "bank.txt", "values": VALUES}}, "template.parameter is missing"),
    ],
)
def test_a_parameter_that_does_not_fit(change, words):
    with pytest.raises(calul.InputError, match=words):
        limit(DATA, bank(1e-14) | change)
