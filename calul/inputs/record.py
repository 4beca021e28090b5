"""What every file format is read into: one baseline's named arrays, not yet loaded or judged."""

import math
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol
from zipfile import BadZipFile

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError

LARGEST_ARRAY = 50_000_000
"""Elements of an array that is loaded whole. Maps are read in blocks and may be larger."""
READ_ERRORS = (OSError, ValueError, KeyError, RuntimeError, TypeError, EOFError, BadZipFile, zlib.error)
"""How h5py and zipfile report a damaged file."""

_ALIASES = {
    "freqs": "frequencies",
    "frequency": "frequencies",
    "freqs_mask": "frequency_mask",
    "sigma_estimate": "sigma",
    "sigmas": "sigma",
    "point_estimates": "point_estimate",
    "y_spectrum": "point_estimate_spectrum",
    "baseline": "baselines",
}
PAIRS = (("point_estimate", "sigma"), ("point_estimate_spectrum", "sigma_spectrum"), ("dirty_map", "fisher"))
DATA = tuple(name for pair in PAIRS for name in pair)
SHARED = ("frequencies", "frequency_mask", "l", "m", "names")
"""Arrays that may stand at the root, for all baselines."""


class Stored(Protocol):
    """An array whose shape and type are known before it is read."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, index: Any) -> Any: ...


def standard_name(name: str) -> str | None:
    """calul's name for an array, or None if it has no use for it."""
    name = re.sub(r"[\s-]", "_", name.strip().lower())
    name = _ALIASES.get(name, name)
    return name if name in (*DATA, *SHARED, "baselines") else None


def convention_name(name: str) -> str | None:
    """`alpha`, `fref` or `h0`, if the name spells one. H0 is another quantity, in other units."""
    letters = name.lower().replace("_", "")
    return letters if letters in ("alpha", "fref") or name == "h0" else None


def hints_in(arrays: Mapping[str, Stored]) -> dict[str, float]:
    """Of arrays under their `convention_name`, those that hold one finite number."""
    single = {name: one for name, one in arrays.items() if math.prod(one.shape) == 1 and one.dtype.kind in "iuf"}
    return {name: value for name, one in single.items() if math.isfinite(value := float(np.ravel(one[...])[0]))}


def damaged(origin: str, error: Exception) -> InputError:
    return InputError(f"{origin}: truncated or damaged ({error}). Copy or write the file again.")


@dataclass(frozen=True)
class Record:
    origin: str
    """The file and the baseline, for messages."""
    arrays: Mapping[str, Stored]
    attributes: Mapping[str, float] = field(default_factory=dict)
    """The `alpha`, `fref` and `h0` that the file says its data are for."""
    may_be_jobs: bool = False
    """Whether a vector of estimates could be pygwb's, one per job, rather than a map."""
    hints: Mapping[str, float] = field(default_factory=dict)
    """The same three, where they are stored as arrays. They need not mean that a spectrum was divided by anything."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}: {message}")

    def has(self, *names: str) -> bool:
        return all(name in self.arrays for name in names)

    def size(self, name: str) -> int:
        return math.prod(self.arrays[name].shape)

    def _read(self, name: str, index: Any) -> Array:
        if (
            index is ...
            and max(self.size(name), self.size(name) * self.arrays[name].dtype.itemsize // 16) > LARGEST_ARRAY
        ):
            raise self.error(
                f"{name} has {self.size(name):,} elements, and at most {LARGEST_ARRAY:,} are loaded. "
                "Check the file; only a map in HDF5 may be larger."
            )
        try:
            return np.asarray(self.arrays[name][index])
        except InputError:
            raise
        except READ_ERRORS as error:
            raise damaged(self.origin, error) from None

    def numbers(self, name: str, index: Any = ...) -> Array:
        """The array, or a block of it, in double precision."""
        kind = self.arrays[name].dtype.kind
        if kind not in "biufc":
            raise self.error(f"{name} does not hold plain numbers. Save it as a floating-point array.")
        return self._read(name, index).astype(complex if kind == "c" else float, copy=False)

    def vector(self, name: str) -> Array:
        shape = self.arrays[name].shape
        if sum(length != 1 for length in shape) > 1:
            raise self.error(f"{name} has shape {shape}. Save it as a vector.")
        return self.numbers(name).ravel()

    def strings(self, name: str) -> list[str]:
        values = self._read(name, ...).ravel().tolist()
        if not all(isinstance(value, str | bytes) for value in values):
            raise self.error(f"{name} does not hold text. Save it as an array of strings.")
        return [(v.decode(errors="replace") if isinstance(v, bytes) else v).strip("\0 ") for v in values]


Records = list[tuple[str | None, Record]]
"""A file's baselines, as it spells them; None where it holds one and does not say which."""


def split_table(table: Record) -> Records:
    """One record per row of `baselines`, `point_estimate` and `sigma`."""
    names = table.strings("baselines")
    if not table.has("point_estimate", "sigma"):
        raise table.error("has baselines, but lacks point_estimate or sigma. A table needs all three.")
    if not len(names) == table.size("point_estimate") == table.size("sigma"):
        raise table.error(
            f"lists {len(names)} baselines, {table.size('point_estimate')} point estimates and "
            f"{table.size('sigma')} sigmas. Give one of each per baseline; for maps, use a group per baseline."
        )
    rows = zip(names, table.vector("point_estimate"), table.vector("sigma"), strict=True)
    return [
        (name, replace(table, origin=f"{table.origin}, baseline {name}", arrays=scalars(x, sigma)))
        for name, x, sigma in rows
    ]


def scalars(point_estimate: complex, sigma: complex) -> dict[str, Array]:
    return {"point_estimate": np.array(point_estimate), "sigma": np.array(sigma)}
