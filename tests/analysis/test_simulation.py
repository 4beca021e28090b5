import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FIELD_DATA, FLAT, approx, cli, needs_field_data, refusal_of, run_file, solve, write_config
from scipy import stats
from spectra import write_envelope

import calul
from calul.analysis.simulation import randomness
from calul.analysis.stated_calibration import stated_job
from calul.config import loading
from calul.core.detectors.overlap import SITES, overlaps
from calul.files.reading import File
from calul.kinds.registry import KINDS

F = np.geomspace(5, 3000, 30)
ASD = 2e-24 * np.sqrt(1 + (F / 40) ** -4 + (F / 400) ** 2)
DETECTORS = {name: {"asd": "asd.txt"} for name in ("H1", "L1", "V1")}
TRIANGLE = {name: {"asd": "asd.txt"} for name in ("E1", "E2", "E3")}
SIMULATION = {"detectors": DETECTORS, "observing_time": "1 yr", "band": [10, 300], "bin_width": 0.5}
BINS = np.arange(10, 300.1, 0.5)
LOUD = {"observing_time": "1e20 yr", "inject": {"formula": "1", "amplitude": 1e-8}}
"""Its noise is far below any calibration error."""


@pytest.fixture(autouse=True)
def noise_curve(in_scratch_directory):
    np.savetxt("asd.txt", np.c_[F, ASD])


def config(simulation=None, **settings):
    return write_config(**{"input": None, "simulation": SIMULATION | (simulation or {}), "signal": FLAT} | settings)


def forecast(simulation=None, **settings):
    return run_file(config(simulation, **settings))


def spectra_of(simulation, **settings):
    """Each baseline's estimates and sigmas."""
    calul.simulate("spectra.h5", SIMULATION | simulation, **settings)
    with h5py.File("spectra.h5") as root:
        groups = {name: group for name, group in root.items() if name != "frequencies"}
        return {name: (one["point_estimate_spectrum"][()], one["sigma_spectrum"][()]) for name, one in groups.items()}


def test_sigma_of_two_coincident_detectors_with_white_noise():
    """There gamma is 1, and the sum over bins is an integral of f^-6."""
    np.savetxt("white.txt", [[1, 1e-46], [1e4, 1e-46]])
    detectors = {"H1": {"psd": "white.txt"}, "H2": {"psd": "white.txt"}}
    simulation = {"detectors": detectors, "observing_time": "10 d", "band": [20.005, 400], "bin_width": 0.01, "h0": 0.7}
    result = forecast(simulation, signal=FLAT | {"sites": {"H2": vars(SITES["H1"])}}, calibration={"method": "none"})
    hubble = 70e3 / 3.0856775815e22
    assert result["sigma"] == approx(10 * np.pi**2 / (3 * hubble**2) * 1e-46 / np.sqrt(2 * 864000 * 20.0**-5 / 5), 1e-5)
    assert (result["point_estimate"], result.warnings) == (0, ())


@needs_field_data
def test_the_collaborations_design_curve():
    files = {"H1": "aLIGOdesign", "L1": "aLIGOdesign", "V1": "AdV"}
    detectors = {name: {"asd": str(FIELD_DATA / f"noise/{file}_asd.txt")} for name, file in files.items()}
    simulation = {"detectors": detectors, "observing_time": "1/2 yr", "band": [10, 1726], "bin_width": 0.25}
    signal = {"type": "power-law", "alpha": {"scan": {"min": -10, "max": 10, "points": 81}}}
    result = forecast(simulation | {"h0": 0.679}, signal=signal, calibration={"method": "none"})
    published = np.loadtxt(FIELD_DATA / "noise/PICurve_HLV_Design.txt")
    assert result["sigma"].max() == approx(np.interp(25, *published.T), 5e-3)


@pytest.mark.parametrize("time", ["365.25 d", "8766h", "31557600 seconds", "1 Year", "2/2 yr"])
def test_units_of_time(time):
    assert forecast({"observing_time": time})["sigma"] == approx(forecast({"observing_time": "4 yr"})["sigma"] * 2)


@pytest.mark.parametrize(
    ("key", "header", "rows"),
    [
        ("psd", "", np.c_[F, ASD**2]),
        ("psd", "Frequency (Hz),PSD (1/Hz)", np.c_[F, ASD**2]),
        ("asd", "f [kHz],ASD [1/sqrt(Hz)]", np.c_[F / 1000, ASD]),
        ("asd", "strain [Hz^-1/2],frequency", np.c_[ASD, F]),
        ("asd", "", np.c_[F, ASD][::-1]),
        ("asd", "", np.r_[[[0, 0], [1, 0], [2, np.inf]], np.c_[F, ASD]]),
    ],
)
def test_a_curve_as_people_save_it(key, header, rows):
    np.savetxt("saved.csv", rows, delimiter=",", header=header, comments="")
    result = forecast({"detectors": DETECTORS | {"H1": {key: "saved.csv"}}})
    assert result.warnings == () and result.upper_limit == approx(forecast().upper_limit)


