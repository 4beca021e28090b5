"""A failure of the workers is reported as that, and never as one of the disk, though it may be an OSError."""

import errno
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest
from distributed.comm import CommClosedError
from helpers import cli, write_config, write_noise_map
from tornado.iostream import StreamClosedError

from calul import InputError
from calul.running.parallel import cluster

LOSSES = [CommClosedError("gone"), StreamClosedError(), BrokenPipeError(), OSError("timed out"), AssertionError()]


@pytest.fixture
def client(monkeypatch):
    """Stands in for Dask's, and runs each task at once. Nothing is connected to."""

    def submit(function, argument, pure):
        future = Future()
        future.set_result(function(argument))
        return future

    client = Mock(**{"nthreads.return_value": {"worker": 1}, "run.return_value": {}, "submit.side_effect": submit})
    monkeypatch.setattr(cluster, "connect", lambda address, notify: client)
    return client


def run_remotely(work):
    if work == "map":
        configs = [write_config(input=write_noise_map("map.h5", 10))]
    else:
        configs = [write_config("first.yaml"), write_config("second.yaml")]
    return cli("upper-limit", *configs, "--scheduler", "tcp://127.0.0.1:1")


@pytest.mark.parametrize("work", ["map", "batch"])
@pytest.mark.parametrize("step", ["nthreads", "submit", "result"])
@pytest.mark.parametrize("loss", LOSSES, ids=lambda loss: type(loss).__name__)
def test_a_lost_scheduler(client, work, step, loss):
    if step == "result":
        client.submit.side_effect = lambda *_, **__: Mock(**{"result.side_effect": loss})
    else:
        getattr(client, step).side_effect = loss
    ran = run_remotely(work)
    assert ran.exit_code == 3 and "the cluster failed" in ran.stderr and ran.stderr.count("\n") == 1
    assert not list(Path().glob("*result*"))


def test_an_error_of_the_task_keeps_its_own_message(client):
    failed = Mock(**{"status": "error", "result.side_effect": InputError("a fault in the data")})
    client.submit.side_effect = lambda *_, **__: failed
    ran = run_remotely("map")
    assert ran.exit_code == 2 and "a fault in the data" in ran.stderr and "cluster" not in ran.stderr


def test_a_scheduler_lost_after_the_work_costs_nothing(client):
    client.close.side_effect = CommClosedError("gone")
    assert run_remotely("map").exit_code == 0 and Path("config.result.h5").exists()


def test_a_local_worker_that_cannot_start(monkeypatch):
    monkeypatch.setattr(ProcessPoolExecutor, "submit", Mock(side_effect=OSError(errno.EAGAIN, "No more processes")))
    ran = cli("upper-limit", write_config("first.yaml"), write_config("second.yaml"), "-j", "2")
    assert ran.exit_code == 3 and "a worker process could not be started (no more processes)" in ran.stderr
