"""Holding BLAS to one thread for a while, in a process that is not calul's own.

calul's products are small. Threads gain them nothing, wait on each other when the machine is busy, and change the
last bits. The variables that the command sets are read only as BLAS loads, so here its own functions are called.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from itertools import product
from pathlib import Path

LINKED_TO_BLAS = {"numpy": "_umath_linalg", "scipy": "cython_blas"}
"""An extension module in each package's `linalg`. The two wheels bring an OpenBLAS each."""
PREFIXES = ("scipy_", "")
SUFFIXES = ("64_", "")
"""What the wheels add to OpenBLAS's names."""
OWN_POOL = 1
"""From `openblas_get_parallel`. A build with OpenMP shares its count with other code, and is left alone."""


@dataclass(frozen=True)
class _Pool:
    """The threads of one copy of OpenBLAS."""

    size: Callable[[], int]
    resize: Callable[[int], None]


def _load_extension(package: str, module: str) -> ctypes.CDLL | None:
    """Return `package.linalg.module` as a shared library, without importing it, or None if that fails."""
    package_spec = find_spec(package)
    if not (package_spec and package_spec.origin):
        return None
    module_spec = PathFinder.find_spec(module, [str(Path(package_spec.origin).with_name("linalg"))])
    if not module_spec:
        return None
    try:
        return ctypes.CDLL(module_spec.origin)
    except OSError:
        return None


def _pool(package: str, module: str) -> _Pool | None:
    """Return the pool of the OpenBLAS that an extension module links to, if there is one.

    A library's handle also finds the symbols of those that it links to, except on Windows.
    """
    library = _load_extension(package, module)
    if library is None:
        return None
    for prefix, suffix in product(PREFIXES, SUFFIXES):
        get_parallel = getattr(library, f"{prefix}openblas_get_parallel{suffix}", None)
        get_threads = getattr(library, f"{prefix}openblas_get_num_threads{suffix}", None)
        set_threads = getattr(library, f"{prefix}openblas_set_num_threads{suffix}", None)
        if get_parallel and get_threads and set_threads and get_parallel() == OWN_POOL:
            return _Pool(size=get_threads, resize=set_threads)
    return None


@cache
def _pools() -> list[_Pool]:
    pools = (_pool(package, module) for package, module in LINKED_TO_BLAS.items())
    return [pool for pool in pools if pool]


class _Hold:
    """The pools serve the whole process, so the first thread in shrinks them and the last one out restores them."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.sizes: list[int] = []

    def take(self) -> None:
        with self.lock:
            if not self.holders:
                self.sizes = [pool.size() for pool in _pools()]
                for pool in _pools():
                    pool.resize(1)
            self.holders += 1

    def release(self) -> None:
        with self.lock:
            self.holders -= 1
            if not self.holders:
                for pool, size in zip(_pools(), self.sizes, strict=True):
                    pool.resize(size)


_HOLD = _Hold()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread, as a context or a decorator. With any BLAS but OpenBLAS it does nothing."""
    _HOLD.take()
    try:
        yield
    finally:
        _HOLD.release()