def test_bins_outside_a_curve_have_no_weight():
    np.savetxt("short.txt", np.c_[F, ASD][F > 15])
    result = forecast({"detectors": DETECTORS | {"V1": {"asd": "short.txt"}}})
    left_out = [result[f"input/{name}/bins_left_out"] for name in ("H1L1", "H1V1")]
    assert left_out == [0, np.count_nonzero(F[F > 15][0] > BINS)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"detectors": DETECTORS | {"H1": {"psd": "asd.txt"}}}, "holds an ASD"),
        ({"detectors": DETECTORS | {"H1": {"asd": "psd.txt"}}}, "holds a PSD"),
        ({"detectors": DETECTORS | {"H1": {"asd": "scaled.txt"}}}, "no detector's strain noise"),
        ({"detectors": DETECTORS | {"H1": {"asd": "logarithms.txt"}}}, "not its logarithm"),
        ({"detectors": DETECTORS | {"H1": {"asd": "twice.txt"}}}, "line 31: the frequency is out of order"),
        ({"detectors": DETECTORS | {"H1": "asd.txt"}}, "either {asd: FILE} or {psd: FILE}"),
        ({"detectors": DETECTORS | {"CE": {"asd": "asd.txt"}}}, "signal.sites: {CE:"),
        ({"detectors": DETECTORS | {"K1": {"asd": "asd.txt"}}}, "K1, not declared in calibration.instruments"),
        ({"detectors": {"H1": {"asd": "asd.txt"}}}, "two or more"),
        ({"detectors": {"H1": {"asd": "low.txt"}, "L1": {"asd": "high.txt"}}}, "H1 and L1 share no bin"),
        ({"band": [4000, 5000]}, "runs from 5 to 3000 Hz, and misses every bin"),
        ({"band": None}, "band is missing"),
        ({"observing_time": 2}, "has no unit"),
        ({"observing_time": "2 months"}, "yr, d, h or s"),
        ({"observing_time": "-2 yr"}, "above 0"),
        ({"observing_time": "1 s"}, "cannot resolve"),
        ({"bin_width": 1e-9}, "10,000,000 in all is the most"),
        ({"bin_width": 1e-320}, "is the most"),
        ({"seed": 1.5}, "whole number"),
        ({"inject": {"formula": "1", "amplitude": {"type": "uniform", "min": 0, "max": 1}}}, "must be a number"),
        ({"inject": {"formula": "100 - f", "amplitude": 1e-9}}, "entry 1 in simulation.inject is -0.5 at 100.5 Hz"),
        ({"inject": {"template": ["bump.txt", "other.txt"], "amplitude": 1}}, "many curves"),
    ],
)
def test_faults(change, words):
    curve = np.c_[F, ASD]
    files = {"psd": np.c_[F, ASD**2], "scaled": np.c_[F, 1e23 * ASD], "logarithms": np.c_[F, np.log10(ASD)]}
    files |= {"twice": np.r_[curve, curve], "low": curve[F < 50], "high": curve[F > 50]}
    for name, rows in (files | {"bump": np.c_[F, 1e-9 / F], "other": np.c_[F, 1e-9 * F]}).items():
        np.savetxt(f"{name}.txt", rows)
    assert words in refusal_of("upper-limit", config(change))


def test_faults_of_the_config_around_it():
    assert "signal: {type: power-law" in refusal_of("upper-limit", config(signal=None))
    assert "in place of `input`" in refusal_of("upper-limit", config(input="data.h5"))
    assert "has no `simulation`" in refusal_of("simulate", write_config(), "-o", "out.h5")
    assert "would overwrite" in refusal_of("simulate", config(), "-o", "asd.txt")


def test_a_strong_injection_and_a_short_curve_get_warnings():
    strong = {"inject": {"formula": "(f/25)^3", "amplitude": 1e-5}, "observing_time": "1 d"}
    (warning,) = forecast(strong, signal=FLAT | {"alpha": 3}).warnings
    assert "times the noise of H1" in warning
    np.savetxt("asd.txt", np.c_[F / 200, ASD])
    assert "a small part of simulation.band" in forecast().warnings[0]


