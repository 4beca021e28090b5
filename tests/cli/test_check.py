import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import FLAT, ROOT, cli, refusal, refusal_of, run, write_config

import calul
from calul.config import loading
from calul.core.posterior.limit import Posterior
from calul.files.reading import File
from calul.kinds.registry import KINDS


@pytest.mark.parametrize("name", [path.relative_to(ROOT) for path in ROOT.glob("configs/**/*.yaml")], ids=str)
def test_every_file_of_a_shipped_config_is_read_and_nothing_is_solved_or_written(name, monkeypatch):
    for directory in ("configs", "example_data"):
        shutil.copytree(ROOT / directory, directory, ignore=shutil.ignore_patterns("*.result.h5"))
    monkeypatch.setattr(Posterior, "__init__", None)
    before = sorted(Path().rglob("*"))
    ran = cli("check", name)
    assert ran.exit_code == 0, ran.stderr
    for file in loading.load(File.at(name), KINDS).files:
        assert f"{file.basename} ({file.path.stat().st_size:,} bytes" in ran.stdout
    assert sorted(Path().rglob("*")) == before


def test_it_says_how_each_file_was_read():
    Path("s.dat").write_text("f point_estimate sigma\n20 1e-7 2e-7\n21 0 inf\n22 -2e-7 3e-7\n")
    signal = {"type": "spectrum", "formula": "f^2"}
    shown = cli("check", write_config(input={"H1L1": "s.dat"}, signal=signal)).stdout
    assert "a spectrum, with 2 of 3 bins used, from 20 to 22 Hz" in shown and "from s.dat" in shown
    assert "template read as" in cli("check", ROOT / "configs/template.yaml").stdout


@pytest.mark.parametrize(
    "settings",
    [
        {"input": "absent.h5"},
        {"input": "empty_map.h5"},
        {"input": {"H1L1": {"point_estimate": 1, "sigma": 1e-9}}},
        {"prior": {"type": "posterior", "file": "absent.h5"}},
        {"input": str(ROOT / "example_data/made_up_spectra.h5"), "signal": {"type": "spectrum", "template": "absent"}},
        {"signal": FLAT},
    ],
)
def test_it_refuses_what_a_run_would(settings):
    calul.write_input("empty_map.h5", {"H1L1": (np.full(5, np.nan), np.ones(5))})
    assert refusal(**settings) == refusal_of("check", "config.yaml")


def test_it_warns_as_a_run_would_and_strict_fails():
    (warning,) = run(
        input={"H1L1": {"point_estimate": 9, "sigma": 1}, "H1V1": {"point_estimate": -9, "sigma": 1}}
    ).warnings
    assert cli("check", "config.yaml").stderr == f"warning: {warning}\n"
    assert cli("check", "config.yaml", "--strict").exit_code == 3


def test_a_file_without_a_baseline_is_told_both_remedies():
    Path("s.dat").write_text("f point_estimate sigma\n20 1e-7 2e-7\n22 -2e-7 3e-7\n")
    assert "`input: {ALL: s.dat}` and `calibration: {baselines: {ALL: ...}}`" in refusal(input="s.dat", signal=FLAT)
    assert run(input={"ALL": "s.dat"}, signal=FLAT, calibration={"baselines": {"ALL": 0.148}}).upper_limit > 0


def test_cite_gives_balanced_bibtex():
    cited = cli("--cite").stdout
    assert cited.startswith("@") and "{1205.3112}" in cited and cited.count("{") == cited.count("}")
