"""A record's dirty map X and Fisher matrix F, checked against each other."""

import numpy as np

from calul.core.arrays import Array
from calul.core.measurements import Modes
from calul.inputs.records.record import Record

MOST_MODES = 5000


def read(record: Record) -> Modes:
    """Return the P modes: X as (P,) and F as (P, P), with their l and m or their names if the record has those."""
    count = record.size("dirty_map")
    fisher_shape = record.arrays["fisher"].shape
    if count > MOST_MODES:
        raise record.error(
            f"dirty_map has {count:,} entries, and at most {MOST_MODES:,} modes are read. "
            "If it is per frequency, sum it."
        )
    if not count or not (fisher_shape == (count, count) or count == record.size("fisher") == 1):
        raise record.error(
            f"dirty_map has shape {record.arrays['dirty_map'].shape} and fisher {fisher_shape}. For P modes give (P,) "
            "and (P, P), summed over frequency."
        )
    dirty_map = record.vector("dirty_map")
    fisher = record.numbers("fisher").reshape(count, count)
    if not (np.isfinite(dirty_map).all() and np.isfinite(fisher).all()):
        raise record.error("dirty_map or fisher holds NaN or inf. Leave notched frequencies out of their sums.")
    l, m = _harmonics(record, count) if record.has("l") or record.has("m") else (None, None)
    fisher, spread = _checked_fisher(record, dirty_map, fisher)
    return Modes(dirty_map, fisher, l, m, _names(record, count), spread)


def _harmonics(record: Record, count: int) -> tuple[Array, Array]:
    """Return each mode's l and m, as integers. Every l must have all its m."""
    if not record.has("l", "m") or not record.size("l") == record.size("m") == count:
        raise record.error(f"l and m must each have one entry for each of the {count} modes. Correct them.")
    l = record.vector("l")
    m = record.vector("m")
    if np.iscomplexobj(l + m) or not ((l % 1 == 0) & (m % 1 == 0) & (abs(m) <= l) & (l < MOST_MODES)).all():
        raise record.error("l and m must be integers with -l <= m <= l. Check that they are not swapped.")
    l = l.astype(np.int64)
    m = m.astype(np.int64)
    for degree in np.unique(l):
        present = sorted(m[l == degree].tolist())
        needed = list(range(-degree, degree + 1))
        if present != needed:
            missing = sorted(set(needed) - set(present))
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


def _checked_fisher(record: Record, dirty_map: Array, fisher: Array) -> tuple[Array, float | None]:
    """Return F without the asymmetry and negative eigenvalues that rounding leaves; and sqrt(X† pinv(F) X / rank F)."""
    stored_type = record.arrays["fisher"].dtype
    precision = float(np.finfo(stored_type if stored_type.kind in "fc" else float).eps)
    rounding = max(1e-6, 300 * precision)
    if abs(fisher - fisher.conj().T).max() > rounding * abs(fisher).max():
        raise record.error("fisher is not Hermitian (symmetric, if real). Store the whole matrix, not a triangle.")
    fisher = (fisher + fisher.conj().T) / 2
    eigenvalues, eigenvectors = np.linalg.eigh(fisher)
    lowest = eigenvalues[0]
    largest = abs(eigenvalues).max()
    if lowest < -rounding * largest:
        raise record.error(
            f"fisher has a negative eigenvalue ({lowest:.3g}, beside {eigenvalues[-1]:.3g}), which no Fisher matrix "
            "can have. Check its sign and the order of its modes."
        )

    # The dirty map's covariance is the Fisher matrix, so it vanishes wherever that does.
    zero_level = max(len(eigenvalues) * precision * largest, -2 * lowest)
    is_sensitive = eigenvalues > zero_level
    components = abs(dirty_map.conj() @ eigenvectors)
    if (components[~is_sensitive] > 30 * np.sqrt(zero_level) + rounding * np.linalg.norm(dirty_map)).any():
        raise record.error(
            "dirty_map does not match fisher: it has power where the Fisher matrix has no sensitivity. "
            "Check that both have one order of modes and one range of frequencies."
        )
    snr = components[is_sensitive] / np.sqrt(eigenvalues[is_sensitive])
    spread = float(np.hypot.reduce(snr) / np.sqrt(len(snr))) if len(snr) else None

    is_negative = eigenvalues < 0
    negative_vectors = eigenvectors[:, is_negative]
    return fisher - (negative_vectors * eigenvalues[is_negative]) @ negative_vectors.conj().T, spread