@pytest.mark.parametrize(
    "shape",
    [
        {"shape": "power-law", "parameters": {"alpha": 3}},
        {"shape": "log-normal-peak", "parameters": {"fpeak": 40, "width": 0.02}},
        {"formula": "exp(-f / 50)", "polarization": "vector"},
        {"formula": "1", "polarization": "scalar"},
        {"template": "model.txt"},
    ],
)
@pytest.mark.parametrize("detectors", [DETECTORS, TRIANGLE])
def test_without_a_seed_an_injection_comes_back_with_no_warning(shape, detectors):
    np.savetxt("model.txt", np.c_[F, 1e-8 * (F / 30) ** -1.5])
    amplitude = 0.7 if "template" in shape else 7e-9
    result = forecast(
        {"detectors": detectors, "inject": [shape | {"amplitude": amplitude}]},
        signal=shape | {"type": "spectrum"},
        calibration={"instruments": dict.fromkeys(detectors, 0.05)},
    )
    assert [result[f"input/{name}/point_estimate"] for name in result["baselines"]] == approx([amplitude] * 3)
    assert result.warnings == () and not any("noise_check" in name for name in result.datasets)


def test_injections_add_up_through_their_overlap_functions():
    inject = [
        {"formula": "f / 100", "amplitude": 2e-9},
        {"formula": "1", "amplitude": 3e-9, "polarization": "vector"},
    ]
    gamma = overlaps(SITES["H1"], SITES["V1"], BINS)
    expected = (2e-11 * BINS * gamma["tensor"] + 3e-9 * gamma["vector"]) / gamma["tensor"]
    assert spectra_of({"inject": inject})["H1V1"][0] == approx(expected, 1e-9)


def test_a_seed_draws_independent_gaussian_noise():
    snr = [x / sigma for x, sigma in spectra_of({"seed": 0, "bin_width": 0.03}).values()]
    assert stats.kstest(np.ravel(snr), "norm").pvalue > 0.01
    assert np.corrcoef(snr) == pytest.approx(np.eye(3), abs=0.04)
    result = forecast({"seed": 0})
    assert result.warnings == () and result["input/H1L1/noise_check"] == approx(1, 0.15)


def test_the_same_seed_gives_the_same_bytes():
    calibration = {"instruments": {"H1": {"envelope": write_envelope("H1.txt", s=0.05)}, "L1": 0.05, "V1": 0.05}}
    for command in ("simulate", "upper-limit"):
        for name, seed in (("first", 7), ("again", 7), ("other", 8)):
            assert cli(command, config({"seed": seed}, calibration=calibration), "-o", name).exit_code == 0
        assert Path("first").read_bytes() == Path("again").read_bytes() != Path("other").read_bytes()


def test_another_detector_leaves_the_data_of_the_others():
    calibration = {"instruments": dict.fromkeys(DETECTORS, 0.1)}
    simulation = {"seed": 3, "inject": LOUD["inject"]}
    pair = {"detectors": {name: DETECTORS[name] for name in ("L1", "V1")}}
    alone, beside = (spectra_of(simulation | change, calibration=calibration)["L1V1"] for change in (pair, {}))
    assert np.array_equal(alone, beside)


def drawn_factors(calibration, seeds=150):
    """lambda, (seeds, baselines, bins), at 10, 20, ... 100 Hz. That it is what the spectra hold is checked once."""
    simulation = LOUD | {"band": [10, 100], "bin_width": 10}
    spectra = spectra_of(simulation | {"seed": 0}, calibration=calibration)
    job = stated_job(loading.load(File.at(Path(config(calibration=calibration))), KINDS), spectra)
    factors = np.array([randomness.calibration(job, seed, np.arange(10.0, 101, 10)) for seed in range(seeds)])
    assert np.array([x for x, _ in spectra.values()]) / factors[0] == approx(1e-8, 1e-5)
    return factors


@pytest.mark.parametrize("factors", ["log-normal", "gaussian"])
def test_a_seed_draws_each_instruments_error_whatever_the_method(factors):
    calibration = {"method": "none", "prior": factors, "instruments": {"H1": 0.3, "L1": 0.05, "V1": 0}}
    both, hanford, livingston = drawn_factors(calibration)[:, :, 0].T
    assert both == approx(hanford * livingston, 1e-5)
    for factor, delta in ((hanford, 0.3), (livingston, 0.05)):
        pull = (np.log(factor) if factors == "log-normal" else factor - 1) / delta
        assert stats.kstest(pull, "norm").pvalue > 0.01


def test_a_seed_draws_from_an_envelope():
    f = np.array([10.0, 100])
    write_envelope("H1.txt", f, m=np.array([0.1, -0.1]), s=np.array([0.02, 0.06]), p=0.5)
    envelope = {"envelope": "H1.txt", "convention": "data", "correlation_octaves": 1}
    factors = drawn_factors({"instruments": {"H1": envelope, "L1": 0, "V1": 0}}, 100)
    assert factors[:, 2] == approx(1, 1e-5)
    log_magnitude = np.log(factors[:, 0] / np.cos(0.5))
    assert log_magnitude.mean(axis=0)[[0, -1]] == pytest.approx([-0.1, 0.1], abs=0.015)
    assert log_magnitude.std(axis=0)[[0, -1]] == approx([0.02, 0.06], 0.2)
    assert np.corrcoef(log_magnitude.T)[0, [1, -1]] == pytest.approx([np.exp(-0.5), 0], abs=0.2)


