"""What a template's labels, comments, arrays and numbers say, and the lines of the config that settle it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import FIELD_DATA, approx, cli, needs_field_data, run, write_hdf5
from scipy.io import savemat
from spectra import limit, spectra

import calul
from calul.config.templates import parse_templates
from calul.config.tree import from_python
from calul.config.values import Value
from calul.inputs.auxiliary import templates

F = np.geomspace(5.5, 900, 12)
OMEGA = 2e-9 * (F / 25) ** (2 / 3)
OTHER = 7e-9 * (F / 25) ** -0.4


def written(header, *columns, name="model.txt", form="%.18e"):
    delimiter = "," if "," in header else " "
    np.savetxt(name, np.transpose(columns), form, delimiter, header=header, comments="")
    return name


def read(template):
    return templates.read(parse_templates(Value(from_python(template, "test")), True), 0.7)


def messages(template):
    try:
        return " ".join(read(template).warnings)
    except calul.InputError as error:
        return str(error)


def assert_curves(template, *expected):
    bank = read(template)
    assert not bank.warnings
    for curve, (f, omega) in zip(bank.curves, expected, strict=True):
        assert curve.frequencies == approx(f, 1e-12) and curve.omega == approx(omega, 1e-12)


@pytest.mark.parametrize(
    "header",
    [
        "Frequency (Hz),Energy density",
        "# f / Hz  Omega_GW(f)",
        "X,Y",
        "0,1",
        "# A model",
        "f (observed),SMBH (optimistic)",
        "f,Gmu_1e-11",
        r"$f\,[\mathrm{Hz}]$,$\Omega_{\rm GW}$",
        "# H0 = 67 km/s/Mpc; f_peak [mHz] = 3; prior [1e-13; 1e-5]\nf,Omega",
        "# Column 1: frequency\n# Column 2: Omega GW",
        "Run 3 2020\nf Omega",
    ],
)
def test_a_sound_header_changes_nothing(header):
    assert_curves(written(header, F, OMEGA), (F, OMEGA))


@pytest.mark.parametrize("corner", ["f", "f/Gmu", "f [Hz] \\ Gmu", "Hz", ""])
@pytest.mark.parametrize("names", [("1e-7", "1e-8"), ("0.5", "2")])
def test_numbers_in_a_header_are_names(corner, names):
    file = written(",".join([corner, *names]), F, OMEGA, OTHER)
    assert_curves(file, (F, OMEGA), (F, OTHER))
    assert read(file).names == list(names)


@pytest.mark.parametrize(
    "names",
    [
        ("model #1", "model #2"),
        ("log10Gmu=-7", "log10Gmu=-8"),
        ("Omega_1e-7", "Omega_1e-8"),
        ("Gmu [1e-7]", "Gmu [1e-8]"),
        ("m=1 [GeV]", "m=2 [GeV]"),
        ("sigma=0.5", "sigma=1"),
        ("10 Hz", "100 Hz"),
        ("a [old]", "_b [new]"),
    ],
)
def test_a_bank_keeps_its_free_form_names(names):
    bank = read(written(",".join(["f", *names]), F, OMEGA, OTHER))
    assert bank.names == list(names) and not bank.warnings


@pytest.mark.parametrize(
    ("header", "words", "f_unit", "omega_unit"),
    [
        ("k [1/Mpc],Omega", "1/Mpc", 1.546e-15, 1),
        ("f/fpeak,Omega", "fpeak", 40, 1),
        ("f_yr,Omega", "f_yr", 3.17e-8, 1),
        ("angular frequency,Omega", "angular", 0.159, 1),
        ("f [1e3 Hz],Omega", "1e3 Hz", 1e3, 1),
        ("f_source,Omega", "f_source", 0.5, 1),
        ("# Frequency (mHz) Energy density", "mHz", 1e-3, 1),
        ("# Column 1: k [1/Mpc]\n# Column 2: Omega", "1/Mpc", 1.546e-15, 1),
        ("# Omega in units of 1e-9", "units of 1e-9", 1, 1e-9),
        ("f,Omega*1e9", "1e9", 1, 1e-9),
        ("f,2*Omega", "2*", 1, 0.5),
        ("f,rho [erg/cm^3]", "erg/cm^3", 1, 1.3e8),
        ("f,hc_binaries", "strain", 1, 1),
    ],
)
def test_what_is_not_understood_is_named_and_scale_settles_it(header, words, f_unit, omega_unit):
    file = written(header, F / f_unit, OMEGA / omega_unit)
    assert words in messages(file) and "{file: model.txt, " in messages(file)
    assert_curves({"file": file, "scale": {"frequency": f_unit, "omega": omega_unit}}, (F, OMEGA))


def test_a_comment_below_the_rows_counts_too():
    Path("model.txt").write_text("10 1e-9\n100 2e-9\n# frequencies in kHz\n")
    assert "model.txt:3: a comment speaks of kHz" in messages("model.txt")


def line_in(message):
    """The config that a message shows."""
    return yaml.safe_load(re.search(r"\[?\{file: .*\}\]?", message)[0])


@pytest.mark.parametrize("header", ["", "a,,b,\nX,Y,X,Y"])
def test_curves_with_their_own_frequencies(header):
    file = written(header, F, OMEGA, 3 * F, OTHER)
    assert "looks like frequencies" in messages(file)
    assert_curves(line_in(messages(file)), (F, OMEGA), (3 * F, OTHER))


def test_a_digitizers_curves_of_different_lengths():
    Path("model.csv").write_text("X,Y,X,Y\n10,1e-9,20,3e-9\n100,2e-9,40,4e-9\n,,80,5e-9\n")
    assert_curves(line_in(messages("model.csv")), ([10, 100], [1e-9, 2e-9]), ([20, 40, 80], [3e-9, 4e-9, 5e-9]))


@pytest.mark.parametrize(
    ("header", "other", "words"),
    [
        ("f,omegaSW,omegaSens", OTHER, "omegaSens"),
        ("f,Omega,Omega_err", OTHER, "Omega_err"),
        ("f,Omega,a", F < 50, "column a"),
        ("f,Omega,t", OTHER, "column t"),
        ("", np.arange(12), "counts the rows"),
    ],
)
def test_a_column_that_is_no_model(header, other, words):
    file = written(header, F, OMEGA, other)
    assert words in messages(file)
    assert_curves(line_in(messages(file)), (F, OMEGA))


def test_a_header_with_too_few_labels():
    assert "does not fit" in messages(written("f,Omega", F, OMEGA, OTHER))


def test_named_arrays_in_every_format():
    arrays = {"omega_gw": OMEGA, "freqs": F}
    np.savez("model.npz", **arrays, h0=0.7)
    savemat("model.mat", {"out": arrays})
    Path("model.json").write_text(json.dumps({name: values.tolist() for name, values in arrays.items()}))
    for file in ("model.npz", "model.mat", "model.json", write_hdf5("model.h5", arrays)):
        assert_curves(file, (F, OMEGA))


def test_paths_into_a_file():
    file = write_hdf5("m.h5", {"a/f": F, "a/omega": OMEGA, "bank": [OMEGA, OTHER, 2 * OTHER], "b/t": np.c_[F, OTHER]})
    assert "it also holds bank, b/t" in messages(file)
    assert_curves(line_in(messages(file)), (F, OMEGA))
    assert_curves({"file": file, "columns": {"omega": "bank"}}, (F, OMEGA), (F, OTHER), (F, 2 * OTHER))
    assert_curves({"file": file, "columns": {"frequency": "a/f", "omega": ["bank/2"]}}, (F, OTHER))
    assert_curves({"file": file, "columns": {"frequency": "b/t/1", "omega": "b/t/2"}}, (F, OTHER))
    assert "has no array a/g, but bank, a/f" in messages({"file": file, "columns": {"frequency": "a/g"}})


def test_the_numbers_are_judged():
    assert "but Omega is below 1" in messages(written("", F, 1e11 * OMEGA))
    assert "rounded to a few steps" in messages(written("", F, 1e3 * OMEGA, form="%f"))
    assert "may be something else" in messages(written("", np.arange(12), OMEGA))
    assert_curves(written("", F, 1e-9 * (F < 100)), (F, 1e-9 * (F < 100)))


@pytest.mark.parametrize("factor", [1e-15, 1e8])
def test_a_limit_many_decades_from_1(factor):
    file = written("", F, factor * OMEGA)
    (warning,) = limit(spectra(20), {"template": file}, method="none").warnings
    assert "many decades from 1" in warning
    assert not limit(spectra(20), {"template": {"file": file, "scale": {"omega": 1}}}, method="none").warnings


def test_the_summary_says_how_it_was_read():
    calul.write_input("in.h5", spectra(20))
    run(input="in.h5", signal={"type": "spectrum", "template": written("n,Omega,f [kHz]", range(12), OMEGA, F / 1e3)})
    assert re.search(
        r"template read as +model.txt, 12 rows: frequency from column 3 \(f \[kHz\]\) in kHz, 5.5 to 900 Hz; omega "
        r"from column 2 \(Omega\), 7.289e-10 to 2.181e-08; not used: column 1 \(n\)\n",
        cli("show", "config.result.h5").stdout,
    )


@needs_field_data
@pytest.mark.parametrize("name", ["cosmic_strings", "phase_transitions"])
def test_models_from_the_field_get_no_warning(name):
    template = {"file": str(FIELD_DATA / f"models/{name}_h2Omega.csv"), "h_squared": True}
    source = {"H1L1": {"file": str(FIELD_DATA / "o3/C_O3_HL.dat"), "h0": 0.679}}
    assert not run(input=source, signal={"type": "spectrum", "template": template, "h0": 0.679}).warnings
