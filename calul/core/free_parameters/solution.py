"""The posteriors of A and of the free parameters at one point of a scan, from the search to the limit."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.free_parameters.importance import ImportanceSampler
from calul.core.free_parameters.integral import MOST_POINTS, Demands, Integral
from calul.core.free_parameters.pilot import thinned
from calul.core.free_parameters.points import Points
from calul.core.free_parameters.search import Progress, Search
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.posterior.limit import WORTHLESS, LimitRequest, Posterior, Problem, upper_bounds
from calul.core.quadrature.boxes import Boxes
from calul.core.quadrature.cells import Cells
from calul.core.signals import amplitude
from calul.core.spectra.averages import Calibration
from calul.core.spectra.free_parameter import USUAL_REACH
from calul.errors import ComputationError, InputError

MOST_CELL_DIMENSIONS = 3
FARTHEST = 50.0
"""In sigma, how far the data may push a parameter from the mean of its Gaussian prior."""
QUIET = 8.0
"""Data no louder than this cannot outweigh a Gaussian prior beyond its usual reach."""
SHAPES_AT_BOUND = 128
"""Enough to tell how much a bound of the prior matters."""


@dataclass(frozen=True)
class Solution:
    posterior: Posterior
    uncalibrated: Posterior
    integral: Integral
    """Of `posterior`."""

    def marginals(self, even_steps: int | None = None) -> dict[str, tuple[Array, Array, Array]]:
        """Each free parameter's values, density and cdf; if asked, on so many even steps of the value."""
        marginals = {}
        for axis, (name, free) in enumerate(self.integral.space.background.free.items()):
            marginal = self.integral.points.rule.marginal(axis, self.integral.tally.probabilities)
            if even_steps:
                u = free.even_steps(*marginal.span(), even_steps)
                density, cdf = marginal.at(u)
            else:
                u, density, cdf = marginal.tabulated()
            value, slope = free.at(u)
            marginals[name] = value, density / slope, cdf
        return marginals


def solve(
    space: ShapeSpace,
    search: Search,
    request: LimitRequest,
    calibration: Calibration | None,
    progress: Progress,
    *,
    whole: bool,
) -> Solution:
    """With `whole`, the density of A and the parameters' marginals meet the tolerance too."""
    space, boxes = _searched(space, search, request, progress)
    while True:
        solution = _integrated(space, boxes, request, calibration, progress, whole)
        wider = _wider_reaches(solution.integral)
        if not wider:
            return solution
        space = space.reaching(wider)
        boxes = search.boxes(space, _order(space, request), progress)


def _order(space: ShapeSpace, request: LimitRequest) -> int:
    """Nodes along each axis of a box."""
    is_fine = len(space.names) == 1 or (request.tolerance < 3e-4 and len(space.names) <= MOST_CELL_DIMENSIONS)
    return 17 if is_fine else 9


def _searched(space: ShapeSpace, search: Search, request: LimitRequest, progress: Progress) -> tuple[ShapeSpace, Boxes]:
    """A loud signal can outweigh a Gaussian prior far from its mean. So that is searched too, if the shape allows."""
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
    return np.array(list(itertools.product((0.0, 1.0), repeat=len(space.names))))


def _bounds(space: ShapeSpace, boxes: Boxes) -> tuple[float, float]:
    """Of A. A prior without an upper bound is cut where the faintest shape's would be."""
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
    whole: bool,
) -> Solution:
    bounds = _bounds(space, boxes)
    cells = Cells(boxes, _order(space, request))
    sampler = None
    if boxes.dimension > MOST_CELL_DIMENSIONS or len(cells) * cells.group_size > MOST_POINTS / 2:
        sampler = ImportanceSampler(space, bounds, boxes, progress)
    points = Points.of(space, bounds, sampler.rule if sampler else cells, progress)

    integral = Integral(points, request, None, None, progress)
    if not calibration:
        integral.converge(Demands(density=whole, marginals=whole), sampler)
        posterior = _posterior(integral)
        return Solution(posterior, posterior, integral)

    # The cheap integral leaves a margin, so that the costly one with calibration seldom has to refine.
    integral.converge(Demands(density=False, marginals=whole and not sampler, margin=0.8), sampler)
    uncalibrated = _posterior(integral)
    integral = Integral(integral.points, request, calibration, integral.tally.probabilities, progress)
    if sampler:
        sampler.restart()
    integral.converge(Demands(density=whole, marginals=whole), sampler)
    return Solution(_posterior(integral), uncalibrated, integral)


def _posterior(integral: Integral) -> Posterior:
    """The posterior of A, whose error includes that of the `integral`."""
    points, tally, grid = integral.points, integral.tally, integral.grid

    def beyond_bounds(rows: Array, amplitudes: Array, level: int) -> tuple[Array, Array]:
        """The likelihood just outside the prior, from the shapes that are likeliest at the nearer bound."""
        end = int(amplitudes.mean() > points.bounds[1])
        drawn, log_factors = thinned(
            (tally.at_bounds[:, :, end] * tally.normalization[:, None]).ravel(), SHAPES_AT_BOUND
        )
        terms = points.terms_for(integral.space, drawn)
        log_likelihood = integral.average.of(terms)
        values = [
            log_likelihood(np.arange(len(terms)), np.minimum(row / terms.sigma[:, None], amplitude.STRONGEST))
            for row in amplitudes
        ]
        weighted = np.array(values) + (points.log_weights[drawn] + log_factors)[:, None]
        return np.logaddexp.reduce(weighted, axis=1), np.zeros(amplitudes.shape)

    default_max = np.array([points.bounds[1] - 100 * points.bounds[0]])
    problem = Problem(beyond_bounds, 1, np.zeros(1), np.array([grid.unit]), default_max)
    posterior = Posterior(problem, integral.request, grid.panels(integral.density, tally.log_evidence))
    posterior.error += integral.limit_error + _singular_share(integral) + 1000 * EPSILON
    return posterior


def _singular_share(integral: Integral) -> float:
    """As a shape fades, the A that it allows grows without bound, and no rule can follow it to the end."""
    points = integral.points
    singular = integral.tally.probabilities * points.rule.is_singular(np.arange(len(points.rule)))[:, None]
    if singular.sum() > WORTHLESS:
        place = points.space.described(points.u(np.array([singular.argmax()]))[0])
        raise InputError(
            f"{points.space.background.signal.label} fades away near {place}. The data allow any A there, so the "
            "posterior runs off towards that place, and there is no limit. Set prior.max lower, take a log-uniform "
            "prior on A, or keep the parameters' priors away from there."
        )
    return float(singular.sum())


def _wider_reaches(integral: Integral) -> dict[str, float]:
    """For those Gaussian priors whose covered range the posterior touches the end of."""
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