def test_a_seed_draws_from_calibration_draws():
    """Their magnitude and phase move together, and the magnitude moves oppositely at the two ends."""
    z = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)[:, None]
    tilt = np.linspace(1, -1, 5)
    with h5py.File("H1.h5", "w") as root:
        root["deltaR/freq"] = np.geomspace(10, 100, 5)
        root["deltaR/draws_amp_rel"] = np.exp(0.03 + 0.05 * z * tilt)
        root["deltaR/draws_phase"] = 0.3 + 0.02 * z * np.ones(5)
    draws = {"draws": "H1.h5", "convention": "template"}
    low, high = drawn_factors({"instruments": {"H1": draws, "L1": 0, "V1": 0}}, 40)[:, 0, [0, -1]].T
    pull = np.log(low / high) / 0.1
    assert stats.kstest(pull, "norm").pvalue > 0.01
    assert np.sqrt(low * high) == approx(np.exp(0.03) * np.cos(0.3 + 0.02 * pull), 1e-4)


@pytest.mark.parametrize("seed", [None, 1])
def test_the_written_file_gives_the_same_limit_and_stays_marked(seed):
    name = config({"seed": seed, "h0": 0.7, "inject": {"formula": "1", "amplitude": 2e-9}}, signal=FLAT | {"h0": 0.6})
    assert cli("simulate", name, "-o", "mock.h5").exit_code == 0
    direct = run_file(name)
    from_file = run_file(name, "-i", "mock.h5")
    assert from_file.upper_limit == direct.upper_limit and from_file["simulated"] and from_file.warnings == ()
    assert ("input/H1L1/noise_check" in from_file) == (seed is not None)
    assert seed or direct["point_estimate"] == approx(2e-9 * (0.7 / 0.6) ** 2)


def test_simulate_needs_no_calibration_and_no_signal():
    written = cli("simulate", config(calibration=None, signal=None), "-o", "mock.h5")
    assert written.stdout == "mock.h5: simulated spectra of H1L1, H1V1 and L1V1, without noise\n"


def test_summaries_plots_and_tables_say_that_it_is_simulated():
    np.savetxt("real.txt", np.c_[BINS, np.random.default_rng(0).normal(0, 1e-7, len(BINS)), 1e-7 + 0 * BINS])
    real = cli("upper-limit", write_config("real.yaml", input={"H1L1": "real.txt"}, signal=FLAT), "--plot", "real.svg")
    simulated = cli("upper-limit", config(), "--plot", "forecast.svg")
    assert "simulated" in simulated.stdout.lower() and "simulated" not in real.stdout.lower()
    assert json.loads(cli("show", "config.result.h5", "--format", "json").stdout)["simulated"] is True
    assert cli("plot", "real.result.h5", "config.result.h5", "-o", "both.svg").exit_code == 0
    drawn = {name: Path(f"{name}.svg").read_text() for name in ("real", "forecast", "both")}
    assert "simulated data" in drawn["forecast"] and "simulated" not in drawn["real"]
    assert "config (simulated)" in drawn["both"] and "real (simulated)" not in drawn["both"]
    rows = cli("table", "real.result.h5", "config.result.h5", "--format", "csv").stdout.splitlines()
    assert [row.partition(",")[0] for row in rows] == ["data", "real", "simulated"]


def test_a_simulated_posterior_marks_the_result_that_takes_it_as_its_prior():
    forecast()
    typed = {"H1L1": {"point_estimate": 0, "sigma": 1e-9}}
    later = write_config("later.yaml", input=typed, prior={"type": "posterior", "file": "config.result.h5"})
    assert run_file(later)["simulated"]


def test_vary_and_scans_work_on_it():
    signal = {"type": "power-law", "alpha": {"scan": [0, 3]}}
    varied = cli("upper-limit", config(signal=signal), "--vary", "simulation.observing_time=[1 yr, 4 yr]", "-o", "out/")
    assert varied.exit_code == 0, varied.stderr
    one, four = (calul.read_result(path).upper_limit for path in sorted(Path("out").iterdir()))
    assert one == approx(2 * four, 1e-5) and one[0] == approx(forecast().upper_limit)


def test_from_python():
    assert solve(None, simulation=SIMULATION, signal=FLAT).upper_limit == forecast().upper_limit
    with pytest.raises(calul.InputError, match="in place of"):
        solve(simulation=SIMULATION, signal=FLAT)
