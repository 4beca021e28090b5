"""Windows of frequency bins, against sums that are made one window at a time."""

import math

import numpy as np
import pytest
from helpers import approx, cli, refusal, run, solve

import calul
from calul.analysis import elements

CIRCULAR = {"type": "periodic", "inclination": "circular"}


def summed_by_hand(x, sigma, half_widths):
    """Frequency is the first axis."""
    sums = np.full((2, *x.shape), np.nan)
    for index in np.ndindex(x.shape):
        centre, *rest = index
        half = half_widths[centre]
        bins = (slice(max(centre - half, 0), centre + half + 1), *rest)
        present = np.isfinite(x[bins]) & (sigma[bins] > 0)
        if present.sum() >= half + 0.5:
            gain = (2 * half + 1) / present.sum()
            sums[(..., *index)] = gain * math.fsum(x[bins][present]), gain * math.hypot(*sigma[bins][present])
    return sums


def noise_with_gaps_and_a_line(shape):
    random = np.random.default_rng(0)
    sigma = 1e-50 * random.lognormal(0, 0.3, shape)
    sigma[7] *= 1e12
    x = random.normal(0, sigma)
    sigma[random.random(shape) < 0.25] = 0
    x[20:29] = np.nan
    return x, sigma


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("window", [{"bins": 7}, {"doppler": 0.05}])
def test_sums_along_any_axis_and_across_tiles(axis, window, monkeypatch):
    monkeypatch.setattr(elements, "SMALLEST_BLOCK", 50)
    frequencies = 10.25 + 1.5 * np.arange(90)
    x, sigma = noise_with_gaps_and_a_line((90, 2, 3))
    half_widths = [math.ceil(window["doppler"] * f / 1.5) if "doppler" in window else 3 for f in frequencies]
    expected = np.moveaxis(summed_by_hand(x, sigma, half_widths), 1, axis + 1)
    data = {"frequencies": frequencies, "H1L1": np.moveaxis([x, sigma], 1, axis + 1)}
    result = solve(data, "none", signal={"window": window})
    assert result["point_estimate"] == approx(expected[0], 1e-11) and result["sigma"] == approx(expected[1], 1e-13)
    assert result["map/loudest_index"] == np.nanargmax(expected[0] / expected[1])


def test_falling_and_rounded_frequencies():
    frequencies = 1000 + np.arange(40) / 32
    x, sigma = noise_with_gaps_and_a_line(40)
    signal = CIRCULAR | {"window": {"doppler": 1e-4}}
    rising = solve({"frequencies": frequencies, "H1L1": (x, sigma)}, signal=signal)
    falling = solve({"frequencies": frequencies[::-1].round(3), "H1L1": (x[::-1], sigma[::-1])}, signal=signal)
    assert falling.upper_limit[::-1] == approx(rising.upper_limit)


def test_a_window_covers_a_source_that_single_bins_exclude():
    h0 = 2e-24
    x = np.zeros(41)
    x[15:26] = h0**2 / 11
    calul.write_input("in.h5", {"frequencies": 1000 + np.arange(41) / 32, "H1L1": (x, np.full(41, 2e-50))})
    alone = run(input="in.h5", signal=CIRCULAR)
    assert alone.upper_limit[20] < h0 / 3 and "above 156.2 Hz the Earth's orbit" in alone.warnings[0]
    meant = run(input="in.h5", signal=CIRCULAR | {"window": {"bins": 1}})
    assert np.array_equal(meant.upper_limit, alone.upper_limit) and not meant.warnings
    summed = run(input="in.h5", signal=CIRCULAR | {"window": {"doppler": 2.3e-4}})
    assert h0 < summed.upper_limit[20] < 1.1 * h0 and not summed.warnings
    assert "within a fraction 0.00023 of each frequency" in cli("show", "config.result.h5").stdout


def test_no_warning_where_the_earth_leaves_a_source_in_its_bin():
    data = {"frequencies": 150 + np.arange(9) / 32, "H1L1": (np.zeros(9), np.ones(9))}
    assert not solve(data, signal=CIRCULAR).warnings


@pytest.mark.parametrize(
    ("window", "frequencies", "message"),
    [
        ({"bins": 4}, [1, 2, 3], "odd number, such as 5"),
        ({"bins": 2.5}, [1, 2, 3], "odd number, such as 3"),
        ({"bins": 3, "doppler": 1e-4}, [1, 2, 3], "exactly one of"),
        (3, [1, 2, 3], "must be a mapping"),
        ({"doppler": 30}, [1, 2, 3], "over that of light"),
        ({"bins": 3}, [1, 2, 4], "evenly spaced"),
        ({"bins": 3}, [2, 2, 2], "evenly spaced"),
        ({"bins": 3}, [1, np.nan, 3], "NaN or inf"),
        ({"bins": 3}, None, "no map over frequency"),
        ({"bins": 7}, [1, 2, 3], "only 3 frequencies"),
    ],
)
def test_refusals(window, frequencies, message):
    calul.write_input("in.h5", {"H1L1": np.ones((2, 3))} | ({"frequencies": frequencies} if frequencies else {}))
    assert message in refusal(input="in.h5", signal=CIRCULAR | {"window": window})


def test_a_window_needs_one_axis_of_frequency():
    assert "no map over frequency" in refusal(signal={"window": {"bins": 3}})
    calul.write_input("in.h5", {"H1L1": np.ones((2, 3, 3)), "frequencies": [1, 2, 3]})
    assert "more than one axis" in refusal(input="in.h5", signal={"window": {"bins": 3}})
