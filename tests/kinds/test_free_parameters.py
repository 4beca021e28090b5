"""Free parameters where the data hold a signal. Without calibration, each shape's posterior has a closed form."""

import numpy as np
import population
import pytest
from brute_force import gauss
from helpers import approx, solve
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr
from spectra import baselines, limit, peaked, spectra, uniform

import calul

LARGEST = 2e-5
PRIOR = {"type": "uniform", "max": LARGEST}
BUMP = "exp(-(ln(f/fpeak)/width)^2/2)"


def bump(f, fpeak, width):
    return np.exp(-0.5 * (np.log(f / fpeak) / width) ** 2)


class Mixture:
    """The posterior of A for `shapes` (nodes, bins) with these prior weights, on `foregrounds` (nodes or 1, bins)."""

    def __init__(self, data, shapes, weights, foregrounds=0.0, largest=LARGEST):
        precision = sum(sigma**-2 for _, _, sigma in baselines(data))
        weighted_data = sum(x / sigma**2 for _, x, sigma in baselines(data))
        self.sigma = np.maximum(shapes**2 @ precision, (1e-4 / largest) ** 2) ** -0.5
        self.snr = (shapes * (weighted_data - foregrounds * precision)).sum(axis=1) * self.sigma
        self.largest = largest
        without_signal = (foregrounds * (weighted_data - foregrounds * precision / 2)).sum(axis=-1)
        log_heights = np.log(weights * self.sigma * np.sqrt(2 * np.pi) / largest) + self.snr**2 / 2 + without_signal
        self.log_evidence = logsumexp(log_heights, b=self._below(largest))
        self.heights = np.exp(log_heights - self.log_evidence)

    def _below(self, bound):
        return ndtr(self.snr) - ndtr(self.snr - np.minimum(bound, self.largest) / self.sigma)

    def quantile(self, scale=1.0):
        """The 90% limit on A times each shape's `scale`."""
        top = self.largest * np.max(scale)
        return top * brentq(lambda share: self.heights @ self._below(share * top / scale) - 0.9, 0, 1, xtol=1e-14)

    def density(self, amplitudes):
        standard = amplitudes[:, None] / self.sigma - self.snr
        return np.exp(-(standard**2) / 2) @ (self.heights / self.sigma) / np.sqrt(2 * np.pi)


def assert_agrees(result, truth):
    assert abs(result.upper_limit / truth.quantile() - 1) <= result.numerical_error + 1e-8
    assert result.log_bayes_factor == pytest.approx(truth.log_evidence, abs=10 * result["posterior_error"] + 1e-7)
    density = result["posterior/density"]
    error = abs(truth.density(result["posterior/mu"][::40]) - density[::40]).max() / density.max()
    assert error <= result["posterior_error"] + 1e-8
    assert not [warning for warning in result.warnings if "tolerance" in warning]


def two_lines(f):
    return 6e-7 * bump(f, 31, 0.006) + 9e-7 * bump(f, 47.3, 0.006)


@pytest.mark.parametrize("seed", [11, 14, 16, 23, 27, 38])
def test_a_random_injection_against_brute_force(seed):
    errors = population.errors(population.random_case(seed))
    assert not [fault for fault, applies in population.FAULTS.items() if applies(errors)]


def test_a_foreground_that_pulls_the_calibration_far_moves_the_best_amplitude():
    """Two peaks that the model lacks pull lambda to about 1.5, and the best A down by 9 sigma."""
    errors = population.errors(population.random_case(142), thorough=True)
    assert not [fault for fault, applies in population.FAULTS.items() if applies(errors)]


@pytest.mark.parametrize("form", ["shape", "formula", "function"])
def test_the_louder_of_two_narrow_lines_is_found(form):
    data = spectra(1000, two_lines)
    signal = {form: {"shape": "log-normal-peak", "formula": BUMP, "function": bump}[form]}
    result = limit(
        data, signal | {"parameters": {"fpeak": uniform(20, 500), "width": 0.006}}, method="none", prior=PRIOR
    )
    fpeak, weights = gauss(np.r_[20:60:0.05, np.geomspace(60, 500, 400)], 5)
    assert_agrees(result, Mixture(data, bump(data["frequencies"], fpeak[:, None], 0.006), weights / 480))


def test_a_line_far_narrower_than_a_bin():
    data = spectra(20, lambda f: 4e-7 * (f == f[2]))
    f, width = data["frequencies"], 1e-6
    signal = {"formula": BUMP, "parameters": {"fpeak": uniform(25, 60), "width": width}}
    result = limit(data, signal, method="none", prior=PRIOR)
    edges = np.r_[25, np.ravel(f[1:4, None] * (1 + width * np.linspace(-9, 9, 400))), 60]
    fpeak, weights = gauss(edges, 5)
    truth = Mixture(data, bump(f, fpeak[:, None], width), weights / 35)
    assert truth.log_evidence > 10
    assert_agrees(result, truth)


