import json
from pathlib import Path

import numpy as np
import pytest
from helpers import ESTIMATES, approx, cli, every_method, process, refusal, run, solve, write_config, write_noise_map
from hypothesis import given
from hypothesis import strategies as st

import calul
from calul.core.maps import median

SNRS = np.array([-40, -9, -3, -0.5, 0, 1.2, 3, 5.5, 9, 30, 1000])
PRIORS = {
    "flat": {},
    "bounded": {"min": 0.2, "max": 4},
    "wide": {"max": 1e6},
    "log": {"type": "log-uniform", "min": 1e-3, "max": 1e4},
}
SIGNALS = {
    "amplitude": None,
    "circular": {"type": "periodic", "inclination": "circular"},
    "isotropic": {"type": "periodic", "inclination": "isotropic"},
}


def elements(baselines, snrs=SNRS, padding=0):
    random, data = np.random.default_rng(0), {}
    for name in list(ESTIMATES)[:baselines]:
        sigma = random.uniform(0.7, 3, len(snrs) + padding)
        data[name] = np.r_[snrs, np.zeros(padding)] * (sigma if baselines == 1 else 1) + random.normal(0, sigma), sigma
    return data


def assert_agrees_with_single_runs(data, count, *arguments, **settings):
    result = solve(data, *arguments, **settings)
    assert result.numerical_error.max() <= 1e-6
    for k in range(count):
        single = solve(
            {name: (x[k], sigma[k]) for name, (x, sigma) in data.items()}, *arguments, tolerance=1e-7, **settings
        )
        assert abs(result.upper_limit[k] / single.upper_limit - 1) <= result.numerical_error[k] + single.numerical_error
        assert result.upper_limit_no_calibration[k] == approx(single.upper_limit_no_calibration)
        assert (result["point_estimate"][k], result["sigma"][k]) == approx((single["point_estimate"], single["sigma"]))
        if single.log_bayes_factor is not None:
            assert result.log_bayes_factor[k] == pytest.approx(single.log_bayes_factor, abs=1e-5)
    return result


@every_method
@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(("baselines", "padding"), [(3, 0), (1, 5000)], ids=["three", "one, tabulated"])
def test_elements_agree_with_single_runs(method, factors, prior, baselines, padding):
    assert_agrees_with_single_runs(
        elements(baselines, padding=padding), len(SNRS), method, factors, prior=PRIORS[prior]
    )


@pytest.mark.parametrize(("method", "baselines", "padding"), [("linearized", 3, 0), ("numerical", 1, 5000)])
@pytest.mark.parametrize("signal", ["circular", "isotropic"])
@pytest.mark.parametrize("prior", ["flat", "bounded", "log"])
def test_periodic_elements_agree_with_single_runs(method, baselines, padding, signal, prior):
    data = elements(baselines, SNRS[::2], padding)
    assert_agrees_with_single_runs(data, len(SNRS[::2]), method, signal=SIGNALS[signal], prior=PRIORS[prior])


@pytest.mark.parametrize("method", ["numerical", "linearized"])
@pytest.mark.parametrize(("baselines", "padding"), [(3, 0), (1, 5000)])
def test_poor_calibration_and_its_long_tails(method, baselines, padding):
    data, deltas = elements(baselines, SNRS[1:-2], padding), {"H1": 0.2, "L1": 0.15, "V1": 0.25}
    result = assert_agrees_with_single_runs(data, len(SNRS) - 3, method, deltas=deltas, credible_level=0.95)
    assert any("prior.max" in warning for warning in result.warnings) == (method == "linearized")


@pytest.mark.parametrize("mask", [[True, False, True], [[1, 0, 1], [1, 0, 1]]])
def test_masked_frequencies_and_unseen_pixels_have_no_data(mask):
    x, sigma = np.array([[1, 50, 1], [-1.6375e30, 50, 1]], np.float32), np.array([[1, 1, 1], [1, 1, -1.6375e30]])
    limits = solve({"frequencies": [59, 60, 61], "frequency_mask": mask, "H1L1": (x, sigma)}).upper_limit
    single = solve({"H1L1": (1, 1)}).upper_limit
    assert limits == approx(np.array([[single, np.nan, single], [np.nan] * 3]))


