import numpy as np
import pytest
from helpers import FIELD_DATA, FLAT, cli, needs_field_data, run, solve
from scipy import stats

import calul
from calul.inputs.measurements import noise_check
from calul.inputs.tables import scatter


def spectrum(bins, seed=0):
    f = np.geomspace(20, 500, bins)
    random = np.random.default_rng(seed)
    sigma = 1e-7 * (f / 40) ** 2 * random.lognormal(0, 0.3, bins)
    return f, random.normal(0, sigma), sigma


def wrong_scatter(x, sigma):
    return noise_check.wrong_scatter(x, sigma, scatter.spread(x / sigma))


def solved(f, x, sigma):
    return solve({"frequencies": f, "H1L1": (x, sigma)}, "none", signal=FLAT)


def test_the_stored_figure_is_the_usual_robust_spread():
    f, x, sigma = spectrum(500)
    x[::50] *= 1000
    result = solved(f, x, sigma)
    assert result["input/H1L1/noise_check"] == pytest.approx(stats.median_abs_deviation(x / sigma, scale="normal"))
    assert not result.warnings


@pytest.mark.parametrize("factor", [1e-3, 0.5, 0.7, 1.4, 2, 1e4])
@pytest.mark.parametrize("signal", [0, 1e-6])
def test_a_sigma_that_is_off(factor, signal):
    f, x, sigma = spectrum(3000)
    (warning,) = (one for one in solved(f, x + signal, factor * sigma).warnings if "scatter" in one)
    assert float(warning.split("scatter by ")[1].split()[0]) == pytest.approx(1 / factor, 0.35) and "H1L1" in warning


def test_a_smooth_curve_is_no_measurement():
    f = np.linspace(20, 200, 400)
    assert "sensitivity curve" in solved(f, 1e-7 * (f / 40) ** 2, 1e-9 * (f / 40) ** 3).warnings[0]


def test_forecasts_and_short_spectra_are_left_alone():
    f, x, sigma = spectrum(400)
    assert not solved(f, 0 * x, sigma).warnings
    assert not solved(f[:99], x[:99], 3 * sigma[:99]).warnings


SIGNALS = {
    "none": lambda f: 0 * f,
    "as loud as the noise": lambda f: 1e-7 * (f / 25) ** (2 / 3),
    "steep and very loud": lambda f: 1e-2 * (f / 25) ** 5,
    "a peak": lambda f: 1e-4 * np.exp(-(np.log(f / 60) ** 2) / 0.1),
}


@pytest.mark.parametrize("signal", SIGNALS.values(), ids=SIGNALS)
@pytest.mark.parametrize(("bins", "trials"), [(100, 2500), (300, 500), (3000, 100)])
def test_honest_noise_raises_no_alarm(signal, bins, trials):
    made = (spectrum(bins, seed) for seed in range(trials))
    assert sum(wrong_scatter(x + signal(f), sigma) is not None for f, x, sigma in made) == 0


def test_bins_that_a_hann_window_correlates():
    series = np.random.default_rng(0).normal(size=(2, 50, 4000)) * np.hanning(4000)
    first, second = np.fft.rfft(series)[..., 5:-5]
    x = (first * second.conj()).real.mean(axis=0)
    assert wrong_scatter(x, np.full(x.shape, x.std())) is None


def test_maps_and_modes_are_measured_but_never_warned_of():
    random = np.random.default_rng(0)
    result = solve({"H1L1": (random.normal(size=(30, 4000)), np.full((30, 4000), 2.0))}, "none")
    assert result["input/H1L1/noise_check"] == pytest.approx(0.5, 0.02) and not result.warnings
    design = random.normal(size=(3, 5))
    fisher, dirty_map = design.T @ design, 3 * design.T @ random.normal(size=3)
    calul.write_input("modes.h5", {"H1L1": {"dirty_map": dirty_map, "fisher": fisher}})
    settings = {"signal": {"type": "modes"}, "prior": {"type": "gaussian", "sigma": 5}}
    result = run(input="modes.h5", calibration={"method": "none"}, **settings)
    ratio = dirty_map @ np.linalg.pinv(fisher, 1e-10) @ dirty_map / 3
    assert result["input/H1L1/noise_check"] ** 2 == pytest.approx(ratio) and not result.warnings
    assert f"H1L1 {ratio:.3f}" in cli("show", "config.result.h5").stdout


@needs_field_data
def test_o3_is_quiet():
    files = {name: str(FIELD_DATA / f"o3/C_O3_{name}.dat") for name in ("HL", "HV", "LV")}
    result = run(input=files, signal=FLAT)
    assert not result.warnings and all(
        0.97 < result[f"input/{name}/noise_check"] < 1.01 for name in result["baselines"]
    )