@pytest.mark.parametrize(("idle", "tolerance"), [(1, 1e-3), (2, 1e-2)])
def test_idle_parameters_change_nothing_and_keep_their_priors(idle, tolerance):
    """Three free parameters are integrated on cells, and four on lattices."""
    data = spectra(200, lambda f: 6e-7 * bump(f, 43, 0.04))
    parameters = {"fpeak": uniform(25, 100), "width": {"type": "log-uniform", "min": 0.03, "max": 0.3}}
    expected = limit(data, peaked(**parameters), prior=PRIOR)
    names = [f"idle_{k}" for k in range(idle)]
    formula = BUMP + "".join(f" * (1 + 0 * {name})" for name in names)
    signal = {"formula": formula, "parameters": parameters | dict.fromkeys(names, uniform(0, 2))}
    result = limit(data, signal, prior=PRIOR, tolerance=tolerance)
    assert expected.log_bayes_factor > 40
    assert result.upper_limit == approx(expected.upper_limit, result.numerical_error + expected.numerical_error)
    assert result["posterior_error"] <= tolerance
    for name in names:
        assert result[f"parameter_posterior/{name}/density"] == approx(0.5, tolerance)


def test_a_narrow_peak_in_the_foreground_is_found():
    data = spectra(500, lambda f: 8e-7 * bump(f, 40.3, 0.008))
    f = data["frequencies"]
    plus = [peaked(fpeak=uniform(20, 200), width=0.008) | {"amplitude": 8e-7}]
    result = limit(data, {"formula": "1", "plus": plus}, method="none", prior=PRIOR)
    fpeak, weights = gauss(np.r_[20:39:0.5, 39:42:0.01, 42:200.1:0.5], 5)
    assert_agrees(
        result, Mixture(data, np.ones((len(fpeak), len(f))), weights / 180, bump(f, fpeak[:, None], 0.008) * 8e-7)
    )


def test_a_loud_signal_outweighs_a_gaussian_prior():
    data = spectra(200, lambda f: 4e-7 * bump(f, 50, 0.05))
    result = limit(
        data, peaked(fpeak={"type": "gaussian", "mean": 30, "sigma": 2}, width=0.05), method="none", prior=PRIOR
    )
    fpeak, weights = gauss(np.arange(18, 60, 0.1), 5)
    weights *= np.exp(-0.5 * ((fpeak - 30) / 2) ** 2) / (2 * np.sqrt(2 * np.pi))
    assert np.interp(0.5, result["parameter_posterior/fpeak/cdf"], result["parameter_posterior/fpeak/value"]) > 45
    assert_agrees(result, Mixture(data, bump(data["frequencies"], fpeak[:, None], 0.05), weights))


def test_a_prior_that_cannot_be_searched_is_refused_by_name():
    signal = {
        "formula": "(1 + sin(f * delay)) * f^slope",
        "parameters": {"slope": uniform(0, 1), "delay": uniform(0, 1e5)},
    }
    with pytest.raises(calul.CalulError, match="Narrow the prior of delay"):
        limit(spectra(30), signal, prior=PRIOR)


def test_the_limit_on_omega_with_three_free_parameters_and_a_foreground():
    data = spectra(60, lambda f: 2e-8 * (f / 25) ** (2 / 3))
    f = data["frequencies"]

    def sound_wave(f, fpeak, slope):
        return (f / fpeak) ** 3 * (7 / (4 + 3 * (f / fpeak) ** 2)) ** slope

    signal = {
        "formula": "(f/fpeak)^3 * (7 / (4 + 3 * (f/fpeak)^2))^slope",
        "parameters": {"fpeak": uniform(15, 200), "slope": uniform(2.5, 4.5)},
        "plus": [{"shape": "power-law", "parameters": {"alpha": 2 / 3}, "amplitude": uniform(0, 5e-8)}],
    }
    result = limit(data, signal, method="none", prior=PRIOR)
    rules = [gauss(np.geomspace(15, 200, 11), 5), gauss(np.array([2.5, 4.5]), 10), gauss(np.linspace(0, 5e-8, 9), 5)]
    fpeak, slope, level = (grid.reshape(-1, 1) for grid in np.meshgrid(*(nodes for nodes, _ in rules)))
    weights = np.prod(np.meshgrid(*(weights / weights.sum() for _, weights in rules)), axis=0).ravel()
    truth = Mixture(data, sound_wave(f, fpeak, slope), weights, level * (f / 25) ** (2 / 3))
    assert_agrees(result, truth)
    expected = [truth.quantile(sound_wave(one, fpeak, slope)[:, 0]) for one in result["spectrum/frequencies"][::21]]
    assert result["spectrum/upper_limit"][::21] == approx(expected, 0.01)


@pytest.mark.parametrize("alpha", [{"type": "log-uniform", "min": 0.1, "max": 5}, uniform(-100, 100)])
def test_a_power_law_with_a_free_slope(alpha):
    data = spectra(100, lambda f: 3e-8 * (f / 25) ** 2)
    result = solve(data, "none", signal={"type": "power-law", "alpha": alpha}, prior=PRIOR)
    slopes, weights = gauss(np.linspace(max(alpha["min"], -3), 5, 200), 5)
    weights /= 200 if alpha["type"] == "uniform" else slopes * np.log(50)
    assert_agrees(result, Mixture(data, (data["frequencies"] / 25) ** slopes[:, None], weights))


def test_each_slope_of_a_scanned_power_law_is_its_own_run():
    data = spectra(100)
    scan = solve(data, signal={"type": "power-law", "alpha": {"scan": [-1, 2 / 3, 3]}})
    alone = [solve(data, signal={"type": "power-law", "alpha": alpha}).upper_limit for alpha in (-1, 2 / 3, 3)]
    assert scan.upper_limit == approx(alone, 2e-6)
