"""One baseline's arrays under calul's names, in plain units, and not yet loaded or judged."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Variable, reporting_damage, strings_in

_ALIASES = {
    "freqs": "frequencies",
    "frequency": "frequencies",
    "freqs_mask": "frequency_mask",
    "sigma_estimate": "sigma",
    "sigmas": "sigma",
    "point_estimates": "point_estimate",
    "y_spectrum": "point_estimate_spectrum",
    "point_estimate_spectrum_real": "point_estimate_spectrum",
    "baseline": "baselines",
}
PAIRS = (("point_estimate", "sigma"), ("point_estimate_spectrum", "sigma_spectrum"), ("dirty_map", "fisher"))
DATA = tuple(name for pair in PAIRS for name in pair)
SHARED = ("frequencies", "frequency_mask", "l", "m", "names")
"""Arrays that may stand at the root, for all baselines."""


def standard_name(name: str) -> str | None:
    """calul's name for an array, or None if it has no use for it."""
    name = re.sub(r"[\s-]", "_", name.strip().lower())
    name = _ALIASES.get(name, name)
    return name if name in (*DATA, *SHARED, "baselines") else None


@dataclass(frozen=True)
class Record:
    origin: str
    """The file and the baseline, for messages."""
    arrays: Mapping[str, Variable]
    attributes: Mapping[str, float] = field(default_factory=dict)
    """The `alpha`, `fref` and `h0` that the file says its data are for."""
    hints: Mapping[str, float] = field(default_factory=dict)
    """The same three, where they are stored as arrays. They need not mean that a spectrum was divided by anything."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """What baselines must agree on, such as the order of their pixels."""
    may_be_jobs: bool = False
    """Whether a vector of estimates could be one per job, rather than a map."""
    may_be_spectrum: bool = True
    """Whether its estimates, if they are per frequency, could be Omega(f)."""
    expects_notches: bool = False
    """Whether its pipeline leaves the notched bins in, and no mask."""
    parameter_file: str | None = None
    """The file that `attributes` came from, if it is another."""
    doubts: tuple[str, ...] = ()
    """To be warned of, after the file's name."""
    _verified: dict[str, list[str]] = field(default_factory=dict, init=False)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}: {message}")

    def has(self, *names: str) -> bool:
        return all(name in self.arrays for name in names)

    def size(self, name: str) -> int:
        return self.arrays[name].size

    def all_doubts(self) -> list[str]:
        """With those about each array that has been read from."""
        return [*self.doubts, *(doubt for doubts in self._verified.values() for doubt in doubts)]

    def _read(self, name: str, index: Any) -> Array:
        variable = self.arrays[name]
        if name not in self._verified:
            if index is ...:
                variable.require_loadable(self.origin, name)
            with reporting_damage(self.origin):
                self._verified[name] = variable.verify()
        return variable.load(self.origin, name, index)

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
        if (found := strings_in(self._read(name, ...))) is None:
            raise self.error(f"{name} does not hold text. Save it as an array of strings.")
        return found


Records = list[tuple[str | None, Record]]
"""A file's baselines, as it spells them; None where it holds one and does not say which."""


def scalars(point_estimate: complex, sigma: complex) -> dict[str, Variable]:
    return {"point_estimate": Variable.holding(np.array(point_estimate)), "sigma": Variable.holding(np.array(sigma))}
