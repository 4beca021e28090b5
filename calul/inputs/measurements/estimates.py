"""A record's `point_estimate` and `sigma`: one estimate, one per job, or a map."""

import numpy as np

from calul.core.arrays import Array, Block, combine
from calul.core.measurements import Estimate, Map
from calul.inputs.records.record import Record
from calul.inputs.tables.units import without_unseen

LARGEST_MAP = 100_000_000_000


def read(record: Record, scale: float, combine_jobs: bool | None) -> tuple[Estimate | Map, list[str]]:
    """Return the measurement times `scale`, and warnings. `combine_jobs` is the config's `combine`."""
    if record.size("point_estimate") == record.size("sigma") == 1:
        return _single(record, scale), []
    shape = record.arrays["point_estimate"].shape
    sigma_shape = record.arrays["sigma"].shape
    if shape != sigma_shape or not record.size("sigma"):
        raise record.error(f"point_estimate has shape {shape} and sigma {sigma_shape}. Give one sigma per estimate.")
    if combine_jobs:
        return _combined(record, scale)
    if combine_jobs is None and record.may_be_jobs and len(shape) == 1:
        raise record.error(
            f"holds {shape[0]} estimates. If they are one per job, write {{file: ..., combine: true}}; "
            "for a map with a limit for each, combine: false; for a spectrum, set signal.type to power-law."
        )
    return _map(record, scale), []


def real_sigma(record: Record, sigma: Array, name: str) -> Array:
    """Return sigma as real numbers. A complex or a negative one is refused under its `name`."""
    if np.iscomplexobj(sigma) and (abs(sigma.imag) > 1e-9 * abs(sigma.real)).any():
        raise record.error(f"{name} is complex. Check that it is not swapped with the point estimate.")
    if (sigma.real < 0).any():
        raise record.error(
            f"{name} is negative ({np.nanmin(sigma.real):g}). Give the standard deviation, and check that it is "
            "not swapped with the point estimate."
        )
    return sigma.real


def usable(point_estimate: Array, sigma: Array) -> Array:
    """Return whether each estimate is finite, with a finite sigma above 0."""
    return np.asarray(np.isfinite(point_estimate) & (sigma > 0) & (sigma < np.inf))


def _single(record: Record, scale: float) -> Estimate:
    estimate = record.vector("point_estimate").real.item()
    sigma = real_sigma(record, record.vector("sigma"), "sigma").item()
    if not 0 < sigma < np.inf:
        raise record.error(f"sigma is {sigma:g}. Give a finite number above 0, or leave the baseline out.")
    if not np.isfinite(estimate):
        raise record.error(f"point_estimate is {estimate:g}. Give a finite number, or leave the baseline out.")
    return Estimate(estimate * scale, sigma * scale)


def _combined(record: Record, scale: float) -> tuple[Estimate, list[str]]:
    """Return the inverse-variance mean of the jobs, and a warning if some have no estimate."""
    estimates = record.vector("point_estimate").real
    sigmas = real_sigma(record, record.vector("sigma"), "sigma")
    if record.has("frequency_mask") and record.size("frequency_mask") == estimates.size:
        is_kept = record.kept(record.vector("frequency_mask"))
        estimates = estimates[is_kept]
        sigmas = sigmas[is_kept]
    is_usable = usable(estimates, sigmas)
    if not is_usable.any():
        raise record.error("no job has a finite point estimate and a finite sigma above 0. Leave the baseline out.")
    mean, sigma = combine(estimates[is_usable], sigmas[is_usable])
    left_out = np.count_nonzero(~is_usable)
    warnings = [f"{left_out} of {is_usable.size} jobs have no usable estimate and were left out"] if left_out else []
    return Estimate(float(mean) * scale, float(sigma) * scale), warnings


def _map(record: Record, scale: float) -> Map:
    if record.size("sigma") > LARGEST_MAP:
        raise record.error(f"a map may have at most {LARGEST_MAP:,} elements. Split it.")
    shape = record.arrays["sigma"].shape
    is_kept = _map_mask(record, shape) if record.has("frequency_mask") else None

    def read_block(block: Block) -> tuple[Array, Array]:
        estimate = without_unseen(record.numbers("point_estimate", block)).real
        sigma = without_unseen(record.numbers("sigma", block))
        if is_kept is not None:
            sigma = np.where(is_kept[block], sigma, np.inf)
        sigma = real_sigma(record, sigma, "sigma")
        return (estimate, sigma) if scale == 1 else (estimate * scale, sigma * scale)

    frequencies = record.vector("frequencies").real if record.has("frequencies") else None
    if frequencies is not None and frequencies.size not in (*shape, 1):
        raise record.error(
            f"has {frequencies.size} frequencies for a map of shape {shape}. Give one per row or column."
        )
    return Map(shape, read_block, frequencies, record.unit, record.direction)


def _map_mask(record: Record, shape: tuple[int, ...]) -> Array:
    """Return `frequency_mask` in the map's shape. A vector is spread over the map without a copy."""
    if record.arrays["frequency_mask"].shape == shape:
        return record.kept(record.numbers("frequency_mask"))
    mask = record.kept(record.vector("frequency_mask"))
    if mask.size != 1 and shape.count(mask.size) != 1:
        raise record.error(
            f"its frequency_mask of {mask.size} does not fit exactly one axis of a map of shape {shape}. "
            "Remove it, and set sigma to inf where there is no data."
        )
    along_its_axis = [length if length == mask.size else 1 for length in shape]
    return np.broadcast_to(mask.reshape(along_its_axis), shape)
