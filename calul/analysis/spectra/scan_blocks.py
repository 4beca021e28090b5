"""The ways to solve a block of a scan's points, of which `solver` picks the quickest that applies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from calul.analysis.spectra.problem import SpectrumProblem
from calul.core.arrays import Array, combine
from calul.core.calibration.backend import Backend
from calul.core.maps.solver import Solver
from calul.core.posterior.limit import Limits, Posterior
from calul.core.signals.response import Response
from calul.core.spectra import curves
from calul.core.spectra.terms import SILENT

MAP_BLOCK = 4096
"""Points in a block for the map solver."""
SMALL_BLOCK = 128
"""Points in a block where each costs much more, so that progress does not stall."""


@dataclass(frozen=True)
class Block:
    """What is found for some points of the scan. Each array but `curve` has an entry for each point."""

    limits: Limits
    uncalibrated: Limits
    at_prior_min: Array
    curve: Array
    """At each stored frequency, the highest of the points' limits on Omega."""
    has_gaps: Array | bool = False
    """Under `limit_on`, whether the allowed values are not one interval."""

    @classmethod
    def of(cls, posterior: Posterior, uncalibrated: Posterior, curve: Array) -> Self:
        unused = np.zeros(len(uncalibrated.error))
        without_calibration = Limits(uncalibrated.upper_limit, uncalibrated.error, unused, unused)
        return cls(posterior.limits(), without_calibration, posterior.is_at_min(), curve)


BlockSolver = Callable[[Array, Array, Array], Block]
"""It takes the indices of some points, and each baseline's estimates and sigmas there, (baselines, points)."""


def _as_elements(problem: SpectrumProblem, points: Array, x: Array, sigma: Array) -> Block:
    """With one shape, and one lambda for each baseline, a point is an element of a map."""
    request = problem.request
    if request.prior.upper is not None:  # Even a shape that the data cannot see needs a finite sigma.
        smallest = sigma.min(axis=0)
        silent = SILENT * request.prior.upper
        shrink = np.minimum(silent / smallest, 1)
        x = x * shrink
        sigma = np.where(np.isfinite(sigma), sigma * shrink, np.inf)
        sigma[0, np.isinf(smallest)] = silent
    solver = Solver(problem.job.model, request, Response(), tabulate=False)
    uncalibrated = solver.uncalibrated(*combine(x, sigma))
    limits = solver(x, sigma) if problem.calibration else uncalibrated
    curve = curves.highest(problem.background, points, limits.upper_limit, problem.frequencies)
    return Block(limits, uncalibrated, solver.is_at_min(x, sigma, limits), curve)


def _as_fixed_shapes(problem: SpectrumProblem, points: Array, x: Array, sigma: Array) -> Block:
    """A foreground or an envelope rules out the map solver."""
    posterior, uncalibrated = problem.fixed_posteriors(points)
    curve = curves.highest(problem.background, points, posterior.upper_limit, problem.frequencies)
    return Block.of(posterior, uncalibrated, curve)


def _with_free_parameters(problem: SpectrumProblem) -> BlockSolver:
    """A solver for blocks of one point."""
    # Other scans do not wait for these to load.
    from calul.analysis.spectra.marginalized import Marginalizer
    from calul.analysis.spectra.parameter_limit import ParameterLimit
    from calul.core.free_parameters.draws import WeightedShapes

    marginalizer = Marginalizer(problem)
    limited = problem.job.config.signal.limited()

    def solve(points: Array, x: Array, sigma: Array) -> Block:
        solution = marginalizer.solve(int(points[0]), lambda done, total, noun: None)
        if not limited:
            posterior, uncalibrated = marginalizer.posteriors(solution)
            return Block.of(posterior, uncalibrated, marginalizer.curve(solution, posterior))
        limit = ParameterLimit(problem, solution.calibrated, limited)
        return Block(
            limits=limit.limits,
            uncalibrated=ParameterLimit(problem, solution.uncalibrated, limited).limits,
            at_prior_min=np.array([limit.is_prior_floor]),
            curve=limit.curve(WeightedShapes.at_fixed_amplitude(solution.calibrated, marginalizer.draws)),
            has_gaps=len(limit.allowed_ranges()) > 1,
        )

    return solve


def solver(problem: SpectrumProblem) -> tuple[BlockSolver, int]:
    """The quickest solver that applies, and how many points it takes at once."""
    background = problem.background
    if background.free:
        return _with_free_parameters(problem), 1
    if len(background.components) > 1 or not isinstance(problem.calibration, Backend | None):
        return partial(_as_fixed_shapes, problem), SMALL_BLOCK
    return partial(_as_elements, problem), SMALL_BLOCK if background.signal.shape.is_opaque else MAP_BLOCK
