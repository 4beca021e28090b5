"""Workers on an existing Dask cluster."""

import pickle
import pkgutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import Any

from calul.errors import ComputationError
from calul.running.parallel.scheduler import IF_IT_STALLS, connect, first_line, own_dask
from calul.running.parallel.workers import Answer, Task, Workers
from calul.running.threads import one_blas_thread
from calul.version import __version__

SURVEY_SECONDS = 2
"""Between looks at the workers, which come and go as a batch system grants them. Each look is a round trip."""


def _run(version: str, work: bytes) -> Any:
    if version != __version__:
        raise ImportError(f"a worker has calul {__version__}, not {version}")
    function, task = pickle.loads(work)
    with one_blas_thread():
        return function(task)


def _fetch(future: Any, fetched: Future[Any]) -> None:
    try:
        fetched.set_result(future.result())
    except BaseException as error:
        fetched.set_exception(error)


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
    """Dask itself runs a task again when its worker dies."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        super().__init__(1)
        self.address, self._notify, self.client = address, notify, connect(address, notify)
        self.callback(self.client.close)
        self._checked: set[str] = set()
        self._dask_versions = {own_dask()}
        self._next_survey, self._waiting = 0.0, False

    def _ask(self, method: str, *arguments: Any, **options: Any) -> Any:
        """A client that has lost its scheduler fails in many ways, by how far it has got with closing."""
        try:
            return getattr(self.client, method)(*arguments, **options)
        except Exception as error:
            raise self.lost(error) from None

    def _versions(self, package: str, workers: set[str]) -> dict[str, str | Exception]:
        """Of those that can be reached. The question needs nothing but Python at the other end."""
        answers = self._ask(
            "run", pkgutil.resolve_name, f"{package}:__version__", workers=sorted(workers), on_error="return"
        )
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}

    def _check(self, workers: set[str]) -> None:
        versions = self._versions("calul", workers)
        if wrong := [worker for worker, version in versions.items() if version != __version__]:
            found = versions[wrong[0]]
            has = f"has calul {found}" if isinstance(found, str) else f"cannot import calul ({first_line(found)})"
            others = f" and on the {len(wrong) - 1} more that lack it" if wrong[1:] else ""
            raise ComputationError(
                f"--scheduler {self.address}: worker {wrong[0]} {has}. Install calul {__version__} there{others}."
            )
        self._checked |= set(versions)
        for worker, version in self._versions("distributed", set(versions)).items():
            if isinstance(version, str) and version not in self._dask_versions:
                self._dask_versions.add(version)
                self._notify(f"worker {worker} has distributed {version}, not {own_dask()}. {IF_IT_STALLS}")

    def _survey(self) -> None:
        """Counts the workers, and checks those that are new."""
        threads = self._ask("nthreads")
        if new := set(threads) - self._checked:
            self._check(new)
        if not threads and not self._waiting:
            self._notify(f"the scheduler at {self.address} has no workers; waiting for some.")
        self.jobs, self._waiting = max(sum(threads.values()), 1), not threads
        self._next_survey = time.monotonic() + SURVEY_SECONDS

    def submit(self, function: Callable[[Task], Answer], task: Task) -> Any:
        if time.monotonic() > self._next_survey:
            self._survey()
        return self._ask("submit", pickle.loads, pickle.dumps(_Sealed(function, task)), pure=False)

    def answer(self, future: Any) -> Any:
        """Waits in a thread: a finished task can be lost with its worker, and a timeout would cut a transfer short."""
        fetched = Future[Any]()
        threading.Thread(target=_fetch, args=(future, fetched), daemon=True).start()
        while not wait([fetched], SURVEY_SECONDS).done:
            self._survey()
        try:
            return fetched.result()
        except ImportError:
            self._survey()  # It names the worker, if that has only just joined.
            raise

    def failures(self) -> tuple[type[BaseException], ...]:
        from distributed import KilledWorker

        return KilledWorker, CancelledError, ConnectionError, TimeoutError, ImportError, RuntimeError

    def lost(self, error: BaseException) -> ComputationError:
        return ComputationError(
            f"--scheduler {self.address}: the cluster failed ({getattr(error, 'reason', None) or first_line(error)}). "
            "Check that it still runs, and that its workers have calul and its dependencies installed."
        )
