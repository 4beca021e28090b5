"""Every baseline's modes in one real basis.

Harmonics are sorted by l, then m. Complex ones obey a(l, -m) = (-1)^m conj a(l, m), and for m > 0 the
real ones are sqrt(2) (-1)^m Re a(l, m) at +m, and -sqrt(2) (-1)^m Im a(l, m) at -m.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Modes
from calul.errors import InputError


@dataclass(frozen=True)
class RealModes:
    """The modes of all baselines in one order. Harmonics have `l` and `m`; other modes may have `names`."""

    dirty_map: Array
    """(baselines, modes)."""
    fisher: Array
    """(baselines, modes, modes)."""
    l: Array | None
    m: Array | None
    names: tuple[str, ...] | None


def real_modes(baselines: Sequence[str], measured: Sequence[Modes]) -> RealModes:
    """Sort the modes that these `baselines` have `measured`, and turn complex harmonics into real ones."""
    first = measured[0]
    sorted_modes = [_in_order(modes, first.names) for modes in measured]
    for name, modes in zip(baselines, sorted_modes, strict=True):
        if _identity(modes) != _identity(sorted_modes[0]):
            raise InputError(f"{baselines[0]} and {name} have different modes. Give every baseline the same ones.")

    l = sorted_modes[0].l
    m = sorted_modes[0].m
    dirty_maps = [modes.dirty_map for modes in sorted_modes]
    fishers = [modes.fisher for modes in sorted_modes]
    if m is not None and _holds_complex_harmonics(baselines, sorted_modes, m):
        dirty_maps = [_to_real(dirty_map, m) for dirty_map in dirty_maps]
        for name, dirty_map in zip(baselines, dirty_maps, strict=True):
            _require_usual_phase(name, dirty_map, m)
        fishers = [_to_real(_to_real(fisher, m).conj().T, m) for fisher in fishers]  # U† F U.
    names = first.names if l is None else None
    return RealModes(np.array(dirty_maps).real.copy(), np.array(fishers).real.copy(), l, m, names)


def _in_order(modes: Modes, names: tuple[str, ...] | None) -> Modes:
    """Harmonics sorted by l and then m; other modes in the order of `names`, if they have just those."""
    if modes.l is not None and modes.m is not None:
        order = np.lexsort((modes.m, modes.l))
        relabelled = replace(modes, l=modes.l[order], m=modes.m[order])
    elif names and modes.names and set(names) == set(modes.names):
        order = np.array([modes.names.index(name) for name in names])
        relabelled = replace(modes, names=names)
    else:
        return modes
    return replace(relabelled, dirty_map=modes.dirty_map[order], fisher=modes.fisher[np.ix_(order, order)])


def _identity(modes: Modes) -> object:
    """What two baselines' sorted modes must agree in: their l, or else their names, or else their number."""
    if modes.l is not None and modes.m is not None:
        return modes.l.tolist()
    return modes.names or len(modes.dirty_map)


def _to_real(values: Array, m: Array) -> Array:
    """U† `values` along the first axis, for sorted harmonics. U is the unitary matrix with complex = U real."""
    at_minus_m = values[np.arange(len(m)) - 2 * m]
    sign = (-1.0) ** m
    weight_at_m = np.where(m > 0, sign, np.where(m < 0, -1j, math.sqrt(2)))
    weight_at_minus_m = np.where(m > 0, 1.0, np.where(m < 0, 1j * sign, 0.0))
    return np.asarray((weight_at_m * values.T + weight_at_minus_m * at_minus_m.T).T / math.sqrt(2))


def _holds_complex_harmonics(baselines: Sequence[str], sorted_modes: Sequence[Modes], m: Array) -> bool:
    """Whether they do. A mix of both kinds is refused, and so are real harmonics stored as complex numbers."""
    is_complex = [np.iscomplexobj(modes.dirty_map) or np.iscomplexobj(modes.fisher) for modes in sorted_modes]
    if not any(is_complex):
        return False
    if not all(is_complex):
        raise InputError(
            f"{baselines[is_complex.index(True)]} holds complex harmonics and {baselines[is_complex.index(False)]} "
            "real ones. Store all baselines in one basis."
        )
    if any(modes.dirty_map.imag.any() or modes.fisher.imag.any() for modes in sorted_modes):
        return True
    for modes in sorted_modes:
        asymmetry = abs(_to_real(modes.dirty_map, m).imag).max()
        if asymmetry > 1e-5 * abs(modes.dirty_map).max():
            raise InputError(
                "the harmonics are stored as complex numbers, but have no imaginary part and lack the symmetry "
                "of complex harmonics. If they are real harmonics, store them as real numbers."
            )
    return True


def _require_usual_phase(baseline: str, dirty_map: Array, m: Array) -> None:
    """Refuse harmonics without the factor (-1)^m. In the real basis all their power at odd m would be imaginary."""
    odd = dirty_map[m % 2 == 1]
    if odd.size and abs(odd.imag).max() > max(1e5 * abs(odd.real).max(), 1e-4 * abs(dirty_map).max()):
        raise InputError(
            f"{baseline}: the dirty map obeys a(l, -m) = conj a(l, m), without the factor (-1)^m. Multiply it, and the "
            "Fisher matrix's rows and columns, by (-1)^m where m is negative."
        )
