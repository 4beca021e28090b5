"""Every baseline's modes in one real basis.

Harmonics are sorted by l, then m. Complex ones obey a(l, -m) = (-1)^m conj a(l, m), and for m > 0 the
real ones are sqrt(2) (-1)^m Re a(l, m) at +m, and -sqrt(2) (-1)^m Im a(l, m) at -m.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Modes
from calul.errors import InputError


@dataclass(frozen=True)
class RealModes:
    dirty_map: Array
    """(baselines, modes)."""
    fisher: Array
    """(baselines, modes, modes)."""
    l: Array | None
    m: Array | None
    names: tuple[str, ...] | None


def _order(modes: Modes, names: tuple[str, ...] | None) -> tuple[Array, object]:
    """The indices that sort the modes, and what the sorted modes are."""
    if modes.l is not None and modes.m is not None:
        return np.lexsort((modes.m, modes.l)), sorted(modes.l.tolist())
    if names and modes.names and set(names) == set(modes.names):
        return np.array([modes.names.index(name) for name in names]), names
    return np.arange(len(modes.dirty_map)), modes.names or len(modes.dirty_map)


def _to_real(values: Array, m: Array) -> Array:
    """U† values along the first axis, for sorted harmonics, where complex = U real."""
    mirrored = values[np.arange(len(m)) - 2 * m]
    sign = (-1.0) ** m
    own = np.where(m > 0, sign, np.where(m < 0, -1j, math.sqrt(2)))
    other = np.where(m > 0, 1.0, np.where(m < 0, 1j * sign, 0.0))
    return np.asarray((own * values.T + other * mirrored.T).T / math.sqrt(2))


def _holds_complex_harmonics(baselines: Sequence[str], measured: Sequence[Modes], order: list[Array], m: Array) -> bool:
    kinds = [np.iscomplexobj(one.dirty_map) or np.iscomplexobj(one.fisher) for one in measured]
    if any(kinds) and not all(kinds):
        raise InputError(
            f"{baselines[kinds.index(True)]} holds complex harmonics and {baselines[kinds.index(False)]} real ones. "
            "Store all baselines in one basis."
        )
    if any(kinds) and not any(one.dirty_map.imag.any() or one.fisher.imag.any() for one in measured):
        for one, index in zip(measured, order, strict=True):
            if abs(_to_real(one.dirty_map[index], m).imag).max() > 1e-5 * abs(one.dirty_map).max():
                raise InputError(
                    "the harmonics are stored as complex numbers, but have no imaginary part and lack the symmetry "
                    "of complex harmonics. If they are real harmonics, store them as real numbers."
                )
    return any(kinds)


def _require_usual_phase(baseline: str, dirty_map: Array, m: Array) -> None:
    """Without the factor (-1)^m, all the power at odd m would be dropped as imaginary."""
    odd = dirty_map[m % 2 == 1]
    if odd.size and abs(odd.imag).max() > max(1e5 * abs(odd.real).max(), 1e-4 * abs(dirty_map).max()):
        raise InputError(
            f"{baseline}: the dirty map obeys a(l, -m) = conj a(l, m), without the factor (-1)^m. Multiply it, and the "
            "Fisher matrix's rows and columns, by (-1)^m where m is negative."
        )


def real_modes(baselines: Sequence[str], measured: Sequence[Modes]) -> RealModes:
    first = measured[0]
    order, identities = zip(*(_order(one, first.names) for one in measured), strict=True)
    for name, identity in zip(baselines, identities, strict=True):
        if identity != identities[0]:
            raise InputError(f"{baselines[0]} and {name} have different modes. Give every baseline the same ones.")
    maps = [one.dirty_map[index] for one, index in zip(measured, order, strict=True)]
    matrices = [one.fisher[np.ix_(index, index)] for one, index in zip(measured, order, strict=True)]
    l, m = (None if values is None else values[order[0]] for values in (first.l, first.m))
    if m is not None and _holds_complex_harmonics(baselines, measured, list(order), m):
        maps = [_to_real(dirty_map, m) for dirty_map in maps]
        for name, dirty_map in zip(baselines, maps, strict=True):
            _require_usual_phase(name, dirty_map, m)
        matrices = [_to_real(_to_real(fisher, m).conj().T, m) for fisher in matrices]
    return RealModes(
        np.array(maps).real.copy(), np.array(matrices).real.copy(), l, m, first.names if l is None else None
    )
