"""Workers on an existing Dask cluster."""

import pickle
import pkgutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any

from calul.errors import ComputationError
from calul.running.parallel.scheduler import IF_IT_STALLS, connect, first_line, local_dask_version
from calul.running.parallel.threads import one_blas_thread
from calul.running.parallel.workers import Answer, Task, Workers
from calul.version import __version__

SURVEY_SECONDS = 2
"""Between looks at the workers, which come and go as a batch system grants them. Each look is a round trip."""


def _run(version: str, work: bytes) -> Any:
    """Run a pickled function and task on a worker, if that has the caller's `version` of calul."""
    if version != __version__:
        raise ImportError(f"a worker has calul {__version__}, not {version}")
    function, task = pickle.loads(work)
    with one_blas_thread():
        return function(task)


def _fetch(future: Any, fetched: Future[Any]) -> None:
    """Wait for Dask's `future`, and pass its value or its error on to `fetched`."""
    try:
        fetched.set_result(future.result())
    except BaseException as error:
        fetched.set_exception(error)


def _is_fault_of_task(future: Any, error: Exception) -> bool:
    """Whether the task itself raised the error, as it would have on this machine."""
    from distributed import KilledWorker

    return future.status == "error" and not isinstance(error, KilledWorker | ImportError | OSError)


class _Sealed:
    """Unpickling this runs the task, so Dask is handed only `pickle.loads` and bytes.

    Where Dask itself cannot unpickle a task, as on a worker without calul, it never reports back. This way that is
    an error of the task like any other.
    """

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.work = pickle.dumps((function, task))

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (__version__, self.work)


class Cluster(Workers):
    """The workers of the scheduler at `address`. Dask itself runs a task again when its worker dies.

    No error of Dask's leaves this class as it is. Many are OSErrors, and would be taken for a failure of the disk.
    `notify` gets the remarks that are no errors.
    """

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        super().__init__(1)
        self.address = address
        self.client = connect(address, notify)
        self.callback(self._close)
        self._notify = notify
        self._checked_workers: set[str] = set()
        self._dask_versions = {local_dask_version()}
        self._next_survey = 0.0
        self._is_waiting = False

    def submit(self, function: Callable[[Task], Answer], task: Task) -> Any:
        if time.monotonic() > self._next_survey:
            self._survey()
        return self._ask("submit", pickle.loads, pickle.dumps(_Sealed(function, task)), pure=False)

    def answer(self, future: Any) -> Any:
        """Wait for a task, and return its value.

        A thread does the waiting, so that the workers can be surveyed meanwhile. A timeout would cut a transfer
        short, and Dask's "finished" cannot be relied on, since a finished task can be lost with its worker.
        """
        fetched = Future[Any]()
        threading.Thread(target=_fetch, args=(future, fetched), daemon=True).start()
        while not wait([fetched], SURVEY_SECONDS).done:
            self._survey()
        try:
            return fetched.result()
        except Exception as error:
            if _is_fault_of_task(future, error):
                raise
            if isinstance(error, ImportError):
                self._survey()  # It names the worker, if that has only just joined.
            raise self._failure(error) from None

    def _close(self) -> None:
        with suppress(Exception):  # The work is over, so a scheduler that goes away now does no harm.
            self.client.close()

    def _failure(self, error: Exception) -> ComputationError:
        cause = getattr(error, "reason", None) or first_line(error)
        return ComputationError(
            f"--scheduler {self.address}: the cluster failed ({cause}). "
            "Check that it still runs, and that its workers have calul and its dependencies installed."
        )

    def _ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Call a method of the client. Without its scheduler that fails in many ways, by how far it has closed."""
        try:
            return getattr(self.client, method)(*arguments, **options)
        except Exception as error:
            raise self._failure(error) from None

    def _survey(self) -> None:
        """Count the workers' threads, and check the workers that are new."""
        threads_by_worker = self._ask("nthreads")
        new_workers = set(threads_by_worker) - self._checked_workers
        if new_workers:
            reached = self._require_same_calul(new_workers)
            self._checked_workers |= reached
            self._note_other_dask(reached)
        if not threads_by_worker and not self._is_waiting:
            self._notify(f"the scheduler at {self.address} has no workers; waiting for some.")
        self._is_waiting = not threads_by_worker
        self.jobs = max(sum(threads_by_worker.values()), 1)
        self._next_survey = time.monotonic() + SURVEY_SECONDS

    def _versions(self, package: str, workers: set[str]) -> dict[str, str | Exception]:
        """Return a package's version, or the error of its import, on each worker that can be reached.

        The question needs nothing but Python at the other end.
        """
        answers = self._ask(
            "run", pkgutil.resolve_name, f"{package}:__version__", workers=sorted(workers), on_error="return"
        )
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}

    def _require_same_calul(self, workers: set[str]) -> set[str]:
        """Refuse a worker without this version of calul, and return those that could be reached."""
        versions = self._versions("calul", workers)
        unfit = [worker for worker, version in versions.items() if version != __version__]
        if not unfit:
            return set(versions)
        worker, *others = unfit
        version = versions[worker]
        fault = f"has calul {version}" if isinstance(version, str) else f"cannot import calul ({first_line(version)})"
        elsewhere = f" and on the {len(others)} more that lack it" if others else ""
        raise ComputationError(
            f"--scheduler {self.address}: worker {worker} {fault}. Install calul {__version__} there{elsewhere}."
        )

    def _note_other_dask(self, workers: set[str]) -> None:
        """Remark once on each version of Dask that differs from this machine's."""
        for worker, version in self._versions("distributed", workers).items():
            if isinstance(version, str) and version not in self._dask_versions:
                self._dask_versions.add(version)
                self._notify(f"worker {worker} has distributed {version}, not {local_dask_version()}. {IF_IT_STALLS}")
