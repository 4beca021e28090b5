"""Limits on a spectrum with free parameters: one, or one at each of some points of a scan."""

import numpy as np

from calul.analysis import limit_warnings, single
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array
from calul.core.free_parameters import omega_limit
from calul.core.free_parameters.draws import Draws
from calul.core.free_parameters.search import Progress, Search
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.free_parameters.solution import Solution, solve
from calul.core.posterior.limit import GRID_POINTS
from calul.core.spectra import curves

DRAWS = (1 << 10, 1 << 13, 1 << 15)
DRAWS_IN_A_SCAN = (1 << 8, 1 << 10, 1 << 13)
"""For the limit as a curve, with one, two, and more free parameters."""


class Marginalizer:
    """Holds what all points of a scan share."""

    def __init__(self, problem: SpectrumProblem) -> None:
        self.problem = problem
        self.search = Search(problem.background, problem.sums.bins, problem.sums.responses)

    def solved(self, point: int, progress: Progress) -> Solution:
        problem = self.problem
        space = ShapeSpace(problem.background, problem.sums, problem.request.prior, point)
        whole = not problem.background.scanned  # A scan stores no posterior.
        solution = solve(space, self.search, problem.request, problem.calibration, progress, whole=whole)
        solution.posterior.error += problem.calibration_error
        return solution

    def curve(self, solution: Solution) -> Array:
        """The limit on Omega at each of the stored frequencies."""
        background, f = self.problem.background, self.problem.frequencies
        if not background.is_signal_free:
            point = np.array([solution.integral.space.scan_point])
            return curves.highest(background, point, solution.posterior.upper_limit, f)
        counts = DRAWS_IN_A_SCAN if background.scanned else DRAWS
        draws = Draws.of(solution, counts[min(len(background.free), len(counts)) - 1])
        return omega_limit.curve(background.signal, draws, f, self.problem.request.credible_level)


def one_limit(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    marginalizer = Marginalizer(problem)
    solution = marginalizer.solved(0, workspace.progress)
    found = single.recorded(problem.job, solution.posterior, solution.uncalibrated)

    error = max(solution.integral.posterior_error + problem.calibration_error, found.datasets["numerical_error"])
    found.datasets["posterior_error"] = error
    if found.datasets["numerical_error"] <= problem.job.config.tolerance:
        found.warnings.extend(limit_warnings.posterior_warnings(problem.job.config, error))

    if problem.has_curves:
        for name, marginal in solution.marginals().items():
            paths = (f"parameter_posterior/{name}/{key}" for key in ("value", "density", "cdf"))
            found.datasets.update(zip(paths, marginal, strict=True))
        found.datasets["spectrum/upper_limit"] = marginalizer.curve(solution)
    else:
        paths = (f"alpha_posterior/{key}" for key in ("alpha", "density", "cdf"))
        found.datasets.update(zip(paths, solution.marginals(GRID_POINTS)["alpha"], strict=True))
    workspace.progress(1, 1, "")
    return found
