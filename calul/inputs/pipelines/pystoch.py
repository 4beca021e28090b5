"""PyStoch's three kinds of output, as its version 1.2.5 writes them: a pixel map, one direction, and harmonics."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from calul.config.sources import Source
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.contents import Group, Variable
from calul.inputs.records import apply_metadata
from calul.inputs.records.record import Records
from calul.inputs.tables.named_arrays import readable

BlockReader = Callable[[Any], Array]
"""A function that takes an index, and returns that block of an array."""
_KINDS = ("map_dirty_sph", "ptEst", "map_dirty_pix")
"""The keys that tell PyStoch's outputs apart, in order of precedence. A narrowband run adds ptEst to all files."""


def kind_of(root: Group) -> str | None:
    """Return the key that tells which of the three outputs this is, or None."""
    return next((name for name in _KINDS if name in root.members), None)


class _Output:
    """The dict in one of PyStoch's pickles."""

    def __init__(self, name: str, root: Group) -> None:
        self.name = name
        self.members = root.members

    def _unlike(self, key: str) -> InputError:
        return InputError(
            f"{self.name}: its {key} is missing, or not as PyStoch 1.2.5 writes it. Run PyStoch again, or name the "
            "arrays in `columns`."
        )

    def array(self, key: str, kinds: str = "biufc", shape: tuple[int, ...] | None = None) -> Array:
        """Return an array, which must have one of NumPy's `kinds` of type and, if it is given, this shape."""
        node = readable(self.name, key, self.members[key]) if key in self.members else None
        if not (isinstance(node, Variable) and node.dtype.kind in kinds and shape in (None, node.shape)):
            raise self._unlike(key)
        return np.asarray(node.read(...))

    def number(self, key: str, *, positive: bool = False) -> float:
        value = float(self.array(key, "biuf", ()))
        if not math.isfinite(value) or (positive and value <= 0):
            raise self._unlike(key)
        return value

    def word(self, key: str) -> str:
        return str(self.array(key, "U", ()))

    def flag(self, key: str) -> bool:
        return key in self.members and bool(self.number(key))

    def frequencies(self) -> Array:
        return self.array("f_all", "iuf").ravel()

    def direction(self) -> dict[str, Array]:
        """Return the narrowband estimates for one direction, and their sigmas, each (frequencies,)."""
        return {"point_estimate": self.array("ptEst"), "sigma": self.array("sig"), "frequencies": self.frequencies()}

    def harmonics(self) -> dict[str, Array]:
        """Return the dirty map and the Fisher matrix, summed over frequency, with each mode's l and m.

        The order is that of PyStoch's `complex_getlm`: m from -lmax up, with l falling for negative m and else rising.
        """
        dirty_map = self.array("map_dirty_sph")  # (frequencies, modes)
        variance = self.number("bias", positive=True) ** 2
        lmax = int(self.number("lmax"))
        if lmax < 0 or dirty_map.ndim != 2 or dirty_map.shape[1] != (lmax + 1) ** 2:
            raise self._unlike("map_dirty_sph")
        modes = dirty_map.shape[1]
        fisher = self.array("fisher_full_sph", shape=(modes, modes))
        if not fisher.any():
            raise InputError(f"{self.name}: its Fisher matrix is zero. Run PyStoch with beam = True.")
        from_m_zero = [(l, m) for m in range(lmax + 1) for l in range(m, lmax + 1)]
        negative_m = [(l, -m) for l, m in reversed(from_m_zero) if m]
        l, m = np.transpose(negative_m + from_m_zero)
        return {"dirty_map": dirty_map.sum(axis=0) / variance, "fisher": fisher / variance, "l": l, "m": m}

    def pixels(self, per_frequency: bool) -> dict[str, Variable]:
        """Return the estimates X / Gamma and their sigmas bias / sqrt(Gamma), as (pixels,) or (frequencies, pixels).

        The stored dirty map X has the spectral shape H in it, while `fisher_diag` lacks its H².
        """
        f = self.frequencies()
        bias = self.number("bias", positive=True)
        pixels = 12 * int(self.number("nside")) ** 2
        shape = (len(f), pixels)
        dirty_map = self.array("map_dirty_pix", shape=shape).real
        gamma = self.array("fisher_diag", shape=shape).real
        weight = (f / self.number("fRef", positive=True)) ** (2 * (self.number("alpha") - 3))
        if self.flag("numerical_Hf") and (per_frequency or not self.flag("beam")):
            raise InputError(
                f"{self.name}: was made with an Hf_file, whose spectrum it does not hold. Run PyStoch with "
                "beam = True and leave out per_frequency; or with alpha and fRef."
            )
        if per_frequency:
            weights = np.broadcast_to(weight[:, None], shape)
            arrays = _estimates(shape, lambda at: dirty_map[at], lambda at: weights[at] * gamma[at], bias)
            return arrays | {"frequencies": Variable.holding(f)}
        if self.flag("numerical_Hf"):
            total = self.array("fisher_full_pix", shape=(pixels, pixels)).diagonal().real
        else:
            total = np.einsum("f,fp->p", weight, gamma)
        return _estimates((pixels,), dirty_map.sum(axis=0).__getitem__, total.__getitem__, bias)

    def to_bin_power(self) -> Array:
        """Return the factors from a pixel map's power per Hz at fRef to the power in each bin, (frequencies, 1)."""
        shape = (self.frequencies() / self.number("fRef", positive=True)) ** (self.number("alpha") - 3)
        return np.asarray(self.number("deltaF", positive=True) * shape[:, None])

    def pointing(self, kind: str) -> tuple[float, float] | None:
        """Return a narrowband search's right ascension and declination in degrees, or None."""
        if kind == "ptEst" and "raHr" in self.members and "decDeg" in self.members:
            return 15 * self.number("raHr"), self.number("decDeg")
        return None

    def warnings(self, kind: str) -> tuple[str, ...]:
        if kind == "ptEst" and "alpha" in self.members and (self.number("alpha") != 3 or self.flag("numerical_Hf")):
            return (
                "PyStoch weights ptEst by the spectral shape, but not sig, so the two match only for alpha = 3. "
                "Run its narrowband search with that",
            )
        return ()

    def settings(self, kind: str) -> dict[str, str]:
        """Return what the baselines' files must agree on."""
        settings = {"PyStoch output": {"map_dirty_sph": "SpH", "ptEst": "NBR", "map_dirty_pix": "Pixel"}[kind]}
        if kind == "map_dirty_pix":
            settings |= {"ordering": "RING", "frame": "C"}
        if self.pointing(kind):
            settings["direction"] = f"{self.number('raHr'):.3f} h, {self.number('decDeg'):.2f} deg"
        if self.flag("numerical_Hf"):
            settings["spectral shape"] = "an Hf_file"
        elif "alpha" in self.members and "fRef" in self.members:
            settings["spectral shape"] = f"alpha {self.number('alpha'):.4g} at {self.number('fRef'):g} Hz"
        return settings


