"""Files in the layouts of PyStoch 1.2.5."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ESTIMATES, FIELD_DATA, FLAT, ROOT, approx, needs_field_data, refusal, run, write_pystoch_map

NONE = {"method": "none"}
MODES = {"signal": {"type": "modes"}, "prior": {"type": "gaussian", "sigma": 5}}


def changed(name, **changes):
    Path(name).write_bytes(pickle.dumps(pickle.loads(Path(name).read_bytes()) | changes))
    return name


def test_a_pixel_map_summed_or_per_frequency():
    x, sigma = write_pystoch_map("map.pkl", "H1L1")
    each = run(input={"file": "map.pkl", "per_frequency": True}, calibration=NONE)
    assert each["point_estimate"][1:] == approx(x[1:], 1e-12) and each["sigma"][1:] == approx(sigma[1:], 1e-12)
    assert np.isnan(each.upper_limit[0]).all() and len(each["frequencies"]) == len(x)
    summed = run(input="map.pkl", calibration=NONE)
    assert summed["point_estimate"] == approx(np.average(x[1:], 0, sigma[1:] ** -2), 1e-10)
    assert summed["sigma"] == approx((sigma[1:] ** -2).sum(axis=0) ** -0.5, 1e-12)
    assert list(summed["baselines"]) == ["H1L1"] and summed["healpix/ordering"] == "RING" and not summed.warnings


def test_h0_is_from_the_power_in_one_bin_and_not_per_hertz():
    x, sigma = write_pystoch_map("map.pkl", "H1L1")
    periodic = {"signal": {"type": "periodic", "inclination": "circular"}, "calibration": NONE}
    result = run(input={"file": changed("map.pkl", deltaF=0.25), "per_frequency": True}, **periodic)
    to_bin = 0.25 * (result["frequencies"][:, None] / 25) ** (2 / 3 - 3)
    assert result["point_estimate"][1:] == approx((to_bin * x)[1:]) and result["sigma"][1:] == approx(
        (to_bin * sigma)[1:]
    )
    assert "per Hz" in refusal(input="map.pkl", **periodic)


@pytest.mark.parametrize("unit", ["strain^2/Hz", "1 / (Hz sr)", "Hz-1"])
def test_any_power_per_hertz_needs_the_width_of_a_bin(unit):
    with h5py.File("map.h5", "w") as root:
        for name in ("point_estimate", "sigma"):
            root.create_dataset(f"H1L1/{name}", data=[1.0, 2.0]).attrs["unit"] = unit
    periodic = {"type": "periodic", "inclination": "circular"}
    assert "per Hz" in refusal(input="map.h5", signal=periodic)
    scale = {"point_estimate": 0.25, "sigma": 0.25}
    assert run(input={"file": "map.h5", "scale": scale}, signal=periodic)["sigma"] == approx([0.25, 0.5])


def test_a_tabulated_spectral_shape_needs_the_full_fisher_matrix():
    write_pystoch_map("map.pkl", "H1L1")
    expected = run(input="map.pkl", calibration=NONE).upper_limit
    assert run(input=changed("map.pkl", numerical_Hf=True, alpha=0.0), calibration=NONE).upper_limit == approx(expected)
    assert "beam = True" in refusal(input=changed("map.pkl", beam=False))


def narrowband(name, baseline, **changes):
    saved = {"ifo1": baseline[:2], "ifo2": baseline[2:], "alpha": 3.0, "fRef": 25.0, "raHr": 16.33, "decDeg": -15.64}
    saved |= {"ptEst": np.array([1.0, 0, -1]), "sig": np.array([2.0, 0, 3]), "f_all": list(np.arange(20.0, 23))}
    Path(name).write_bytes(pickle.dumps(saved | changes, -1))
    return name


def test_one_direction():
    result = run(input=[narrowband("a.pkl", "L1H1"), narrowband("b.pkl", "H1V1")], calibration=NONE)
    assert result["sigma"] == approx(np.array([2, np.nan, 3]) / np.sqrt(2)) and not result.warnings
    assert list(result["frequencies"]) == [20, 21, 22] and list(result["baselines"]) == ["H1L1", "H1V1"]
    assert "not Omega(f)" in refusal(input="a.pkl", signal=FLAT)
    assert "no pixel map" in refusal(input={"file": "a.pkl", "per_frequency": True})
    assert "only for alpha = 3" in run(input=narrowband("a.pkl", "H1L1", alpha=0.0), calibration=NONE).warnings[0]


def test_files_of_different_searches_do_not_mix():
    first = narrowband("a.pkl", "H1L1")
    assert "differ in direction" in refusal(input=[first, narrowband("b.pkl", "H1V1", raHr=5.6)])
    assert "differ in spectral shape" in refusal(input=[first, narrowband("b.pkl", "H1V1", fRef=100.0)])
    write_pystoch_map("map.pkl", "H1V1")
    assert "H1L1 NBR, H1V1 Pixel" in refusal(input=[first, "map.pkl"])
    assert "holds H1-L1, but not H1V1" in refusal(input={"H1V1": first})


def test_harmonics():
    """PyStoch's order: m from -lmax up; l falls for negative m, and rises for the others."""
    reference = ROOT / "tests/reference/sky_complex.h5"
    with h5py.File(reference) as root:
        l, m = root["l"][()], root["m"][()]
        order = np.lexsort((np.where(m < 0, -l, l), m))
        for name in ESTIMATES:
            dirty, fisher = 4 * root[name]["dirty_map"][()][order], 4 * root[name]["fisher"][()][np.ix_(order, order)]
            saved = {"map_dirty_sph": np.outer([0.25, 0.75], dirty), "fisher_full_sph": fisher, "lmax": 2, "bias": 2.0}
            narrowband(name, name, **saved)  # A narrowband run adds its arrays to every file.
    assert run(input=list(ESTIMATES), **MODES).upper_limit == approx(run(input=str(reference), **MODES).upper_limit)
    assert "beam = True" in refusal(input=changed("H1L1", fisher_full_sph=np.zeros((9, 9))), **MODES)


@pytest.mark.parametrize("change", [{"bias": None}, {"nside": 2}, {"fisher_diag": "x"}, {"f_all": [1.0]}, {"ifo1": 1}])
def test_a_file_that_pystoch_would_not_write(change):
    write_pystoch_map("map.pkl", "H1L1")
    assert "not as PyStoch 1.2.5 writes it" in refusal(input=changed("map.pkl", **change))


@needs_field_data
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pystochs_own_map_against_its_full_fisher_matrix():
    (path,) = FIELD_DATA.glob("pystoch/Pixel_O3_H1L1_*")
    saved, result = pickle.loads(path.read_bytes()), run(input=str(path), calibration=NONE)
    assert result["sigma"] == approx(saved["bias"] / np.sqrt(saved["fisher_full_pix"].diagonal().real), 1e-12)
