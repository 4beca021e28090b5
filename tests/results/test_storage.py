"""Nothing is lost, and the same inputs give the same bytes."""

import contextlib
import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import pytest
from helpers import CALUL, ESTIMATES, cli, process, refusal, refusal_of, run, wait_for, write_config, write_noise_map

import calul


def leftovers():
    return list(Path().glob(".*.tmp"))


def test_the_same_bytes_anywhere_with_any_threads(tmp_path):
    for place, threads in (("first", "1"), ("second", "4")):
        write_config(f"{place}/config.yaml", input=str(tmp_path / place / "data.h5"))
        calul.write_input(f"{place}/data.h5", ESTIMATES)
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads, "PYTHONHASHSEED": threads, "TZ": f"UTC+{threads}"}
        assert process("upper-limit", tmp_path / place / "config.yaml", env=environment).returncode == 0
    content = Path("first/config.result.h5").read_bytes()
    assert content == Path("second/config.result.h5").read_bytes()
    assert str(tmp_path).encode() not in content


@pytest.mark.parametrize(
    ("number", "whole_group"), [(signal.SIGKILL, False), (signal.SIGINT, True), (signal.SIGTERM, False)]
)
def test_a_stopped_run_leaves_the_old_result_and_no_worker(number, whole_group):
    config = write_config(input=write_noise_map("map.h5", 1_000_000))
    Path("config.result.h5").write_text("old")
    running = subprocess.Popen(
        [*CALUL, "upper-limit", config, "--jobs", "2"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: any(path.stat().st_size > 10**6 for path in leftovers()))
    (os.killpg if whole_group else os.kill)(running.pid, number)
    # The pipe closes only once every worker, which shares it, has gone too.
    assert running.communicate(timeout=60)[1] == b""
    assert running.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert Path("config.result.h5").read_text() == "old"
    assert number == signal.SIGKILL or not leftovers()


@pytest.mark.parametrize("room", [0, 5000, 60_000])
@pytest.mark.parametrize("is_map", [False, True])
def test_a_write_that_runs_out_of_room(room, is_map):
    config = write_config(input=write_noise_map("map.h5", 20_000)) if is_map else write_config()
    Path("config.result.h5").write_text("old")
    failed = process(
        "upper-limit", config, "-j", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    assert (failed.returncode, failed.stdout) == (3, b"")
    assert b"could not be written" in failed.stderr and failed.stderr.count(b"\n") == 1
    assert Path("config.result.h5").read_text() == "old" and not leftovers()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_device():
    assert "no space left" in refusal_of("upper-limit", write_config(), "-o", "/dev/full", exit_code=3)
    assert Path("/dev/full").is_char_device()


def test_racing_runs_leave_one_whole_result():
    levels, config = (0.5, 0.9, 0.95, 0.99), write_config()
    wholes = []
    for level in levels:
        process("upper-limit", config, "--set", f"credible_level={level}")
        wholes.append(Path("config.result.h5").read_bytes())
    runs = [
        subprocess.Popen([*CALUL, "upper-limit", config, "-q", "--set", f"credible_level={level}"]) for level in levels
    ]
    while any(racer.poll() is None for racer in runs):
        assert Path("config.result.h5").read_bytes() in wholes
    assert [racer.returncode for racer in runs] == [0] * 4 and not leftovers()


@pytest.mark.parametrize("output", ["data.h5", "./sub/../data.h5", "soft.h5", "hard.h5", "config.yaml"])
def test_an_input_is_never_overwritten(output):
    calul.write_input("data.h5", ESTIMATES)
    before = Path("data.h5").read_bytes()
    Path("sub").mkdir()
    Path("soft.h5").symlink_to("data.h5")
    Path("hard.h5").hardlink_to("data.h5")
    assert "would overwrite the input" in refusal(input="data.h5", output=output)
    assert Path("data.h5").read_bytes() == before


def test_outputs_that_are_links_directories_or_nowhere():
    Path("link.h5").symlink_to("real.h5")
    run(output="link.h5")
    assert Path("link.h5").is_symlink() and calul.read_result("real.h5").upper_limit > 0
    assert "is a directory" in refusal(output=".")
    assert "does not exist" in refusal_of("upper-limit", write_config(output="absent/out.h5"), exit_code=3)


def test_a_newer_format_gets_a_clear_message():
    run(output="new.h5")
    with h5py.File("new.h5", "r+") as root:
        root.attrs["format_version"] = 2
    for command in (["show", "new.h5"], ["diff", "new.h5", "new.h5"], ["plot", "new.h5", "-o", "plot.png"]):
        assert "Upgrade calul" in refusal_of(*command)


@pytest.mark.parametrize("name", ["config", "upper_limit", "posterior", "input"])
def test_a_damaged_result_gets_a_clear_message(name):
    run(output="good.h5")
    with contextlib.closing(h5py.File(shutil.copyfile("good.h5", "bad.h5"), "r+")) as root:
        del root[name]
    assert "damaged" in refusal_of("show", "bad.h5")
    assert cli("diff", "good.h5", "bad.h5").exit_code == 1
