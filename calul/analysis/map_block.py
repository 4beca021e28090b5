"""The limits of one block of a map, and what the map's summary needs to know of them. Workers run this."""

from dataclasses import dataclass, field, replace

import numpy as np

from calul.analysis import limit_datasets
from calul.analysis.baselines import LARGEST_SNR
from calul.analysis.limit_warnings import Shortfalls
from calul.core.arrays import Array, combine
from calul.core.maps.elements import Estimates
from calul.core.maps.loudest import Loudest
from calul.core.maps.solver import Solver
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, Limits
from calul.errors import InputError
from calul.inputs.measurements.estimates import usable


@dataclass(frozen=True)
class MapTally:
    """Counts and extremes over some elements. The defaults are those of no elements, and `+` joins two tallies."""

    elements: int = 0
    without_data: int = 0
    missing_a_baseline: int = 0
    smallest_limit: float = np.inf
    largest_limit: float = -np.inf
    largest_sigma: float = -np.inf
    """In terms of the quantity that is limited."""
    loudest: Loudest = field(default_factory=Loudest)
    shortfalls: Shortfalls = field(default_factory=Shortfalls)

    def __add__(self, other: "MapTally") -> "MapTally":
        return MapTally(
            elements=self.elements + other.elements,
            without_data=self.without_data + other.without_data,
            missing_a_baseline=self.missing_a_baseline + other.missing_a_baseline,
            smallest_limit=min(self.smallest_limit, other.smallest_limit),
            largest_limit=max(self.largest_limit, other.largest_limit),
            largest_sigma=max(self.largest_sigma, other.largest_sigma),
            loudest=self.loudest.or_louder(other.loudest),
            shortfalls=self.shortfalls + other.shortfalls,
        )


def _largest(values: Array) -> float:
    """The largest value other than NaN, or -inf."""
    return float(np.fmax.reduce(values, initial=-np.inf))


def _count(flags: Array) -> int:
    return int(np.count_nonzero(flags))


def _refuse_absurd(solver: Solver, x: Array, sigma: Array) -> None:
    is_absurd = abs(x) > LARGEST_SNR * sigma
    if is_absurd.any():
        baseline, element = np.argwhere(is_absurd)[0]
        raise InputError(
            f"baseline {solver.model.network.baselines[baseline]}: an element, {x[baseline, element]:g} ± "
            f"{sigma[baseline, element]:g}, lies over {LARGEST_SNR:g} sigma from zero. Check the units, and that "
            "sigma is not a variance. Mark missing data with NaN."
        )


def empty_datasets(solver: Solver) -> dict[str, Array]:
    """The datasets of a block of no elements. They show which a map has under this prior, and their types."""
    empty = np.zeros(0)
    datasets = limit_datasets.of_map_or_scan(solver.request.prior, Limits.unknown(0), empty, np.zeros(0, bool))
    return datasets | {"point_estimate": empty, "sigma": empty}


def _solve_with_data(solver: Solver, data: Estimates) -> tuple[dict[str, Array], MapTally]:
    """As `solve`, for elements that all have data. The tally lacks the counts of elements and of missing data."""
    estimate, error_bar = combine(data.x, data.sigma)
    if solver.response.polarization_terms is None:
        uncalibrated = solver.uncalibrated(estimate, error_bar)
    else:
        uncalibrated = solver.exact(solver.model.network.baselines)(data.x, data.sigma)
    limits = solver(data.x, data.sigma, data.frequencies) if solver.is_calibrated else uncalibrated
    at_prior_min = solver.is_at_min(data.x, data.sigma, limits, data.frequencies)
    limits = replace(limits, upper_limit=np.where(limits.error <= WORTHLESS, limits.upper_limit, np.nan))
    datasets = limit_datasets.of_map_or_scan(solver.request.prior, limits, uncalibrated.upper_limit, at_prior_min)

    has_failed = np.isnan(limits.upper_limit)
    errors = limits.error[~has_failed]
    shortfalls = Shortfalls(
        failed=_count(has_failed),
        inexact=_count(errors > solver.request.tolerance),
        largest_error=_largest(errors),
        bounded=_count(limits.max_effect > BOUND_MATTERS),
        largest_max_effect=_largest(limits.max_effect),
        at_prior_min=_count(at_prior_min),
    )
    tally = MapTally(
        smallest_limit=-_largest(-limits.upper_limit),
        largest_limit=_largest(limits.upper_limit),
        largest_sigma=_largest(solver.response.unit(error_bar)),
        shortfalls=shortfalls,
    )
    return datasets | {"point_estimate": estimate, "sigma": error_bar}, tally


def _for_all_elements(values: Array, has_data: Array) -> Array:
    """Spread the values of the elements with data over all. The others get NaN, or False for a flag."""
    if has_data.all():
        return values
    filled = np.zeros(has_data.size, bool) if values.dtype == bool else np.full(has_data.size, np.nan)
    filled[has_data] = values
    return filled


@np.errstate(all="ignore")
def solve(solver: Solver, block: Estimates) -> tuple[dict[str, Array], MapTally]:
    """The datasets, each (elements,), and the tally, for a block as it was read, with all its missing data."""
    is_usable = usable(block.x, block.sigma)
    has_data = np.asarray(is_usable.any(axis=0))
    if not is_usable.all():
        block = replace(block, x=np.where(is_usable, block.x, 0.0), sigma=np.where(is_usable, block.sigma, np.inf))
        block = block[has_data]
    _refuse_absurd(solver, block.x, block.sigma)

    tally = MapTally(
        elements=has_data.size,
        without_data=_count(~has_data),
        missing_a_baseline=_count(has_data & ~is_usable.all(axis=0)),
    )
    if has_data.any():
        datasets, tally_of_limits = _solve_with_data(solver, block)
        tally += tally_of_limits
    else:
        datasets = empty_datasets(solver)
    datasets = {name: _for_all_elements(values, has_data) for name, values in datasets.items()}
    return datasets, replace(tally, loudest=Loudest.among(datasets["point_estimate"] / datasets["sigma"]))
