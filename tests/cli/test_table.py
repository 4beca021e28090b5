import csv
import math
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FLAT, ROOT, approx, cli, refusal_of, run_file, write_config
from scipy.stats import norm

import calul
from calul.reports.paper.cells import Estimate, Interval, Limit, LogFactor, plain_text

PRIORS = "prior=[{type: uniform, max: 1e-5}, {type: log-uniform, min: 1e-13, max: 1e-5}]"
ODD_NAMES = [r"\input{x} & 5% #1 $y$ a_b ^~", "[a](b) <i>|*c* _d_ `e`", "=1+1", 'new\nline, "é" α 中 --']


def table(*arguments):
    ran = cli("table", *arguments)
    assert ran.exit_code == 0, ran.stderr
    return ran.stdout


def markdown_rows(*arguments):
    lines = [line for line in table(*arguments).splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines)
    return [header, *rows]


def csv_rows(*arguments):
    return list(csv.DictReader(table(*arguments, "--format", "csv").splitlines()))


def vary(config, *variations):
    ran = cli("upper-limit", config, *(f"--vary={variation}" for variation in variations), "-o", "out/", "-j", 1)
    assert ran.exit_code == 0, ran.stderr


def exact_config(name="config.yaml", **settings):
    """Without calibration errors, the limit for x = 0 is sigma times a quantile of the normal distribution."""
    estimate = {"H1L1": {"point_estimate": 0, "sigma": 2e-9}}
    return write_config(name, **{"input": estimate, "calibration": {"method": "none"}} | settings)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (Limit(1.1947e-8), "1.2e-8"),
        (Limit(9.96e-9), "1.0e-8"),
        (Limit(0.0996), "0.10"),
        (Limit(347.0), "350"),
        (Limit(999.0), "1.0e3"),
        (Limit(math.nan), "nan"),
        (Estimate(-2.696e-9, 8.096e-9), "(-2.7 ± 8.1)e-9"),
        (Estimate(-1e-12, 8.096e-9), "(0.0 ± 8.1)e-9"),
        (Estimate(1.23456e-7, 8.096e-10), "(1.2346 ± 0.0081)e-7"),
        (Estimate(0.0, 0.996), "0.0 ± 1.0"),
        (Interval(7.012e-9, 6.5e-9, 8.2e-9), "(7.01 +1.19 -0.51)e-9"),
        (LogFactor(-0.001), "0.00"),
        (2 / 3, "2/3"),
        (0.5, "0.5"),
        (0.667, "0.667"),
        (1e-13, "1e-13"),
    ],
)
def test_rounding(cell, expected):
    assert plain_text(cell) == expected


def test_only_settings_that_differ_get_columns_and_a_chosen_bound_is_none():
    vary(exact_config(), "credible_level=[95%, 90%]", "input.H1L1.sigma=[2e-9]")
    assert markdown_rows("out") == [
        ["credible_level", "upper limit on mu", "estimate"],
        ["90%", "3.3e-9", "(0.0 ± 2.0)e-9"],
        ["95%", "3.9e-9", "(0.0 ± 2.0)e-9"],
    ]
    assert [float(row["upper_limit"]) for row in csv_rows("out")] == approx(2e-9 * norm.ppf([0.95, 0.975]))
    assert [row["upper_limit"] for row in csv_rows("out", "--digits", 3)] == ["3.29e-09", "3.92e-09"]


def test_the_interval_is_that_of_a_half_normal():
    run_file(exact_config())
    (row,) = csv_rows("config.result.h5")
    interval = [float(row[name]) for name in ("interval_low", "median", "interval_high")]
    assert interval == approx(2e-9 * norm.ppf([0.525, 0.75, 0.975]), 1e-4)
    assert markdown_rows("config.result.h5", "--interval")[1][1] == "(1.3 +2.6 -1.2)e-9"