def _estimates(shape: tuple[int, ...], dirty_map: BlockReader, gamma: BlockReader, bias: float) -> dict[str, Variable]:
    """Return the estimates and sigmas, given functions that read a block of X and of Gamma.

    Where Gamma is 0, there are no data.
    """

    def positive_gamma(at: Any) -> Array:
        values = gamma(at)
        return np.where(values > 0, values, np.nan)

    return {
        "point_estimate": Variable(shape, np.dtype(float), lambda at: dirty_map(at) / positive_gamma(at)),
        "sigma": Variable(shape, np.dtype(float), lambda at: bias / np.sqrt(positive_gamma(at))),
    }


def records(name: str, root: Group, kind: str, source: Source) -> Records:
    """Return the one baseline in the file `name`, whose `kind` is from `kind_of`."""
    output = _Output(name, root)
    baseline = f"{output.word('ifo1')}-{output.word('ifo2')}"
    if kind == "map_dirty_pix":
        arrays = output.pixels(bool(source.per_frequency))
    elif source.per_frequency:
        raise InputError(f"{name}: no pixel map, so per_frequency does not apply. Remove it at {source.where}.")
    else:
        loaded = output.direction() if kind == "ptEst" else output.harmonics()
        arrays = {key: Variable.holding(values) for key, values in loaded.items()}
    settings = output.settings(kind)
    record = apply_metadata.record(f"{name}, baseline {baseline}", arrays, source, [settings])
    to_bin_power = output.to_bin_power() if source.per_frequency and "deltaF" in root.members else None
    record = replace(record, direction=output.pointing(kind), to_bin_power=to_bin_power)
    warnings = (*output.warnings(kind), *record.warnings)
    return [(baseline, replace(record, settings=settings, may_be_spectrum=False, warnings=warnings))]
