"""A real Dask scheduler and worker processes, all on 127.0.0.1."""

import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster
from helpers import CALUL, process, refusal_of, wait_for, write_config, write_noise_map

import calul

WORKER = """
import asyncio, os, signal, sys
import distributed

class Fatal(distributed.WorkerPlugin):
    def __init__(self, state):
        self.state = state

    def transition(self, key, start, finish, **details):
        if finish == self.state:
            os.kill(os.getpid(), signal.SIGKILL)

async def serve(plugins):
    options = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", nthreads=1, plugins=plugins)
    async with distributed.Worker(sys.argv[1], **options) as worker:
        await worker.finished()

plugins = []
exec(sys.argv[2])
asyncio.run(serve(plugins))
"""
WITHOUT_CALUL = "sys.modules['calul'] = None"
OTHER_CALUL = "import calul, calul.version; calul.__version__ = calul.version.__version__ = '0.0.1'"


@pytest.fixture
def client():
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, host="127.0.0.1", silence_logs=60, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def start_workers(client):
    """One for each line of Python that sets it up. None has a nanny, which would restart it as the test ends."""
    workers = []

    def start(*setups):
        command = [sys.executable, "-c", WORKER, client.scheduler.address]
        workers.extend(subprocess.Popen([*command, setup], stderr=subprocess.DEVNULL) for setup in setups)
        wait_for(lambda: len(client.nthreads()) == len(workers))
        return workers

    yield start
    for worker in workers:
        worker.kill()
        worker.wait()


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def start_map(client, size=40_000):
    command = [*CALUL, "upper-limit", write_config(input=write_noise_map("map.h5", size)), "-q"]
    return subprocess.Popen([*command, "--scheduler", client.scheduler.address], stderr=subprocess.PIPE, text=True)


def failure(address, exit_code=3):
    failed = process("upper-limit", write_config(), "--scheduler", address, text=True)
    assert failed.returncode == exit_code and failed.stderr.count("\n") == 1, failed.stderr
    return failed.stderr


def test_a_map_equals_the_local_one_though_workers_are_killed(client, start_workers):
    """One dies as it starts a block and one as it ends one, so the run cannot finish before they do."""
    _, *victims = start_workers("", "plugins = [Fatal('executing')]", "plugins = [Fatal('memory')]")
    running = start_map(client)
    assert running.communicate(timeout=200)[1] == "" and running.returncode == 0
    assert [victim.wait(10) for victim in victims] == [-9, -9]
    assert process("upper-limit", "config.yaml", "-o", "local.h5").returncode == 0
    assert Path("config.result.h5").read_bytes() == Path("local.h5").read_bytes()


def test_a_worker_without_calul_is_named_before_any_work(client, start_workers):
    start_workers(WITHOUT_CALUL)
    running = start_map(client)
    (worker,) = client.nthreads()
    errors = running.communicate(timeout=200)[1]
    assert f"worker {worker} cannot import calul" in errors and f"Install calul {calul.__version__}" in errors
    assert (running.returncode, errors.count("\n"), tasks_done(client)) == (3, 1, 0)


def test_a_first_worker_is_waited_for_and_checked(client, start_workers):
    running = start_map(client)
    assert "no workers; waiting" in running.stderr.readline()
    start_workers(OTHER_CALUL)
    (worker,) = client.nthreads()
    errors = running.communicate(timeout=200)[1]
    assert running.returncode == 3 and f"worker {worker} has calul 0.0.1" in errors and errors.count("\n") == 1
    assert not list(Path().glob("*result*"))


def test_a_batch_equals_the_local_one(client, start_workers):
    start_workers("")
    configs = [write_config(f"{k}.yaml", credible_level=0.5 + k / 10) for k in range(4)] + [
        write_config("bad.yaml", input="absent")
    ]
    remote = process("upper-limit", *configs, "--format", "json", "--scheduler", client.scheduler.address)
    stored = Path("3.result.h5").read_bytes()
    local = process("upper-limit", *configs, "--format", "json")
    assert (remote.returncode, remote.stdout, remote.stderr) == (2, local.stdout, local.stderr)
    assert stored == Path("3.result.h5").read_bytes() and tasks_done(client) == 5


def test_a_port_that_stays_silent():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "no Dask scheduler answered" in failure(f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_scheduler_of_an_older_dask(client):
    """It does not take the arguments with which a client asks who it is."""
    handlers = client.cluster.scheduler.handlers
    handlers["versions"] = lambda: {"packages": {"distributed": "2023.1.0"}}
    handlers["identity"] = lambda required: None
    assert "the scheduler has distributed 2023.1.0" in failure(client.scheduler.address)


@pytest.mark.parametrize(
    ("address", "message"),
    [("tls://127.0.0.1:1", "TLS needs certificates"), ("127.0.0.1", "not an address"), ("to://127.0.0.1:1", "not an")],
)
def test_bad_addresses(address, message):
    assert message in refusal_of("upper-limit", write_config(), "--scheduler", address)


def test_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "calul[cluster]" in refusal_of("upper-limit", write_config(), "--scheduler", "tcp://127.0.0.1:1")


def test_a_scheduler_that_goes_away_part_way(client):
    running = start_map(client)
    wait_for(lambda: client.cluster.scheduler.tasks)
    client.shutdown()
    errors = running.communicate(timeout=200)[1].splitlines()
    assert running.returncode == 3 and len(errors) == 2 and "the cluster failed" in errors[1], errors
    assert not list(Path().glob("*result*"))
