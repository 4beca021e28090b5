import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CALUL, ESTIMATES, FLAT, ROOT, cli, process, refusal_of, shell, solve, write_config, write_noise_map

import calul


def on_a_terminal(*arguments, stream):
    """The exit code, and what the terminal showed of `stream`."""
    screen, terminal = pty.openpty()
    running = subprocess.Popen([*CALUL, *arguments], **{"stdout": subprocess.DEVNULL, stream: terminal})
    os.close(terminal)
    shown = b""
    with os.fdopen(screen, "rb", buffering=0) as reader:
        try:
            while part := reader.read(4096):
                shown += part
        except OSError:  # How Linux says that the other end has closed.
            pass
    return running.wait(), shown


def test_help_and_version_do_not_import_numpy():
    for arguments in (["--help"], ["upper-limit", "--help"], ["--version"]):
        shown = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "calul", *arguments], capture_output=True, text=True
        )
        assert "click" in shown.stderr and "numpy" not in shown.stderr
        assert "Example" in shown.stdout or shown.stdout == f"calul {calul.__version__}\n"


def test_json_is_strict_and_names_what_the_file_holds():
    line = cli("upper-limit", write_config(prior={"max": 30}), "--format", "json").stdout
    fields = json.loads(line, parse_constant=pytest.fail)
    result = calul.read_result("config.result.h5")
    assert line.count("\n") == 1
    for name in (
        "upper_limit",
        "upper_limit_no_calibration",
        "numerical_error",
        "point_estimate",
        "sigma",
        "log_bayes_factor",
    ):
        assert fields[name] == result[name]
    assert [fields[name] for name in ("output", "method", "credible_level", "warnings", "format_version")] == [
        "config.result.h5",
        "numerical",
        0.9,
        [],
        1,
    ]


@pytest.mark.parametrize("style", ["text", "json", "tsv"])
@pytest.mark.parametrize("config", ["o3_as_pygwb", "power_law", "sky_map", "modes", "angular_power"])
def test_show_prints_what_the_run_did(config, style):
    ran = cli("upper-limit", ROOT / f"configs/{config}.yaml", "-o", "out.h5", "--format", style)
    shown = cli("show", "out.h5", "--format", style)
    assert ran.stdout and (shown.exit_code, shown.stdout, shown.stderr) == (0, ran.stdout, ran.stderr)


def test_warnings_go_to_standard_error_and_strict_makes_them_fail():
    config = write_config(prior={"max": 0.5})
    strict = cli("upper-limit", config, "--strict")
    assert (strict.exit_code, strict.stdout) == (3, "") and "prior.max" in strict.stderr
    assert not Path("config.result.h5").exists()
    quiet = cli("upper-limit", config, "--quiet")
    assert (quiet.exit_code, quiet.stdout) == (0, "") and quiet.stderr.startswith("warning: ")
    assert "prior.max" in calul.read_result("config.result.h5").warnings[0]


def test_standard_input_and_output():
    calul.write_input("data.h5", ESTIMATES)
    config = write_config(input="absent.h5")
    piped = process("upper-limit", config, "-i", "-", "-o", "-", input=Path("data.h5").read_bytes())
    assert b"upper limit on mu" in piped.stderr
    assert json.loads(process("show", "-", "--format", "json", input=piped.stdout).stdout)[
        "upper_limit"
    ] == pytest.approx(solve().upper_limit)
    assert process("upper-limit", "-", "-i", "data.h5", input=Path(config).read_bytes()).returncode == 0
    assert Path("stdin.result.h5").exists()
    assert (
        shell(
            "calul upper-limit <(cat config.yaml) -i <(cat data.h5) -o both.h5 && calul diff both.h5 stdin.result.h5"
        ).returncode
        == 0
    )
    assert process("upper-limit", "-", "-i", "-", input=b"").returncode == 2
    assert "standard input: the config is empty" in refusal_of("upper-limit", "-")


def test_hdf5_is_not_written_to_a_terminal():
    assert on_a_terminal("upper-limit", write_config(), "-o", "-", stream="stdout") == (2, b"")


def test_progress_shows_on_a_terminal_only():
    for arguments in (
        [write_config("a.yaml"), write_config("b.yaml")],
        [write_config(input=write_noise_map("map.h5", 9000))],
    ):
        assert b" left" in on_a_terminal("upper-limit", *arguments, stream="stderr")[1]
        assert on_a_terminal("upper-limit", *arguments, "--quiet", stream="stderr") == (0, b"")
        assert process("upper-limit", *arguments).stderr == b""


@pytest.mark.parametrize(
    ("words", "offered"), [("calul up", "upper-limit"), ("calul show --format j", "json"), ("calul diff x", "file")]
)
def test_shell_completion(words, offered):
    assert (
        offered
        in shell(f"_CALUL_COMPLETE=bash_complete COMP_WORDS='{words}' COMP_CWORD={words.count(' ')} calul").stdout
    )


def test_one_power_law_limit_does_not_wait_for_scipy_or_masked_arrays():
    random = np.random.default_rng(0)
    f = np.arange(20.0, 220)
    np.savetxt("HL.dat", np.c_[f, random.normal(size=len(f)), np.ones(len(f))])
    for calibration in ({"instruments": {"H1": 0.07, "L1": 0.06}}, {"prior": "gaussian", "baselines": {"H1L1": 0.148}}):
        config = write_config(input={"H1L1": "HL.dat"}, signal=FLAT, calibration=calibration)
        command = [sys.executable, "-X", "importtime", "-m", "calul", "upper-limit", config]
        shown = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert " scipy\n" not in shown
        assert " numpy.ma\n" not in shown or np.__version__.startswith("1.")  # NumPy 1 always imports it.
