from pathlib import Path

import pytest
import yaml
from helpers import ROOT, approx, cli, refusal_of, run_file, solve, write_config

CLEAN = """\
input:
  H1L1: {point_estimate: -2.1e-9, sigma: 8.2e-9}
credible_level: 0.95
calibration:
  method: linearized
  instruments:
    H1: 0.0696
    L1: 0.0637
prior:
  max: 1e-6
"""
LIMIT = solve(
    {"H1L1": (-2.1e-9, 8.2e-9)},
    "linearized",
    deltas={"H1": 0.0696, "L1": 0.0637},
    credible_level=0.95,
    prior={"max": 1e-6},
).upper_limit


def saved(content):
    Path("config.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return "config.yaml"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("# Café, 5 µs\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("  ", "\t"),
        CLEAN.replace(" ", "\u00a0"),
        "---\n" + CLEAN + "...\n",
        CLEAN.replace("-2.1e-9", "−2.1E−9"),
        CLEAN.replace("1e-6", "1D-6"),
        CLEAN.replace("1e-6", '"1e-6"'),
        CLEAN.replace("0.0637", "6.37%").replace("0.95", "95 %"),
        CLEAN.replace("0.0696", "0,0696"),
        CLEAN.replace("linearized", "Linearized"),
        CLEAN.replace("H1L1", "NO-ON").replace("H1:", "NO:").replace("L1:", "ON:"),
        CLEAN.replace("    H1: 0.0696", "    <<: {H1: 0.0696, L1: 0.5}"),
    ],
)
def test_configs_as_people_save_them(content):
    assert run_file(saved(content)).upper_limit == approx(LIMIT, 1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.0696", "7", "config.yaml:7: calibration.instruments.H1 is 7, but"),
        ("0.0696", "7", "write 7% or 0.07"),
        ("0.0696", "-0.1", "at least 0"),
        ("0.0696", "", "H1 is missing"),
        ("0.0696", ".nan", "finite number"),
        ("0.95", "90", "write 90% or 0.9"),
        ("0.95", "0", "between 0 and 1"),
        (
            "credible_level",
            "credible_levl",
            "config.yaml:3: unknown key credible_levl. The nearest valid key is credible_level",
        ),
        ("method:", "metod:", "nearest valid key is method"),
        ("linearized", "linearised", "nearest choice is linearized"),
        ("L1: 0.0637", "H1: 0.5", "config.yaml:8: the key H1 is repeated (first at config.yaml:7)"),
        ("L1: 0.0637", "h1: 0.5", "repeats H1"),
        ("\n    H1: 0.0696\n    L1: 0.0637", " {H1: 0,05, L1: 0,06}", "use a decimal point"),
        ("  max: 1e-6", "  max: 1e-6\n  min: 1e-5", "must lie above prior.min"),
        ("  max: 1e-6", "  min: -1", "not negative"),
        ("  max: 1e-6", "  type: log-uniform\n  max: 1", "needs both"),
        ("  max: 1e-6", "  sigma: 1", "does not apply to a uniform prior"),
        ("1e-6", "1,000", "decimals or thousands"),
        ("1e-6", "[1]", "must be a number"),
        ("1e-6", "!!python/object/apply:os.getcwd []", "YAML tag"),
        ("8.2e-9", "0", "input.H1L1.sigma is 0"),
        ("prior:", "signal: {alpha: 3}\nprior:", "signal.alpha does not apply to signal.type amplitude"),
        ("prior:", "signal: {type: power-law}\nprior:", "signal.alpha is missing"),
        ("prior:", "signal: {type: periodic}\nprior:", "circular or isotropic"),
        ("prior:", "signal: {type: modes}\nprior:", "type: gaussian"),
        ("prior:", "tolerance: 0\nprior:", "from 1e-12 to 0.1"),
        ("prior:", "---\nprior:", "second YAML document"),
        ("prior:", "prior: [", "not valid YAML"),
        (CLEAN, "", "is empty"),
        (CLEAN, "- a list", "must be a mapping"),
    ],
)
def test_a_bad_config_names_its_fault_and_keeps_the_earlier_result(old, new, message):
    Path("config.result.h5").write_text("earlier")
    assert message in refusal_of("upper-limit", saved(CLEAN.replace(old, new)))
    assert Path("config.result.h5").read_text() == "earlier"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "a0: &a0 [x, x, x]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}, *a{k - 1}, *a{k - 1}]\n" for k in range(1, 40)),
            "100,000",
        ),
        ("input: " + "[" * 5000 + "]" * 5000, "20 deep"),
        ("input: &loop [*loop]", "no finished &loop"),
        (CLEAN + "#" * (1 << 20), "at most 1 MiB"),
    ],
    ids=["aliases", "depth", "cycle", "size"],
)
def test_limits_on_size(content, message):
    assert message in refusal_of("upper-limit", saved(content))


def test_set_changes_adds_and_removes_keys():
    settings = ["calibration.method=numerical", "calibration.instruments.h1=10%", "prior.max=null", "tolerance=1e-4"]
    stored = yaml.safe_load(run_file(saved(CLEAN), *(f"--set={one}" for one in settings)).config)
    assert stored["calibration"] == {
        "method": "numerical",
        "prior": "log-normal",
        "instruments": {"H1": 0.1, "L1": 0.0637},
    }
    assert stored["tolerance"] == 1e-4 and stored["prior"]["max"] != 1e-6
    assert "--set prior.mx: unknown key" in refusal_of("upper-limit", "config.yaml", "--set", "prior.mx=1")
    assert "KEY=VALUE" in refusal_of("upper-limit", "config.yaml", "--set", "prior.max")


def test_set_reaches_into_a_list():
    forecast = ROOT / "configs/forecast.yaml"
    result = run_file(forecast, "-o", "out.h5", "--set", "simulation.inject.1.amplitude=5e-9")
    assert result["point_estimate"] == approx(5e-9)
    assert "from 1 to 1" in refusal_of("check", forecast, "--set", "simulation.inject.0.amplitude=5e-9")


def test_paths_are_relative_to_where_they_are_written():
    write_config("sub/config.yaml", input="data.csv", output="out.h5")
    Path("sub/data.csv").write_text("H1L1,0,1")
    Path("data.csv").write_text("H1L1,0,2")
    assert run_file("sub/config.yaml")["sigma"] == 1 and Path("sub/out.h5").exists()
    assert run_file("sub/config.yaml", "-i", "data.csv", "-o", "here.h5")["sigma"] == 2 and Path("here.h5").exists()
    assert run_file("sub/config.yaml", "--set", "input=data.csv")["sigma"] == 2


def test_the_stored_config_reproduces_the_result():
    Path("again.yaml").write_text(run_file(saved(CLEAN)).config)
    run_file("again.yaml")
    assert Path("again.result.h5").read_bytes() == Path("config.result.h5").read_bytes()
    assert cli("diff", "again.result.h5", "config.result.h5").exit_code == 0
