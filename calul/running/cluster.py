"""Workers on an existing Dask cluster."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from calul.errors import ComputationError, InputError
from calul.running.workers import Answer, Task, Workers
from calul.version import __version__

CONNECT_SECONDS = 5


def _checked(version: str, function: Callable[[Task], Answer], task: Task) -> Answer:
    if version != __version__:
        raise ComputationError(
            f"a worker has calul {__version__}, not {version}. Install one version throughout the cluster."
        )
    return function(task)


class Cluster(Workers):
    """Dask itself runs a task again when its worker dies."""

    def __init__(self, address: str, notify: Callable[[str], None]) -> None:
        super().__init__(1)
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install the extra calul[cluster], or `pip install distributed`."
            ) from None
        for name in ("distributed", "distributed.client"):  # They log tracebacks for what `lost` reports.
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self.address, self._counted = address, 0.0
        try:
            self.client: Any = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError, AssertionError):
            raise InputError(
                f"--scheduler {address}: not an address. Write one such as tcp://127.0.0.1:8786."
            ) from None
        except (OSError, RuntimeError):
            raise ComputationError(
                f"--scheduler {address}: no Dask scheduler answered within {CONNECT_SECONDS} s. "
                "Check the address and that the scheduler runs."
            ) from None
        self.callback(self.client.close)
        if not self.client.nthreads():
            notify(f"the scheduler at {address} has no workers yet; waiting for some.")

    def window(self) -> int:
        if time.monotonic() > self._counted + 2:  # Workers come and go as a batch system grants them.
            self.jobs, self._counted = max(sum(self.client.nthreads().values()), 1), time.monotonic()
        return super().window()

    def submit(self, function: Callable[[Task], Answer], task: Task) -> Any:
        return self.client.submit(_Call(function, task), pure=False)

    def failures(self) -> tuple[type[BaseException], ...]:
        from distributed import KilledWorker

        return KilledWorker, CancelledError, ConnectionError, TimeoutError, ImportError, RuntimeError

    def lost(self, error: BaseException) -> ComputationError:
        cause = getattr(error, "reason", None) or f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        return ComputationError(
            f"--scheduler {self.address}: the cluster failed ({cause}). "
            "Check that it still runs, and that its scheduler and workers have calul installed."
        )


class _Call:
    """Opaque to Dask, which would otherwise look into a task's tuples and dataclasses."""

    def __init__(self, function: Callable[[Any], Any], task: Any) -> None:
        self.arguments = __version__, function, task

    def __call__(self) -> Any:
        return _checked(*self.arguments)
