"""The average over a periodic source's polarization angle, against antenna patterns summed over a day."""

import numpy as np
import oracles
import pytest
from helpers import DELTAS, ESTIMATES, approx, cli, refusal, refusal_of, solve, write_config

from calul.core.detectors.overlap import SITES

ISOTROPIC = {"type": "periodic", "inclination": "isotropic"}
SCO_X1 = ISOTROPIC | {"declination": -15.64}
LARGEST_H0 = 12


def patterns(site, declination, psi):
    """F+ and Fx, each (psi, times), in the convention of LALSuite."""
    hour, dec, psi = np.linspace(0, 2 * np.pi, 24, endpoint=False), np.radians(declination), psi[:, None]
    first = np.array([-np.sin(hour), -np.cos(hour), 0 * hour])[:, None]
    second = np.array([-np.cos(hour) * np.sin(dec), np.sin(hour) * np.sin(dec), np.cos(dec) + 0 * hour])[:, None]
    x, y = first * np.cos(psi) + second * np.sin(psi), second * np.cos(psi) - first * np.sin(psi)

    def contracted(a, b):
        return np.einsum("ipt,ij,jpt->pt", a, SITES[site].tensor, b)

    return contracted(x, x) - contracted(y, y), 2 * contracted(x, y)


def responses(baselines, declination):
    """mu / h0², (baselines, orientations), and the orientations' weights."""
    cosine, weight = (values[40:] for values in np.polynomial.legendre.leggauss(80))
    psi = np.linspace(0, np.pi / 2, 64, endpoint=False)
    found = []
    for name in baselines:
        (plus_i, cross_i), (plus_j, cross_j) = (patterns(site, declination, psi) for site in (name[:2], name[2:]))
        g = plus_i * plus_j + cross_i * cross_j
        plus, cross = ((g * product).sum(1) / (g * g).sum(1) for product in (plus_i * plus_j, cross_i * cross_j))
        found.append((np.outer((1 + cosine**2) ** 2 / 4, plus) + np.outer(cosine**2, cross)).ravel())
    return np.array(found), np.repeat(weight, len(psi))


def brute_force(data, declination, calibration=None):
    """The 90% limit under a flat prior to LARGEST_H0. `calibration` is lambda (baselines, nodes), and its weights."""
    gain, weight = responses(data, declination)
    if calibration is not None:
        gain, weight = (
            (gain[:, :, None] * calibration[0][:, None]).reshape(len(data), -1),
            np.kron(weight, calibration[1]),
        )
    x, sigma = np.array(list(data.values())).T[:, :, None]
    a, b = ((gain / sigma) ** 2).sum(0), (gain * x / sigma**2).sum(0)
    h0 = np.linspace(0, LARGEST_H0, 241)
    return oracles.quantile(h0, np.array([weight @ np.exp(b * mu - a * mu**2 / 2) for mu in h0**2]), 0.9)


def as_map(*cases):
    return {name: tuple(np.array([case[name] for case in cases]).T) for name in cases[0]}


@pytest.mark.parametrize(("baseline", "declination"), [("H1L1", -15.64), ("H1V1", -15.64), ("L1V1", 50)])
def test_one_baseline(baseline, declination):
    cases = [{baseline: (x, 1.0)} for x in (-2, 0.5, 4)]
    settings = {"signal": ISOTROPIC | {"declination": declination}, "prior": {"max": LARGEST_H0}}
    expected = [brute_force(case, declination) for case in cases]
    assert solve(as_map(*cases), "none", **settings).upper_limit == approx(expected, 1e-4)
    assert solve(cases[1], "none", **settings).upper_limit == approx(expected[1], 1e-4)


def test_a_network_with_calibration():
    cases = [ESTIMATES, {name: (x + 6, sigma) for name, (x, sigma) in ESTIMATES.items()}]
    z, weight = np.polynomial.hermite_e.hermegauss(4)
    factors = dict(
        zip(DELTAS, np.reshape(np.meshgrid(*[delta * z for delta in DELTAS.values()]), (3, -1)), strict=True)
    )
    calibration = np.exp([factors[name[:2]] + factors[name[2:]] for name in ESTIMATES])
    weights = np.prod(np.meshgrid(weight, weight, weight), axis=0).ravel()
    result = solve(as_map(*cases), signal=SCO_X1, prior={"max": LARGEST_H0})
    assert result.upper_limit == approx([brute_force(case, -15.64, (calibration, weights)) for case in cases], 3e-5)
    assert result.upper_limit_no_calibration == approx([brute_force(case, -15.64) for case in cases], 1e-5)
    assert result.numerical_error.max() <= 1e-5


def test_the_angle_changes_nothing_at_a_pole_or_face_on():
    data = as_map(ESTIMATES, ESTIMATES)
    at_pole = solve(data, signal=ISOTROPIC | {"declination": 90})
    assert at_pole.upper_limit == approx(solve(data, signal=ISOTROPIC).upper_limit, 1e-5)
    circular = {"type": "periodic", "inclination": "circular"}
    assert solve(signal=circular | {"declination": 10}).upper_limit == solve(signal=circular).upper_limit


def test_the_summary_says_whether_the_angle_is_left_out():
    for signal, words in ((ISOTROPIC, "left out"), (SCO_X1, "at declination -15.64")):
        assert words in cli("upper-limit", write_config(signal=signal), "--set", "calibration.method=none").stdout


def test_refusals():
    assert "from -90 to 90" in refusal(signal=ISOTROPIC | {"declination": 164})
    unknown = {"input": {"H1X9": {"point_estimate": 1, "sigma": 1}}, "calibration": {"method": "none"}}
    assert "signal.sites" in refusal(signal=SCO_X1, **unknown)
    assert "Remove that key" in refusal_of("coverage", write_config(signal=SCO_X1, prior={"max": 10}))
