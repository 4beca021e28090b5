"""Limits on a spectrum with free parameters: one, or one at each point of a scan."""

import numpy as np

from calul.analysis import limit_warnings, single
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import measurements
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array
from calul.core.free_parameters import omega_limit, pairs
from calul.core.free_parameters.amplitude_posterior import amplitude_posterior
from calul.core.free_parameters.draws import Draws
from calul.core.free_parameters.integral import Demands
from calul.core.free_parameters.parameter_posterior import ParameterPosterior
from calul.core.free_parameters.search import Progress, Search
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.free_parameters.solution import Solution, solve
from calul.core.posterior.limit import GRID_POINTS, Posterior
from calul.core.spectra import curves

DRAWS = (1 << 11, 1 << 13, 1 << 15)
"""How many shapes are drawn from the posterior, with one, two, and more free parameters."""
DRAWS_IN_A_SCAN = (1 << 8, 1 << 10, 1 << 13)


class Marginalizer:
    """Holds what all points of a scan share."""

    def __init__(self, problem: SpectrumProblem) -> None:
        self.problem = problem
        self.search = Search(problem.background, problem.sums.bins, problem.sums.responses)

    @property
    def draws(self) -> int:
        """How many shapes to draw from a posterior."""
        counts = DRAWS_IN_A_SCAN if self.problem.background.scanned else DRAWS
        return counts[min(len(self.problem.background.free), len(counts)) - 1]

    def solve(self, point: int, progress: Progress) -> Solution:
        """The joint posterior at one point of the scan."""
        problem = self.problem
        space = ShapeSpace(problem.background, problem.sums, problem.request.prior, point)
        has_curves = not problem.background.scanned  # A scan stores no posterior.
        demands = Demands(density=has_curves, marginals=has_curves, limited=problem.job.config.signal.limited())
        return solve(space, self.search, problem.request, problem.calibration, progress, demands)

    def posteriors(self, solution: Solution) -> tuple[Posterior, Posterior]:
        """The posterior of A with calibration, and without."""
        posterior = amplitude_posterior(solution.calibrated)
        posterior.error += self.problem.calibration_error
        if solution.uncalibrated is solution.calibrated:
            return posterior, posterior
        return posterior, amplitude_posterior(solution.uncalibrated)

    def curve(self, solution: Solution, posterior: Posterior, draws: Draws | None = None) -> Array:
        """The limit on Omega at each of the stored frequencies. It makes `draws` if it needs them and has none."""
        background = self.problem.background
        f = self.problem.frequencies
        if not background.is_signal_free:
            point = np.array([solution.calibrated.space.scan_point])
            return curves.highest(background, point, posterior.upper_limit, f)
        draws = draws or Draws.of(solution.calibrated, posterior, self.draws)
        return omega_limit.curve(background.signal, draws, f, self.problem.request.credible_level)


def posterior_error(problem: SpectrumProblem, solution: Solution, limit_error: float) -> PartialResult:
    """The error of the posteriors' curves, with a warning if it misses a tolerance that the limit meets."""
    config = problem.job.config
    error = max(solution.calibrated.posterior_error + problem.calibration_error, limit_error)
    warnings = limit_warnings.posterior_warnings(config, error) if limit_error <= config.tolerance else []
    return PartialResult({"posterior_error": error}, warnings)


def amplitude_limit(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    """The one limit on A, with all that is measured of the free parameters."""
    marginalizer = Marginalizer(problem)
    solution = marginalizer.solve(0, workspace.progress)
    integral = solution.calibrated
    posterior, uncalibrated = marginalizer.posteriors(solution)
    limit = single.from_posteriors(problem.job, posterior, uncalibrated)
    limit = limit.including(posterior_error(problem, solution, limit.datasets["numerical_error"]))

    edges = pairs.amplitude_edges(posterior)
    draws = Draws.of(integral, posterior, marginalizer.draws, edges)
    parameters = {name: ParameterPosterior.of(integral, name) for name in problem.background.free}
    cells = pairs.Pairs(integral, parameters)

    datasets = measurements.of_parameters(parameters, problem.request.credible_level, with_curves=problem.has_curves)
    datasets |= measurements.of_pairs(cells.with_amplitude(draws, edges) | cells.of_parameters())
    datasets |= measurements.of_samples(draws)
    datasets |= measurements.of_best_fit(problem, solution.uncalibrated)
    datasets |= measurements.reference_limits(problem, draws, parameters, float(posterior.upper_limit[0]))
    if problem.has_curves:
        datasets["spectrum/upper_limit"] = marginalizer.curve(solution, posterior, draws)
    else:
        alpha, density, cdf = parameters["alpha"].even_curve(GRID_POINTS)
        datasets |= {"alpha_posterior/alpha": alpha, "alpha_posterior/density": density, "alpha_posterior/cdf": cdf}
    workspace.progress(1, 1, "")
    return limit.including(PartialResult(datasets, []))
