"""Running tasks in order: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn, TypeVar

from calul.errors import ComputationError, reason

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stop_now(number: int, frame: object = None) -> NoReturn:
    """Handle signal `number`: remove unfinished files, and exit. Unwinding through HDF5 or a busy pool is not safe."""
    temporaries = sys.modules.get("calul.files.temporaries")
    if temporaries and hasattr(temporaries, "remove_unfinished"):  # The signal may come while that module is loading.
        temporaries.remove_unfinished()
    os._exit(128 + number)


def _start_worker() -> None:
    """Make a new worker process end on a signal, and when its parent does."""
    import multiprocessing

    def stop_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            stop_now(signal.SIGTERM)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop_now)
    threading.Thread(target=stop_with_parent, daemon=True).start()


@contextmanager
def _reporting_deaths() -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    try:
        yield
    except BrokenExecutor:
        raise ComputationError(
            "a worker process died, perhaps for lack of memory. Run again with fewer --jobs."
        ) from None


class Workers(ExitStack):
    """Local processes, started at the first task and stopped with the context."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self.jobs = jobs
        self._pool: Any = None

    def window(self) -> int:
        """How many tasks may be under way, and so in memory, at once."""
        return 2 * self.jobs + 1

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        """Yield `function(task)` for each task, in order. A failure of the workers is a `ComputationError`."""
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(self.submit(function, task))
            while len(pending) >= self.window():
                yield self.answer(pending.popleft())
        while pending:
            yield self.answer(pending.popleft())

    def submit(self, function: Callable[[Task], Answer], task: Task) -> Any:
        """Start a task, and return the future that `answer` takes."""
        with _reporting_deaths():
            try:
                if self._pool is None:
                    self._start_pool()
                return self._pool.submit(function, task)
            except OSError as error:  # Left as it is, it would be taken for a failure to write the result.
                raise ComputationError(
                    f"a worker process could not be started ({reason(error)}). Run again with fewer --jobs."
                ) from None

    def answer(self, future: Any) -> Any:
        """Wait for a task, and return its value."""
        with _reporting_deaths():
            return future.result()

    def _start_pool(self) -> None:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # A forked worker has its imports already. Only Linux forks safely.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pool = ProcessPoolExecutor(self.jobs, context, _start_worker)
        self.callback(self._pool.shutdown, cancel_futures=True)


class Alone(Workers):
    """No process but this one."""

    def __init__(self) -> None:
        super().__init__(1)

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        return map(function, tasks)