def test_a_mask_that_fits_two_axes_is_refused():
    with pytest.raises(calul.InputError, match="exactly one axis"):
        solve({"frequency_mask": [True, False], "H1L1": np.ones((2, 2, 2))})


def test_an_earlier_posterior_as_every_elements_prior():
    run(output="earlier.h5")
    assert_agrees_with_single_runs(elements(3, SNRS[2:7]), 5, prior={"type": "posterior", "file": "earlier.h5"})


def test_missing_data_shape_frequencies_and_summary():
    data = {name: (np.full((2, 3), x), np.full((2, 3), sigma)) for name, (x, sigma) in ESTIMATES.items()}
    data["H1L1"][1][0] = 0, np.inf, np.nan
    data["H1V1"][0][0, 2], data["L1V1"][1][0, 2] = np.nan, 0
    calul.write_input("map.h5", data | {"frequencies": [30.0, 31, 32]})
    result = run(input="map.h5")
    without = solve({name: ESTIMATES[name] for name in ("H1V1", "L1V1")}).upper_limit
    assert result.upper_limit == approx(np.array([[without, without, np.nan], [solve().upper_limit] * 3]))
    assert list(result["frequencies"]) == [30, 31, 32] and "posterior/mu" not in result
    shown = json.loads(cli("show", "config.result.h5", "--format", "json").stdout)
    assert (shown["shape"], shown["without_data"], shown["missing_a_baseline"]) == ([2, 3], 1, 2)
    assert [shown[key] for key in ("smallest", "median", "largest")] == list(
        np.nanquantile(result.upper_limit, [0, 0.5, 1])
    )


def test_blocks_land_in_their_places():
    x = np.random.default_rng(0).normal(size=(3, 2, 9000))
    x[1] = np.nan
    calul.write_input("map.h5", {"H1L1": (x, np.ones(x.shape))})
    limits = run(input="map.h5").upper_limit
    assert np.array_equal(np.isnan(limits), np.isnan(x))
    assert (np.diff(limits.ravel()[np.argsort(x.ravel())][:36_000]) > -1e-7).all()


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"point_estimate": [0, 0], "sigma": [1, -1]}, "sigma is negative"),
        ({"point_estimate": [0, 0, 0], "sigma": [1, 1, 1]}, "differ in shape"),
        ({"point_estimate": [0, 0], "sigma": [1, 1], "frequencies": [20, 22]}, "different frequencies"),
        ({"point_estimate": [0, 0], "sigma": [0, 0]}, "no element has"),
    ],
)
def test_bad_maps(second, message):
    calul.write_input(
        "map.h5", {"H1L1": {"point_estimate": [0, 0], "sigma": [0, 0], "frequencies": [20, 21]}, "H1V1": second}
    )
    assert message in refusal(input="map.h5")
    assert sorted(path.name for path in Path().iterdir()) == ["config.yaml", "map.h5"]


def test_the_bytes_do_not_depend_on_the_number_of_jobs():
    config = write_config(input=write_noise_map("map.h5", 30_000))
    for jobs in (1, 3):
        assert process("upper-limit", config, "--jobs", jobs, "-o", f"{jobs}.h5").returncode == 0
    assert Path("1.h5").read_bytes() == Path("3.h5").read_bytes()


@given(st.lists(st.sampled_from([1e-50, 1.0, 1 + 1e-15, np.nan]) | st.floats(1e-9, 1e9), max_size=40))
def test_the_median_in_bounded_memory(values):
    values = np.array([*values, 2.0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(median, "MOST_HELD", 2)
        middle = median.median(
            lambda: iter([values[:1], values[1:]] if len(values) > 1 else [values]),
            np.isfinite(values).sum(),
            np.nanmin(values),
            np.nanmax(values),
        )
    assert middle == np.nanmedian(values)
