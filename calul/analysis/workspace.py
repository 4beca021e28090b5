"""Where a map's outputs are kept, who computes its blocks, and who hears of its progress."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Workspace:
    """By default: in memory, in this process, in silence."""

    allocate: Callable[[str, tuple[int, ...], type], Any] = lambda name, shape, dtype: np.empty(shape, dtype)
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]] = map
    progress: Callable[[int, int, str], None] = lambda done, total, noun: None
    is_remote: bool = False
    """Whether `map` runs on a cluster, which then gets even the lightest work."""
