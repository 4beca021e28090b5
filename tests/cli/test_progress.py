import contextlib
import os
import pty
import signal
import subprocess
import termios
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import CALUL, write_config

from calul.cli.progress import ERASE, Progress


@pytest.fixture
def terminal():
    """A bar on a terminal, with a clock that the test sets. `line()` is what the terminal then shows."""
    screen, device = pty.openpty()
    state = SimpleNamespace(now=0.0, shown="", device=device)

    def line():
        os.write(device, b"|")
        while not state.shown.endswith("|"):
            state.shown += os.read(screen, 4096).decode()
        state.shown = state.shown.removesuffix("|")
        return state.shown.split(ERASE)[-1]

    def report(now, *counts):
        state.now = now
        with contextlib.redirect_stderr(stream):
            (state.progress if len(counts) == 3 else state.progress.configs if counts else state.progress.draw)(*counts)
        return line()

    with os.fdopen(device, "w") as stream:
        with contextlib.redirect_stderr(stream):
            state.progress = Progress(clock=lambda: state.now)
        state.report = report
        yield state
    os.close(screen)


def test_each_phase_has_its_own_clock(terminal):
    assert terminal.report(0, 0, 100, "boxes") == ""
    assert terminal.report(1, 25, 100, "boxes") == "[####------------] 0:03 left, 25 of 100 boxes"
    terminal.report(60, 50, 1000, "shapes")
    assert terminal.report(61, 100, 1000, "shapes") == "1:01 elapsed [#---------------] 0:18 left, 100 of 1,000 shapes"
    terminal.report(100, 10, 50, "shapes")
    assert terminal.report(102, 30, 50, "shapes").endswith("0:02 left, 30 of 50 shapes")
    assert terminal.report(103, 50, 50, "shapes") == "1:43 elapsed"


def test_nothing_done_yet_and_nothing_to_do(terminal):
    assert terminal.report(0, 0, 0, "points") == ""
    terminal.report(1, 0, 5, "points")
    terminal.report(2, 0, 5, "points")
    assert terminal.report(3) == "0:03 elapsed [----------------] 0 of 5 points"


def test_a_batch_keeps_its_clock_through_a_map(terminal):
    terminal.report(0, 0, 4)
    terminal.report(1, 0, 10, "elements")
    assert terminal.report(5, 5, 10, "elements").endswith("0:04 left, 5 of 10 elements")
    assert terminal.report(10, 1, 4).endswith("0:30 left, 1 of 4 configs")


def test_the_line_never_wraps_and_waits_for_other_output(terminal):
    with terminal.progress.paused():
        assert terminal.report(5) == ""
    termios.tcsetwinsize(terminal.device, (24, 10))
    assert terminal.report(6) == "0:06 elap"


@pytest.mark.parametrize(("ending", "exit_code"), [("batch", 0), ("bad config", 2), ("interrupt", 130)])
def test_a_slow_read_shows_the_time_and_leaves_a_clean_line(ending, exit_code):
    screen, device = pty.openpty()
    command = [*CALUL, "upper-limit", "-", write_config("other.yaml"), "--jobs", "2", "--format", "tsv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=device, stderr=device) as running:
        os.close(device)
        shown = b""
        while b"elapsed" not in shown:
            shown += os.read(screen, 4096)
        if ending == "interrupt":
            running.send_signal(signal.SIGINT)
            running.wait()
        else:
            running.communicate(Path(write_config(output="a.h5")).read_bytes() if ending == "batch" else b"a: 1")
    with contextlib.suppress(OSError):  # How Linux says that the other end has closed.
        while part := os.read(screen, 4096):
            shown += part
    os.close(screen)
    *printed, last = (line.split(ERASE)[-1] for line in shown.decode().split("\r\n"))
    assert (running.returncode, last) == (exit_code, "")
    assert len(printed) == {"batch": 3, "bad config": 4, "interrupt": 0}[ending]
    assert not any("elapsed" in line for line in printed)


@pytest.mark.parametrize("quiet", [False, True])
def test_a_log_gets_whole_lines_ever_more_rarely(quiet):
    state = SimpleNamespace(now=0)
    with Path("log").open("w") as log, contextlib.redirect_stderr(log):
        progress = Progress(quiet, clock=lambda: state.now)
        for state.now in range(1000):
            progress(state.now, 1000, "points")
    lines = Path("log").read_text().splitlines()
    times = [] if quiet else ["0:15", "0:30", "1:00", "2:00", "4:00", "8:00", "13:00"]
    assert [line.split()[1] for line in lines] == times
    assert quiet or lines[2] == "progress: 1:00 elapsed, 15:40 left, 60 of 1,000 points"
