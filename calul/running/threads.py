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
PREFIXES, SUFFIXES = ("scipy_", ""), ("64_", "")
"""What the wheels add to OpenBLAS's names."""
OWN_POOL = 1
"""From `openblas_get_parallel`. A build with OpenMP shares its count with other code, and is left alone."""


@dataclass(frozen=True)
class _Pool:
    size: Callable[[], int]
    resize: Callable[[int], None]


def _pool(package: str, module: str) -> _Pool | None:
    """A library's handle also finds the symbols of those it links to, except on Windows. Nothing is imported."""
    parent = find_spec(package)
    found = parent and parent.origin and PathFinder.find_spec(module, [str(Path(parent.origin).with_name("linalg"))])
    if not found:
        return None
    try:
        library = ctypes.CDLL(found.origin)
    except OSError:
        return None
    for prefix, suffix in product(PREFIXES, SUFFIXES):
        names = [f"{prefix}openblas_{name}{suffix}" for name in ("get_parallel", "get_num_threads", "set_num_threads")]
        if all(hasattr(library, name) for name in names) and library[names[0]]() == OWN_POOL:
            return _Pool(library[names[1]], library[names[2]])
    return None


@cache
def _pools() -> list[_Pool]:
    return [pool for package, module in LINKED_TO_BLAS.items() if (pool := _pool(package, module))]


class _Hold:
    """The pools serve the whole process, so the first thread in shrinks them and the last one out restores them."""

    def __init__(self) -> None:
        self.lock, self.holders, self.sizes = threading.Lock(), 0, list[int]()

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
    """Also a decorator. With any BLAS but OpenBLAS it does nothing."""
    _HOLD.take()
    try:
        yield
    finally:
        _HOLD.release()
