"""A record's `point_estimate` and `sigma`: one estimate, one per job, or a map."""

import numpy as np

from calul.core.arrays import Array, Block, combine
from calul.core.measurements import Estimate, Map
from calul.inputs.records.record import Record
from calul.inputs.tables.units import without_unseen

LARGEST_MAP = 100_000_000_000


def real_sigma(record: Record, sigma: Array, name: str) -> Array:
    if np.iscomplexobj(sigma) and (abs(sigma.imag) > 1e-9 * abs(sigma.real)).any():
        raise record.error(f"{name} is complex. Check that it is not swapped with the point estimate.")
    if (sigma.real < 0).any():
        raise record.error(
            f"{name} is negative ({np.nanmin(sigma.real):g}). Give the standard deviation, and check that it is "
            "not swapped with the point estimate."
        )
    return sigma.real


def usable(point_estimate: Array, sigma: Array) -> Array:
    return np.asarray(np.isfinite(point_estimate) & (sigma > 0) & (sigma < np.inf))


def _combined(record: Record, scale: float) -> tuple[Estimate, list[str]]:
    x, sigma = record.vector("point_estimate").real, real_sigma(record, record.vector("sigma"), "sigma")
    if record.has("frequency_mask") and record.size("frequency_mask") == x.size:
        chosen = kept(record, record.vector("frequency_mask"))
        x, sigma = x[chosen], sigma[chosen]
    good = usable(x, sigma)
    if not good.any():
        raise record.error("no job has a finite point estimate and a finite sigma above 0. Leave the baseline out.")
    estimate, error_bar = combine(x[good], sigma[good])
    notes = [] if good.all() else [f"{(~good).sum()} of {good.size} jobs have no usable estimate and were left out"]
    return Estimate(float(estimate) * scale, float(error_bar) * scale), notes


def _single(record: Record, scale: float) -> Estimate:
    x, sigma = record.vector("point_estimate")[0].real, real_sigma(record, record.vector("sigma"), "sigma")[0]
    if not 0 < sigma < np.inf:
        raise record.error(f"sigma is {sigma:g}. Give a finite number above 0, or leave the baseline out.")
    if not np.isfinite(x):
        raise record.error(f"point_estimate is {x:g}. Give a finite number, or leave the baseline out.")
    return Estimate(float(x) * scale, float(sigma) * scale)


def kept(record: Record, mask: Array) -> Array:
    if not np.isin(mask, (0, 1)).all():
        raise record.error("frequency_mask holds values other than true and false. Save it as booleans.")
    return np.asarray(mask == 1)


def _map_mask(record: Record, shape: tuple[int, ...]) -> Array:
    """`frequency_mask`, spread over the map without a copy."""
    if record.arrays["frequency_mask"].shape == shape:
        return kept(record, record.numbers("frequency_mask"))
    mask = kept(record, record.vector("frequency_mask"))
    if mask.size != 1 and shape.count(mask.size) != 1:
        raise record.error(
            f"its frequency_mask of {mask.size} does not fit exactly one axis of a map of shape {shape}. "
            "Remove it, and set sigma to inf where there is no data."
        )
    return np.broadcast_to(mask.reshape([mask.size if length == mask.size else 1 for length in shape]), shape)


def _map(record: Record, scale: float) -> Map:
    if record.size("sigma") > LARGEST_MAP:
        raise record.error(f"a map may have at most {LARGEST_MAP:,} elements. Split it.")
    shape = record.arrays["sigma"].shape
    mask = _map_mask(record, shape) if record.has("frequency_mask") else None

    def read(block: Block) -> tuple[Array, Array]:
        x, sigma = (without_unseen(record.numbers(name, block)) for name in ("point_estimate", "sigma"))
        x, sigma = x.real, real_sigma(record, sigma if mask is None else np.where(mask[block], sigma, np.inf), "sigma")
        return (x, sigma) if scale == 1 else (x * scale, sigma * scale)

    frequencies = record.vector("frequencies").real if record.has("frequencies") else None
    if frequencies is not None and frequencies.size not in (*shape, 1):
        raise record.error(
            f"has {frequencies.size} frequencies for a map of shape {shape}. Give one per row or column."
        )
    return Map(shape, read, frequencies)


def read(record: Record, scale: float, combine_jobs: bool | None) -> tuple[Estimate | Map, list[str]]:
    """The measurement times `scale`, and warnings."""
    shapes = [record.arrays[name].shape for name in ("point_estimate", "sigma")]
    if record.size("point_estimate") == record.size("sigma") == 1:
        return _single(record, scale), []
    if shapes[0] != shapes[1] or not record.size("sigma"):
        raise record.error(f"point_estimate has shape {shapes[0]} and sigma {shapes[1]}. Give one sigma per estimate.")
    if combine_jobs:
        return _combined(record, scale)
    if combine_jobs is None and record.may_be_jobs and len(shapes[0]) == 1:
        raise record.error(
            f"holds {shapes[0][0]} estimates. If they are one per job, write {{file: ..., combine: true}}; "
            "for a map with a limit for each, combine: false; for a spectrum, set signal.type to power-law."
        )
    return _map(record, scale), []
