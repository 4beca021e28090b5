"""Files in the layouts of pygwb 1.5.1."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FIELD_DATA, FLAT, approx, cli, estimates_of, needs_field_data, refusal, run, write_hdf5

from calul.config.tables import TableSource
from calul.files.reading import File
from calul.inputs.auxiliary import notch_lists

F = 20 + np.arange(40) / 4
SIGMA = 1e-8 * (1 + (F - 24) ** 2 / 10)
Y = np.random.default_rng(0).normal(0, SIGMA) + 1j * SIGMA


def combined(mask=slice(None)):
    return np.average(Y.real[mask], weights=SIGMA[mask] ** -2), np.sum(SIGMA[mask] ** -2) ** -0.5


def estimate(source, **signal):
    return estimates_of(run(input={"H1L1": source}, signal=FLAT | signal))["H1L1"]


def write_pair(tag, alpha=0.0, fref=25, h0=0.6766):
    for name, values in {"Y_spectrum": Y, "sigma_spectrum": SIGMA}.items():
        with h5py.File(f"{name}_{tag}.hdf5", "w") as root:
            root[name] = values / (F / fref) ** alpha * (0.6766 / h0) ** 2
            root[name].attrs.update(alpha=alpha, fref=fref, h0=h0, x0=20.0, dx=0.25, xunit="Hz")
    return {"point_estimate": f"Y_spectrum_{tag}.hdf5", "sigma": f"sigma_spectrum_{tag}.hdf5"}


def test_job_files_give_their_estimate_or_their_masked_spectrum():
    mask = F > 22
    both = {"point_estimate_spectrum": Y, "sigma_spectrum": SIGMA, "point_estimate": 1.0, "sigma": 2.0}
    write_hdf5("job.h5", both | {"freqs": F, "freqs_mask": mask, "delta_sigmas/delta_sigma_alphas": [0, 3]})
    np.savez("job.npz", **both, frequencies=F, frequency_mask=mask, ifo_1_gates=None)
    for name in ("job.h5", "job.npz"):
        assert estimates_of(run(input={"H1L1": name})) == {"H1L1": (1, 2)}
        assert estimate(name) == approx(combined(mask), 1e-12)


def test_an_old_combined_file_has_no_frequencies():
    np.savez("old.npz", point_estimate=1.0, sigma_estimate=2.0, point_estimate_spectrum=Y, sigma_spectrum=SIGMA)
    assert estimates_of(run(input={"H1L1": "old.npz"})) == {"H1L1": (1, 2)}
    assert "Y_spectrum and sigma_spectrum files" in refusal(input={"H1L1": "old.npz"}, signal=FLAT)


def test_a_pairs_weighting_is_undone():
    pair = write_pair("alpha_3.0", alpha=3.0, fref=50)
    assert estimate(pair) == approx(combined(), 1e-12)
    assert "type: power-law" in refusal(input={"H1L1": pair})
    assert "holds no Y_spectrum" in refusal(input={"H1L1": dict(zip(pair, reversed(pair.values()), strict=True))})
    assert "the file is for alpha = 3" in refusal(input={"H1L1": pair | {"alpha": 2}}, signal=FLAT)
    assert "matching data" in refusal(input={"H1L1": pair | {"sigma": write_pair("flat")["sigma"]}}, signal=FLAT)


def test_a_weighting_in_the_name_is_asked_for():
    name, weight = "point_estimate_sigma_spectra_alpha_0.7_fref_25_1-2.npz", (F / 25) ** (2 / 3)
    np.savez(name, frequencies=F, point_estimate_spectrum=Y / weight, sigma_spectrum=SIGMA / weight)
    assert "alpha near 0.7" in refusal(input={"H1L1": name}, signal=FLAT)
    assert "unknown fref" in refusal(input={"H1L1": {"file": name, "alpha": "2/3"}}, signal=FLAT)
    assert estimate({"file": name, "alpha": "2/3", "fref": 25}) == approx(combined(), 1e-12)


def test_estimates_for_different_power_laws_do_not_mix():
    for alpha in (0, 3):
        np.savez(f"alpha_{alpha}.0.npz", point_estimate=1.0, sigma=2.0)
    assert "different power laws" in refusal(input={"H1L1": "alpha_0.0.npz", "H1V1": "alpha_3.0.npz"})


def test_estimates_for_different_reference_frequencies_do_not_mix():
    sources = {"H1L1": "alpha_3.0_fref_25.npz", "H1V1": "alpha_3.0_fref_100.npz"}
    for name in sources.values():
        np.savez(name, point_estimate=1.0, sigma=2.0)
    assert "different power laws" in refusal(input=sources)


def test_a_weighting_stored_beside_the_data_is_not_passed_over():
    data = {"frequencies": F, "point_estimate_spectrum": Y / (F / 25) ** 3, "sigma_spectrum": SIGMA / (F / 25) ** 3}
    beside = {"alpha": 3, "fref": 25, "h0": 0.7}
    np.savez("arrays.npz", **data, **beside)
    for name in ("arrays.npz", write_hdf5("arrays.h5", data | beside)):
        assert "its array alpha hints" in refusal(input={"H1L1": name}, signal=FLAT)
        assert estimate({"file": name, "alpha": 3, "fref": 25}, h0=1) == approx(0.49 * np.array(combined()), 1e-12)
    assert estimate(write_hdf5("attributes.h5", data, Alpha=3, F_ref=25)) == approx(combined(), 1e-12)


def write_job(tag="1247644000-1247644300", stem="parameters", alpha=3.0, polarization="tensor"):
    name, weight = f"point_estimate_sigma_{tag}.npz", (F / 50) ** 3
    spectra = {"point_estimate_spectrum": Y / weight, "sigma_spectrum": SIGMA / weight}
    np.savez(name, frequencies=F, point_estimate=1.0, sigma=2.0, **spectra)
    settings = (
        f"polarization = {polarization}\nalpha = {alpha}\nfref = 50.0\n[data_quality]\nalphas_delta_sigma_cut = [0]"
    )
    Path(f"{stem}_{tag}_final.ini").write_text(f"[postprocessing]\n{settings}\n")
    return name


@pytest.mark.parametrize("tag", ["1247644000-1247644300", "my_tag"])
def test_a_jobs_weighting_comes_from_its_parameter_file(tag):
    write_job("1247645000-1247645300", alpha=1)
    assert estimate(write_job(tag)) == approx(combined(), 1e-12)
    assert f"alpha 3, fref 50 Hz, tensor, from parameters_{tag}_final.ini" in cli("show", "config.result.h5").stdout
    Path("elsewhere").mkdir()
    Path("elsewhere/HL.npz").symlink_to(f"../point_estimate_sigma_{tag}.npz")
    assert estimate("elsewhere/HL.npz") == approx(combined(), 1e-12)


def test_what_is_assumed_without_a_parameter_file():
    Path(write_job()).rename("job.npz")
    assert estimate("job.npz") != approx(combined())
    assert "alpha 0 assumed" in cli("show", "config.result.h5").stdout


def test_parameter_files_in_doubt():
    job = write_job()
    (warning,) = run(input={"H1L1": {"file": job, "alpha": 0}}, signal=FLAT).warnings
    assert "says alpha = 3, but the config's 0 was used" in warning
    assert "different power laws" in refusal(input={"H1L1": job, "H1V1": write_job("other", alpha=0)})
    assert "H1L1 tensor, H1V1 vector" in refusal(input={"H1L1": job, "H1V1": write_job("other", polarization="vector")})
    assert "disagree" in refusal(input={"H1L1": write_job(stem="stale", alpha=2)})
    assert estimate({"file": job, "alpha": 3, "fref": 50}) == approx(combined(), 1e-12)
    spectrum = {"type": "spectrum", "shape": "power-law", "parameters": {"alpha": 0}}
    assert "right_left" in refusal(input={"H1L1": write_job("other", polarization="right_left")}, signal=spectrum)
    assert "gives no alpha" in refusal(input={"H1L1": write_job("broken", alpha="")})


def test_a_jobs_polarization():
    job, vector = (
        write_job(polarization="vector"),
        {"type": "spectrum", "formula": "1 + 0 * f", "polarization": "vector"},
    )
    result = run(input={"H1L1": job}, signal=vector)
    assert estimates_of(result)["H1L1"] == approx(combined()) and "searches for tensor" in result.warnings[0]
    result = run(input={"H1L1": {"file": job, "polarization": "tensor"}}, signal=vector)
    assert estimates_of(result)["H1L1"] != approx(combined()) and not result.warnings


def test_a_pair_without_notches():
    pair = write_pair("flat")
    Path("notches.txt").write_text("21.1, 21.2, a line")
    assert "has no mask" in run(input={"H1L1": pair}, signal=FLAT).warnings[0]
    for settled in ({"notches": "notches.txt"}, {"columns": {"frequency_mask": "none"}}):
        assert not run(input={"H1L1": pair | settled}, signal=FLAT).warnings


def test_different_hubble_constants_need_a_choice():
    sources = {"H1L1": write_pair("a"), "H1V1": write_pair("b", h0=0.7)}
    assert "Set signal.h0" in refusal(input=sources, signal=FLAT)
    for found in estimates_of(run(input=sources, signal=FLAT | {"h0": 1})).values():
        assert found == approx(np.array(combined()) * 0.6766**2, 1e-12)
    typed = {"point_estimate": 0, "sigma": 1e-8}
    assert "no h0 is recorded for H1V1" in run(input=sources | {"H1V1": typed}, signal=FLAT).warnings[0]


def test_per_job_estimates_are_combined_only_on_request():
    np.savez("jobs.npz", point_estimate=[*Y.real, np.nan], sigma=[*SIGMA, 1.0])
    assert "combine: true" in refusal(input={"H1L1": "jobs.npz"})
    result = run(input={"H1L1": {"file": "jobs.npz", "combine": True}})
    assert estimates_of(result)["H1L1"] == approx(combined(), 1e-12)
    assert "1 of 41 jobs" in result.warnings[0]
    assert run(input={"H1L1": {"file": "jobs.npz", "combine": False}}).upper_limit.shape == (41,)


@pytest.mark.parametrize(
    "text",
    [
        "21.1 , 21.2 , a line\n25.125, 25.4, touches a bin\n",
        "fmin;fmax;why\r\n21,1;21,2;a\r\n\r\n25,125;25,4;b",
        "# list\n21.1 21.2\n25.125 25.4",
    ],
)
def test_a_notch_removes_every_bin_it_overlaps(text):
    Path("notches.txt").write_text(text)
    kept, pair = ~np.isin(F, [21.0, 21.25, 25.0, 25.25, 25.5]), write_pair("flat")
    assert estimate(pair, notches="notches.txt") == approx(combined(kept), 1e-12)
    assert estimate(pair | {"notches": "notches.txt"}) == approx(combined(kept), 1e-12)


@pytest.mark.parametrize("text", ["", "22, 21, backwards", "21, 22, good\nbad", "21,1,21,2"])
def test_a_bad_notch_list(text):
    Path("notches.txt").write_text(text)
    assert "notches.txt" in refusal(input={"H1L1": write_pair("flat")}, signal=FLAT | {"notches": "notches.txt"})


@needs_field_data
def test_the_official_notch_list_by_pygwbs_rule():
    path, f = FIELD_DATA / "pygwb/Official_O3_HL_notchlist.txt", 20 + np.arange(54_593) / 32
    low, high = np.loadtxt(path, delimiter=",", usecols=(0, 1)).T[:, :, None]
    expected = ((f - 1 / 64 <= high) & (f + 1 / 64 >= low)).any(axis=0)
    assert np.array_equal(notch_lists.read(TableSource(File.at(path))).covers(f), expected)