def test_a_directory_is_sorted_by_value_and_named_results_keep_their_order():
    vary(ROOT / "configs/power_law.yaml", "signal.alpha=[10, 2/3, -1, 3]")
    assert [row[0] for row in markdown_rows("out")] == ["alpha", "-1", "2/3", "3", "10"]
    named = [f"out/power_law_alpha={alpha}.result.h5" for alpha in (3, -1)]
    assert [row["signal.alpha"] for row in csv_rows(*named)] == ["3.0", "-1.0"]


def test_a_directory_is_sorted_by_the_settings_that_show():
    for alpha, estimate in ((0, 3e-9), (3, 1e-9)):
        source = {"H1L1": {"point_estimate": estimate, "sigma": 2e-9, "alpha": alpha, "fref": 25}}
        run_file(exact_config(input=source), "-o", "out/")
        Path("out/config.result.h5").rename(f"out/{estimate}.result.h5")
    assert [row[0] for row in markdown_rows("out")] == ["input's alpha", "0", "3"]


def test_columns_spread_a_setting_and_what_follows_from_it():
    vary(ROOT / "configs/power_law.yaml", "signal.alpha=[0, 3]", PRIORS)
    Path("out/power_law_alpha=3_prior=uniform.result.h5").unlink()
    flat, steep = csv_rows("out", "--columns", "prior.type")
    for row, alpha, prior in ((flat, 0, "uniform"), (flat, 0, "log-uniform"), (steep, 3, "log-uniform")):
        stored = calul.read_result(f"out/power_law_alpha={alpha}_prior={prior}.result.h5")
        assert (float(row["signal.alpha"]), float(row[f"upper_limit (prior {prior})"])) == (alpha, stored.upper_limit)
    assert steep["upper_limit (prior uniform)"] == ""
    assert "For prior log-uniform, prior.min is 1e-13." in table("out", "--columns", "prior.type")
    assert len(markdown_rows("out", "--columns", "alpha")) == 3
    assert "signal.alpha, prior.type or prior.min" in refusal_of("table", "out", "--columns", "fref")
    assert "share a cell" in refusal_of("table", "out", shutil.copytree("out", "copy"), "--columns", "alpha")


def test_simulated_results_are_always_marked():
    vary(exact_config(), "credible_level=[90%, 95%]")
    simulated = "out/config_credible_level=95%.result.h5"
    with h5py.File(simulated, "r+") as root:
        root["simulated"][()] = True
    assert [row[0] for row in markdown_rows(simulated)] == ["data", "simulated"]
    for options in ([], ["--columns", "credible_level"]):
        assert [row[0] for row in markdown_rows("out", *options)] == ["data", "real", "simulated"]


def test_limits_on_different_quantities_say_so():
    run_file(exact_config("a.yaml"))
    run_file(exact_config("b.yaml", signal={"type": "periodic", "inclination": "circular"}))
    assert [row["limit_on"] for row in csv_rows("a.result.h5", "b.result.h5")] == ["mu", "h0"]


def test_what_is_no_row_is_refused():
    assert "holds many limits" in refusal_of("table", ROOT / "tests/stored/0.2.0/configs/scan.result.h5")
    assert "holds no result" in refusal_of("table", ".")
    assert "not a calul result" in refusal_of("table", write_config())


def test_results_of_earlier_releases_make_a_table():
    paths = sorted(ROOT.glob("tests/stored/0.*/configs/[obt]*.h5"))
    assert [float(row["upper_limit"]) for row in csv_rows(*paths)] == [calul.read_result(p).upper_limit for p in paths]


def test_against_is_the_ratio_of_evidences():
    """For x = 0 and a bound far above sigma, the evidence is inversely proportional to that bound."""
    vary(exact_config(), "prior.max=[1e-6, 1e-5]")
    reference = "out/config_prior.max=1e-5.result.h5"
    factors = [float(row["log_bayes_factor_against"]) for row in csv_rows("out", "--against", reference)]
    assert factors == approx([math.log(10), 0])
    run_file(exact_config("open.yaml"))
    assert "Set prior.max" in refusal_of("table", "open.result.h5", "--against", reference)
    run_file(exact_config("other.yaml", prior={"max": 1}), "--set", "input.H1L1.point_estimate=1e-11")
    assert "estimates of H1L1 differ" in refusal_of("table", "other.result.h5", "--against", reference)


