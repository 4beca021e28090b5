"""The joint posterior of A and the free parameters at one point of a scan: the search, and then the integrals."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import Array
from calul.core.free_parameters.importance import ImportanceSampler
from calul.core.free_parameters.integral import MOST_POINTS, Demands, Integral
from calul.core.free_parameters.points import Points
from calul.core.free_parameters.search import Progress, Search
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.posterior.limit import LimitRequest, upper_bounds
from calul.core.quadrature.boxes import Boxes
from calul.core.quadrature.cells import Cells
from calul.core.signals import amplitude
from calul.core.spectra.averages import Calibration
from calul.core.spectra.free_parameter import USUAL_REACH
from calul.errors import ComputationError, InputError

MOST_CELL_DIMENSIONS = 3
"""With more free parameters, scattered points take the place of cells."""
FARTHEST = 50.0
"""In sigma, how far the data may push a parameter from the mean of its Gaussian prior."""
QUIET = 8.0
"""A signal-to-noise ratio below this cannot outweigh a Gaussian prior beyond the range that is usually covered."""
CHEAP_MARGIN = 0.8
"""The integral without calibration aims at this share of the error, so that the costly one seldom has to refine."""


@dataclass(frozen=True)
class Solution:
    """The converged integrals with and without calibration. They are one object if the calibration is exact."""

    calibrated: Integral
    uncalibrated: Integral


def solve(
    space: ShapeSpace,
    search: Search,
    request: LimitRequest,
    calibration: Calibration | None,
    progress: Progress,
    demands: Demands,
) -> Solution:
    """Search and integrate. If the posterior touches the covered range of a Gaussian prior, do so on a wider one."""
    space, boxes = _searched(space, search, request, progress)
    while True:
        solution = _integrated(space, boxes, request, calibration, progress, demands)
        wider = _wider_reaches(solution.calibrated)
        if not wider:
            return solution
        space = space.reaching(wider)
        boxes = search.boxes(space, _order(space, request), progress)


def _order(space: ShapeSpace, request: LimitRequest) -> int:
    """How many nodes a box has along each axis: 17 for a fine tolerance, and else 9."""
    is_fine = len(space.names) == 1 or (request.tolerance < 3e-4 and len(space.names) <= MOST_CELL_DIMENSIONS)
    return 17 if is_fine else 9


def _searched(space: ShapeSpace, search: Search, request: LimitRequest, progress: Progress) -> tuple[ShapeSpace, Boxes]:
    """The space that was searched, and its boxes.

    A loud signal can outweigh a Gaussian prior far from its mean. So that is searched too, if the shape is valid there.
    """
    gaussians = [name for name, free in space.background.free.items() if free.prior.sigma is not None]
    reach = min(search.loudness, FARTHEST) if gaussians else 0.0
    while reach > QUIET:
        wider = space.reaching(dict.fromkeys(gaussians, reach))
        try:
            boxes = search.boxes(wider, _order(space, request), progress)
            wider.terms(_corners(wider), groups=1)
        except InputError:
            reach /= 1.5
        else:
            return wider, boxes
    return space, search.boxes(space, _order(space, request), progress)


def _corners(space: ShapeSpace) -> Array:
    """The corners of the unit cube, (corners, free parameters)."""
    return np.array(list(itertools.product((0.0, 1.0), repeat=len(space.names))))


def _bounds(space: ShapeSpace, boxes: Boxes) -> tuple[float, float]:
    """The bounds of A. A prior without an upper bound is cut where the faintest shape's would be."""
    prior = space.prior
    if prior.upper is not None:
        return prior.lower, prior.upper
    cells = Cells(boxes, 9 if boxes.dimension <= 2 else 3)
    if len(cells) * cells.group_size > 1 << 16:
        cells = Cells(Boxes.regular([1] * boxes.dimension), 3)
    u = np.vstack([cells.nodes(np.arange(len(cells)))[0].reshape(-1, boxes.dimension), boxes.lower, boxes.upper])
    terms = space.terms(u, space.sums.bins.snr.shape[0])
    is_plausible = space.log_prior(u) + np.maximum(terms.snr(), 0) ** 2 / 2 > -(USUAL_REACH**2) / 2
    default_max = amplitude.default_max(terms.by_baseline()[1], terms.sigma)[is_plausible].max()
    return prior.lower, float(upper_bounds(prior, np.array(default_max)))


def _integrated(
    space: ShapeSpace,
    boxes: Boxes,
    request: LimitRequest,
    calibration: Calibration | None,
    progress: Progress,
    demands: Demands,
) -> Solution:
    """Converge the integral without calibration, starting from the `boxes`, and then the one with it."""
    bounds = _bounds(space, boxes)
    cells = Cells(boxes, _order(space, request))
    sampler = None
    if boxes.dimension > MOST_CELL_DIMENSIONS or len(cells) * cells.group_size > MOST_POINTS / 2:
        sampler = ImportanceSampler(space, bounds, boxes, progress)
    points = Points.of(space, bounds, sampler.rule if sampler else cells, progress)

    uncalibrated = Integral(points, request, progress)
    if not calibration:
        uncalibrated.converge(demands, sampler)
        return Solution(uncalibrated, uncalibrated)
    cheap_demands = replace(demands, density=False, marginals=demands.marginals and not sampler, margin=CHEAP_MARGIN)
    uncalibrated.converge(cheap_demands, sampler)

    # With A fixed, the calibration widens the parameters' posterior. So its nodes are chosen again for the wider one.
    integral = uncalibrated
    for _ in range(2 if space.is_amplitude_fixed else 1):
        integral = Integral(integral.points, request, progress, calibration, earlier=integral)
        if sampler:
            sampler.restart()
        integral.converge(demands, sampler)
    return Solution(integral, uncalibrated)


def _wider_reaches(integral: Integral) -> dict[str, float]:
    """A wider reach, in sigma, for each Gaussian prior whose covered range does not hold the posterior."""
    gaussians = {name: free for name, free in integral.space.background.free.items() if free.prior.sigma is not None}
    if not gaussians:
        return {}
    allowed = max(0.1 * integral.request.tolerance, 1e-7)
    probabilities = integral.tally.probabilities.ravel()
    likely = np.flatnonzero(probabilities > 0.01 * allowed / len(probabilities))
    u = integral.points.u(likely)
    wider = {}
    for name, free in gaussians.items():
        if probabilities[likely] @ free.is_far_out(u[:, integral.space.names.index(name)]) > allowed:
            if math.isclose(free.reach, FARTHEST):
                raise ComputationError(
                    f"the data push {name} over {0.9 * FARTHEST:g} sigma from the mean of its Gaussian prior. "
                    f"Widen that prior, or give {name} a uniform one."
                )
            wider[name] = min(2 * free.reach, FARTHEST)
    return wider
