"""Timing whole processes, and printing figures beside their targets."""

import contextlib
import statistics
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import yaml

ROOT = Path(__file__).parent.parent
O3_DELTAS = {"H1": 0.0696, "L1": 0.0637, "V1": 0.05}
missed = []


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str


def _resident(pid):
    """MB of a process and its children together, shared pages counted once. Linux only; 0 elsewhere."""
    with contextlib.suppress(OSError, IndexError):
        own = int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) * 1024 / 1e6
        return own + sum(map(_resident, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))
    return 0.0


def once(command, watch_memory=False, cwd=None):
    """Watching the memory costs time, so take the two figures from different runs."""
    start, peak, done = time.perf_counter(), [0.0], threading.Event()
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=cwd
    )

    def watch():
        while watch_memory and not done.wait(0.005):
            peak[0] = max(peak[0], _resident(process.pid))

    threading.Thread(target=watch, daemon=True).start()
    output, errors = process.communicate()
    done.set()
    if process.returncode:
        sys.exit(f"{command[:3]} failed:\n{errors}")
    return Run(time.perf_counter() - start, peak[0], output)


def seconds(*commands, repeats=3):
    """Each command's median time. They take turns, so that a busy spell slows all alike."""
    rounds = [[once(command).seconds for command in commands] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def megabytes(command):
    return once(command, watch_memory=True).megabytes


def calul(*arguments):
    return [Path(sys.executable).with_name("calul"), "upper-limit", *arguments]


def config(path, **settings):
    path.write_text(yaml.safe_dump({"calibration": {"instruments": O3_DELTAS}} | settings))
    return path


def report(name, value, unit, at_most=None, at_least=None):
    target = f"at most {at_most:,}" if at_most else f"at least {at_least:,}" if at_least else ""
    holds = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    if not holds:
        missed.append(name)
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"  {name:<60}{shown:>11} {unit:<9}{target}{'' if holds else '  MISSED'}".rstrip(), flush=True)