@pytest.fixture
def spectrum():
    """Writes `reference.h5`, and gives the columns of the spectrum that it is for."""
    frequencies = np.arange(20, 120, 1 / 32)
    sigma = 1e-6 * (frequencies / 25) ** 2
    columns = np.column_stack([frequencies, np.random.default_rng(1).normal(0, sigma), sigma])
    calul.write_input(
        "data.h5", {"H1L1": dict(zip(("frequencies", "point_estimate", "sigma"), columns.T, strict=True))}
    )
    run_file(write_config(input="data.h5", signal=FLAT, prior={"max": 1e-4}), "-o", "reference.h5")
    return columns


def against_reference(columns, *options):
    np.savetxt("data.txt", columns, fmt="%.6e")
    run_file("config.yaml", "--set", "input={H1L1: data.txt}", "--set", "signal.alpha=3", *options, "-o", "now.h5")
    return cli("table", "now.h5", "--against", "reference.h5", "--format", "csv")


def test_against_takes_the_same_data_from_another_file(spectrum):
    unused = [[500, 1.0, np.inf]]
    ran = against_reference(np.vstack([unused, spectrum[::-1]]))
    (row,) = csv.DictReader(ran.stdout.splitlines())
    now, reference = (calul.read_result(name).log_bayes_factor for name in ("now.h5", "reference.h5"))
    assert float(row["log_bayes_factor_against"]) == now - reference != 0


@pytest.mark.parametrize("change", ["band", "one bin", "sign", "scale", "frequencies"])
def test_against_refuses_other_data(change, spectrum):
    spectrum[1234, 1] += 0.02 * spectrum[1234, 2] * (change == "one bin")
    spectrum *= {"sign": [1, -1, 1], "scale": [1, 1.001, 1.001], "frequencies": [1.001, 1, 1]}.get(change, 1)
    ran = against_reference(spectrum, *["--set", "signal.band=[20, 119.95]"] * (change == "band"))
    assert (ran.exit_code, ran.stdout) == (2, "") and "did not use the same data" in ran.stderr


def test_against_cannot_judge_the_spectra_of_an_earlier_release():
    released = ROOT / "tests/stored/0.2.0/cases/two_free.result.h5"
    assert "Run its config again" in refusal_of("table", released, "--against", released)


@pytest.fixture
def odd_results():
    run_file(exact_config())
    return [shutil.copyfile("config.result.h5", name) for name in ODD_NAMES]


def test_users_text_stays_text(odd_results):
    assert [row[0] for row in markdown_rows(*odd_results)[1:3]] == [
        r"\\input{x} \& 5% \#1 \$y\$ a_b \^\~",
        r"\[a\](b) \<i\>\|\*c\* \_d\_ \`e\`",
    ]
    assert [row["result"] for row in csv_rows(*odd_results)[2:]] == ["'=1+1", 'new\\nline, "é" α 中 --']
    latex = table(*odd_results, "--format", "latex")
    assert r"\textbackslash{}input\{x\} \& 5\% \#1 \$y\$ a\_b \textasciicircum{}\textasciitilde{} & " in latex
    assert latex.isascii() and "\n  {[}a{]}" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles_without_packages(odd_results):
    vary(ROOT / "configs/power_law.yaml", "signal.alpha=[0, 2/3]", PRIORS)
    tables = [table(*odd_results, "--format", "latex"), table("out", "--format=latex", "--columns=prior", "--interval")]
    Path("paper.tex").write_text("\n".join([r"\documentclass{article}\begin{document}", *tables, r"\end{document}"]))
    ran = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"], capture_output=True)
    assert ran.returncode == 0, Path("paper.log").read_text()
