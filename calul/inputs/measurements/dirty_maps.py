"""A record's dirty map and Fisher matrix, checked against each other."""

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Modes
from calul.inputs.records.record import Record

MOST_MODES = 5000


def _harmonics(record: Record, count: int) -> tuple[Array, Array] | tuple[None, None]:
    if not (record.has("l") or record.has("m")):
        return None, None
    if not record.has("l", "m") or not record.size("l") == record.size("m") == count:
        raise record.error(f"l and m must each have one entry for each of the {count} modes. Correct them.")
    l, m = record.vector("l"), record.vector("m")
    if np.iscomplexobj(l + m) or not ((l % 1 == 0) & (m % 1 == 0) & (abs(m) <= l) & (l < MOST_MODES)).all():
        raise record.error("l and m must be integers with -l <= m <= l. Check that they are not swapped.")
    l, m = l.astype(np.int64), m.astype(np.int64)
    for degree in np.unique(l):
        have, need = sorted(m[l == degree].tolist()), list(range(-degree, degree + 1))
        if have != need:
            missing = sorted(set(need) - set(have))
            fault = f"lacks m = {', '.join(map(str, missing[:8]))}" if missing else "repeats an m"
            raise record.error(f"l = {degree} {fault}. Give every m from -l to l once.")
    return l, m


def _names(record: Record, count: int) -> tuple[str, ...] | None:
    if not record.has("names"):
        return None
    names = tuple(record.strings("names"))
    if not len(names) == len(set(names)) == count:
        raise record.error(f"names must give each of the {count} amplitudes a name of its own. Correct it.")
    return names


def _checked(record: Record, dirty_map: Array, fisher: Array) -> tuple[Array, float | None]:
    """The Fisher matrix, freed of the asymmetry and negative eigenvalues that rounding leaves; and the map's spread."""
    stored = record.arrays["fisher"].dtype
    precision = float(np.finfo(stored if stored.kind in "fc" else float).eps)
    slack = max(1e-6, 300 * precision)
    if abs(fisher - fisher.conj().T).max() > slack * abs(fisher).max():
        raise record.error("fisher is not Hermitian (symmetric, if real). Store the whole matrix, not a triangle.")
    fisher = (fisher + fisher.conj().T) / 2
    values, vectors = np.linalg.eigh(fisher)
    largest = abs(values).max()
    if values[0] < -slack * largest:
        raise record.error(
            f"fisher has a negative eigenvalue ({values[0]:.3g}, beside {values[-1]:.3g}), which no Fisher matrix "
            "can have. Check its sign and the order of its modes."
        )
    # The dirty map's covariance is the Fisher matrix, so it vanishes wherever that does.
    floor = max(len(values) * precision * largest, -2 * values[0])
    parts, seen = abs(dirty_map.conj() @ vectors), values > floor
    if (parts[~seen] > 30 * np.sqrt(floor) + slack * np.linalg.norm(dirty_map)).any():
        raise record.error(
            "dirty_map does not match fisher: it has power where the Fisher matrix has no sensitivity. "
            "Check that both have one order of modes and one range of frequencies."
        )
    negative = values < 0
    spread = float(np.hypot.reduce(parts[seen] / np.sqrt(values[seen])) / np.sqrt(seen.sum())) if seen.any() else None
    return fisher - (vectors[:, negative] * values[negative]) @ vectors[:, negative].conj().T, spread


def read(record: Record) -> Modes:
    count, shape = record.size("dirty_map"), record.arrays["fisher"].shape
    if count > MOST_MODES:
        raise record.error(
            f"dirty_map has {count:,} entries, and at most {MOST_MODES:,} modes are read. "
            "If it is per frequency, sum it."
        )
    if not count or not (shape == (count, count) or count == record.size("fisher") == 1):
        raise record.error(
            f"dirty_map has shape {record.arrays['dirty_map'].shape} and fisher {shape}. For P modes give (P,) "
            "and (P, P), summed over frequency."
        )
    dirty_map, fisher = record.vector("dirty_map"), record.numbers("fisher").reshape(count, count)
    if not (np.isfinite(dirty_map).all() and np.isfinite(fisher).all()):
        raise record.error("dirty_map or fisher holds NaN or inf. Leave notched frequencies out of their sums.")
    l, m = _harmonics(record, count)
    fisher, spread = _checked(record, dirty_map, fisher)
    return Modes(dirty_map, fisher, l, m, _names(record, count), spread)
