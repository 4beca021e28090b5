"""Where a map's outputs are kept, where its blocks are computed, and how progress is shown."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Workspace:
    """By default the outputs stay in memory, this process does the work, and no progress is shown."""

    allocate: Callable[[str, tuple[int, ...], type], Any] = lambda name, shape, dtype: np.empty(shape, dtype)
    """Gives an array, or an HDF5 dataset, to fill block by block."""
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]] = map
    """Like the built-in `map`, perhaps on other processes. It keeps the order."""
    progress: Callable[[int, int, str], None] = lambda done, total, noun: None
    is_remote: bool = False
    """Whether `map` runs on a cluster, which then gets even the lightest work."""
    is_dry_run: bool = False
    """Whether to stop once every file is read and checked. Only spectra and maps have anything left to read."""
