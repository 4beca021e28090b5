"""One baseline's arrays under calul's names, in plain units, and not yet loaded or judged."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from calul.config.sources import Source
from calul.config.tables import Place
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Variable, reporting_damage, strings_in

ESTIMATE = ("point_estimate", "sigma")
SPECTRUM = ("point_estimate_spectrum", "sigma_spectrum")
MODES = ("dirty_map", "fisher")
PAIRS = (ESTIMATE, SPECTRUM, MODES)
"""A baseline's data are one or more of these pairs of arrays."""
DATA = (*ESTIMATE, *SPECTRUM, *MODES)
SHARED = ("frequencies", "frequency_mask", "l", "m", "names")
"""The arrays that may stand at a file's root, where they serve all baselines."""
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
ARRAY_NAMES = {"frequency": "frequencies", "baseline": "baselines", "variance": "sigma", "excluded": "frequency_mask"}
"""The array that each key of `columns` stands for, where that is not the key itself."""
CONFIG_LINE = "{file: ..., OPTION}"
"""An entry of `input`, as messages show it."""


def standard_name(name: str) -> str | None:
    """Return calul's name for an array, or None if it has no use for it."""
    name = re.sub(r"[\s-]", "_", name.strip().lower())
    name = _ALIASES.get(name, name)
    return name if name in (*DATA, *SHARED, "baselines") else None


def stated_places(source: Source) -> dict[str, Place]:
    """Return the config's `columns`, by the arrays' names."""
    places = {ARRAY_NAMES.get(key, key): place for key, place in source.columns.items()}
    if source.has_no_mask:
        del places["frequency_mask"]
    return places


class Hint(NamedTuple):
    """A value of alpha, fref or h0 that need not mean that the data are for it."""

    value: float
    origin: str
    """What gave it, as a message would say: "its array alpha", "a comment" or "the name"."""
    is_array: bool = False


class Simulated(Enum):
    """The ways in which data may be other than measured. A file states one in its attribute `simulated`."""

    WITH_NOISE = "with noise"
    WITHOUT_NOISE = "without noise"


@dataclass(frozen=True)
class Record:
    """What a file holds for one baseline: its arrays, still unread, and what the file says of them.

    For example, a text table of a spectrum gives the arrays `frequencies`, `point_estimate_spectrum` and
    `sigma_spectrum`. Its comment `alpha = 2/3` gives a hint, and an HDF5 attribute `alpha` gives an attribute.
    """

    origin: str
    """The file and the baseline, for messages."""
    arrays: Mapping[str, Variable]
    attributes: Mapping[str, float] = field(default_factory=dict)
    """The `alpha`, `fref` and `h0` that the file says its data are for."""
    hints: Mapping[str, Hint] = field(default_factory=dict)
    """The alpha, fref and h0 that the file only mentions, in an array or a comment."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """What baselines must agree on, such as the order of their pixels."""
    unit: str = ""
    """The unit of the point estimates as they are read, if the file states one."""
    direction: tuple[float, float] | None = None
    """Right ascension and declination in degrees, if the search was in one direction."""
    to_bin_power: Array | None = None
    """For a map of power per Hz: the factors that give the power in each bin. They broadcast to its shape."""
    simulated: Simulated | None = None
    """How the data were simulated, or None for measured data."""
    may_be_jobs: bool = False
    """Whether a vector of estimates could be one per job, rather than a map."""
    may_be_spectrum: bool = True
    """Whether its estimates, if they are per frequency, could be Omega(f)."""
    expects_notches: bool = False
    """Whether its pipeline leaves the notched bins in, and no mask."""
    parameter_file: str | None = None
    """The file that `attributes` came from, if it is another."""
    place: str = ""
    """Names the file and the arrays that were read. Two baselines with the same `place` hold the same data."""
    description: str | None = None
    """For a table with columns that were not used, which column is which."""
    warnings: tuple[str, ...] = ()
    """The warnings about the file, each worded to follow the file's name."""
    _array_warnings: dict[str, list[str]] = field(default_factory=dict, init=False)
    """For each array that has been read from, what its `verify` gave."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.origin}: {message}")

    def has(self, *names: str) -> bool:
        return all(name in self.arrays for name in names)

    def size(self, name: str) -> int:
        return self.arrays[name].size

    def warning_of(self, *warnings: str) -> "Record":
        """Return the record with these warnings before its own."""
        return replace(self, warnings=(*warnings, *self.warnings))

    def all_warnings(self) -> list[str]:
        """Return `warnings`, and those about each array that has been read from."""
        return [*self.warnings, *(warning for warnings in self._array_warnings.values() for warning in warnings)]

    def _read(self, name: str, index: Any) -> Array:
        variable = self.arrays[name]
        if name not in self._array_warnings:
            if index is ...:
                variable.require_loadable(self.origin, name)
            with reporting_damage(self.origin):
                self._array_warnings[name] = variable.verify()
        return variable.load(self.origin, name, index)

    def numbers(self, name: str, index: Any = ...) -> Array:
        """Return the array, or a block of it, in double precision."""
        kind = self.arrays[name].dtype.kind
        if kind not in "biufc":
            raise self.error(f"{name} does not hold plain numbers. Save it as a floating-point array.")
        return self._read(name, index).astype(complex if kind == "c" else float, copy=False)

    def vector(self, name: str) -> Array:
        """Return the array with one axis. It may be stored as one row or one column."""
        shape = self.arrays[name].shape
        if sum(length != 1 for length in shape) > 1:
            raise self.error(f"{name} has shape {shape}. Save it as a vector.")
        return self.numbers(name).ravel()

    def strings(self, name: str) -> list[str]:
        strings = strings_in(self._read(name, ...))
        if strings is None:
            raise self.error(f"{name} does not hold text. Save it as an array of strings.")
        return strings

    def kept(self, mask: Array) -> Array:
        """Return the numbers of its `frequency_mask` as booleans, true for what is kept."""
        if not np.isin(mask, (0, 1)).all():
            raise self.error("frequency_mask holds values other than true and false. Save it as booleans.")
        return np.asarray(mask == 1)


Records = list[tuple[str | None, Record]]
"""A file's baselines, as it spells them; None where it holds one and does not say which."""


def scalars(point_estimate: complex, sigma: complex) -> dict[str, Variable]:
    """Return the arrays of a record that holds one estimate."""
    return {"point_estimate": Variable.holding(np.array(point_estimate)), "sigma": Variable.holding(np.array(sigma))}
