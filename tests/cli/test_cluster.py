"""A real Dask scheduler and two worker processes, all on 127.0.0.1."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from helpers import CALUL, process, refusal_of, wait_for, write_config, write_noise_map


@pytest.fixture
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=60, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_map_equals_the_local_one_though_a_worker_is_killed(client):
    config = write_config(input=write_noise_map("map.h5", 600_000))
    assert process("upper-limit", config, "-o", "local.h5").returncode == 0
    victim = min(client.run(os.getpid).values())
    running = subprocess.Popen(
        [*CALUL, "upper-limit", config, "-q", "--scheduler", client.scheduler.address], stderr=subprocess.PIPE
    )
    wait_for(lambda: tasks_done(client) >= 2)
    os.kill(victim, signal.SIGKILL)
    assert running.poll() is None
    assert running.communicate(timeout=200)[1] == b"" and running.returncode == 0
    assert Path("config.result.h5").read_bytes() == Path("local.h5").read_bytes()


def test_a_batch_equals_the_local_one(client):
    configs = [write_config(f"{k}.yaml", credible_level=0.5 + k / 10) for k in range(4)] + [
        write_config("bad.yaml", input="absent")
    ]
    remote = process("upper-limit", *configs, "--format", "json", "--scheduler", client.scheduler.address)
    stored = Path("3.result.h5").read_bytes()
    local = process("upper-limit", *configs, "--format", "json")
    assert (remote.returncode, remote.stdout, remote.stderr) == (2, local.stdout, local.stderr)
    assert stored == Path("3.result.h5").read_bytes() and tasks_done(client) == 5


def test_an_unreachable_scheduler():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        failed = process("upper-limit", write_config(), "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert failed.returncode == 3 and b"no Dask scheduler answered" in failed.stderr and failed.stderr.count(b"\n") == 1


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "calul[cluster]" in refusal_of("upper-limit", write_config(), "--scheduler", "tcp://127.0.0.1:1")


def test_a_scheduler_that_goes_away_part_way(client):
    command = [*CALUL, "upper-limit", write_config(input=write_noise_map("map.h5", 2_000_000))]
    running = subprocess.Popen([*command, "--scheduler", client.scheduler.address], stderr=subprocess.PIPE)
    wait_for(lambda: tasks_done(client) >= 2)
    client.shutdown()
    errors = running.communicate(timeout=200)[1]
    assert running.returncode == 3 and b"the cluster failed" in errors and errors.count(b"\n") == 1, errors
    assert not list(Path().glob("*result*"))
