"""Running tasks in order: in this process, in local ones, or on a Dask cluster."""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, NoReturn, TypeVar

from calul.errors import ComputationError

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stop_now(number: int, frame: object = None) -> NoReturn:
    """Leave at once, with no unfinished file. Unwinding through HDF5 or a busy pool is not safe."""
    if remove := getattr(sys.modules.get("calul.files.temporaries"), "remove_unfinished", None):  # It may be loading.
        remove()
    os._exit(128 + number)


def _start_worker() -> None:
    import multiprocessing

    def outlive_nobody() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            stop_now(signal.SIGTERM)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop_now)
    threading.Thread(target=outlive_nobody, daemon=True).start()


class Workers(ExitStack):
    """Local processes, started at the first task and stopped with the context."""

    def __init__(self, jobs: int) -> None:
        super().__init__()
        self.jobs = jobs
        self._pool: Any = None

    def window(self) -> int:
        """How many tasks may be under way, and so in memory, at once."""
        return 2 * self.jobs + 1

    def submit(self, function: Callable[[Task], Answer], task: Task) -> Any:
        if self._pool is None:
            import multiprocessing
            from concurrent.futures import ProcessPoolExecutor

            # A forked worker has its imports already. Only Linux forks safely.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._pool = ProcessPoolExecutor(self.jobs, context, _start_worker)
            self.callback(self._pool.shutdown, cancel_futures=True)
        return self._pool.submit(function, task)

    def answer(self, future: Any) -> Any:
        return future.result()

    def failures(self) -> tuple[type[BaseException], ...]:
        from concurrent.futures import BrokenExecutor

        return (BrokenExecutor,)

    def lost(self, error: BaseException) -> ComputationError:
        return ComputationError("a worker process died, perhaps for lack of memory. Run again with fewer --jobs.")

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self.submit(function, task))
                while len(pending) >= self.window():
                    yield self.answer(pending.popleft())
            while pending:
                yield self.answer(pending.popleft())
        except self.failures() as error:
            raise self.lost(error) from None


class Alone(Workers):
    """No process but this one."""

    def __init__(self) -> None:
        super().__init__(1)

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        return map(function, tasks)
